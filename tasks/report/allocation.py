"""The sections on which lines use the capital, and on how much that depends on the method."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LinearSegmentedColormap, to_hex

from layercap.tasks.report.drawing import (
    BLUE,
    GREY,
    MOST_ROWS,
    PALE,
    VERMILION,
    Sheet,
    bars,
    square,
    upright,
    write,
)
from layercap.tasks.report.exhibits import Chart, Exhibit, Section, amounts, ratios, standard_errors, texts
from layercap.tasks.report.figures import decimals_for, largest, percent, sentence
from layercap.tasks.report.subject import RISK_NAMES, Subject, method_name

ALL_LINES = "All lines"
_METHODS_ACROSS = 8
# One hue from light to dark keeps its order in grey and for every kind of colour vision.
_DEPTH = LinearSegmentedColormap.from_list("depth", ["#cfe3f1", "#3f93c6", "#0b2f4f"])


def largest_lines(count: int) -> str:
    """The note under a chart that cannot show every line."""
    if count <= MOST_ROWS:
        return ""
    return f"The chart shows the {MOST_ROWS} lines with the most capital; the table has all {count:,}."


def with_total(values: "pd.Series[float]") -> list[float]:
    return [*values, values.sum()]


def allocation(subject: Subject) -> Section | None:
    lines, capital, money = subject.line_capital, subject.capital, subject.money
    if lines.empty:
        return None
    total = capital["economic_capital"]
    share = percent(lines.iloc[0] / total, 0)
    headline = f"The largest user of capital is {lines.index[0]}, with {share}"
    text = f"Economic capital is shared out by the {method_name(capital['method'])} method. "
    if len(lines) == 1:
        headline = f"All the capital belongs to {lines.index[0]}"
    elif capital["diversification"] > 0:
        saved = money.words(capital["diversification"], capital["economic_capital_se"])
        text += f"Together the lines need {saved} less than they would apart. "
    if (lines < 0).any():
        text += "A line with negative capital tends to do well in the company’s bad years. "
    parts: list[Chart | Exhibit] = [_by_risk(subject)]
    if not subject["allocation_bands"].empty:
        text += (
            "Percentile layers (Bodoff) treat capital as a stack of thin layers, and charge each one to the "
            "lines that cause the losses which reach it."
        )
        chart, table = _layers(subject)
        parts = [chart, table, *parts]
    return Section("allocation", "Capital by line", headline, text, parts)


def _by_risk(subject: Subject) -> Exhibit:
    lines, money, total = subject.line_capital, subject.money, subject.capital["economic_capital"]
    grid = subject.allocation.pivot(index="line", columns="risk", values="capital").reindex(lines.index)
    errors = [*subject.line_errors, subject.capital["economic_capital_se"]]
    alone = subject["standalone"].set_index("line").reindex(lines.index)
    whole = amounts("Total", with_total(lines), money, errors)
    risks = [
        amounts(name, with_total(grid[risk]), money, errors).like(whole)
        for risk, name in RISK_NAMES.items()
        if risk in grid
    ]
    columns = [
        texts("Line", [*lines.index, ALL_LINES]),
        *risks,
        whole,
        standard_errors(errors, money),
        ratios("Share", with_total(lines / total), errors=subject.line_errors / total),
        amounts(
            "Alone", with_total(alone["economic_capital"]), money, [*alone["economic_capital_se"], errors[-1]]
        ),
    ]
    title = f"Capital by line and risk, by the {method_name(subject.capital['method'])} method"
    return Exhibit(
        title, columns, "“Alone” is the economic capital the line would need by itself.", total=True
    )


def _layers(subject: Subject) -> tuple[Chart, Exhibit]:
    bands, money = subject["allocation_bands"], subject.money
    grid = bands.groupby(["line", "lower_percentile"])["capital"].sum().unstack()
    grid = grid.reindex(subject.line_capital.index).fillna(0)
    tops = bands.groupby("lower_percentile")["upper_percentile"].first()
    names = [f"{_edge(low)}–{_edge(high)}%" for low, high in zip(tops.index, tops, strict=True)]
    errors = [*subject.line_errors, subject.capital["economic_capital_se"]]
    whole = amounts("Total", with_total(grid.sum(axis=1)), money, errors)
    columns = [
        amounts(name, with_total(grid[band]), money).like(whole)
        for name, band in zip(names, grid, strict=True)
    ]
    table = Exhibit(
        "Percentile-layer capital by band",
        [texts("Line", [*grid.index, ALL_LINES]), *columns, whole],
        total=True,
    )

    shown = grid.iloc[:MOST_ROWS].to_numpy() * money.factor
    sheet = Sheet("layers", list(grid.index[:MOST_ROWS]))
    [axes] = sheet.panels
    colours = [to_hex(_DEPTH(depth)) for depth in np.linspace(0 if len(names) > 1 else 0.5, 1, len(names))]
    right, left = np.zeros(len(shown)), np.zeros(len(shown))
    for layer, colour in zip(shown.T, colours, strict=True):
        start = np.where(layer >= 0, right, left)
        bars(axes, start, start + layer, colour, outline="white")
        right, left = right + np.maximum(layer, 0), left + np.minimum(layer, 0)
    sheet.across(axes, [0, *left, *right], f"Economic capital, {money.label}", room=0.09)
    upright(axes, 0)
    for row, end in enumerate(right):
        write(axes, end, row, whole.cells[row], 4)
    sheet.key([(name, square(colour)) for name, colour in zip(names, colours, strict=True)])
    title = "Percentile layers by line"
    note = f"Darker bands are layers that only rarer years reach. {largest_lines(len(grid))}"
    return Chart(title, sheet.svg(title), note), table


def _edge(percentile: float) -> str:
    """Enough digits to tell a percentile from 100."""
    return f"{round(100 * percentile, max(0, decimals_for(100 * (1 - percentile), 2))):g}"


def methods(subject: Subject) -> Section | None:
    rows, chosen, lines = subject["allocations"], subject.capital["method"], subject.line_capital.index
    names = list(dict.fromkeys([chosen, *rows["method"]]))
    if len(names) < 2 or len(lines) < 2:
        return None
    shares = rows.groupby(["line", "method"])["share"].sum().unstack().reindex(index=lines, columns=names)
    # Only the run's own method has its lines' errors stored. Adding the units' errors gives a bound.
    errors = rows.groupby(["line", "method"])["capital_se"].sum().unstack().reindex(lines)
    errors /= subject.capital["economic_capital"]
    low, high = shares.min(axis=1), shares.max(axis=1)
    widest = str((high - low).idxmax())
    ends = percent(low[widest], 0), percent(high[widest], 0)
    headline = f"The method matters most to {widest}, whose share runs from {ends[0]} to {ends[1]}"
    if largest(high - low) < 0.01:
        headline = "Every method gives each line the same share, to within one point"
    text = (
        "Each method shares out the same total, and none is right for every purpose. Those that look only at "
        "the worst years charge more to lines with rare, severe losses. Returns are measured on the "
        f"{method_name(chosen)} method."
    )
    tables = [
        Exhibit(
            "Share of economic capital, by method" + (", continued" if start else ""),
            [
                texts("Line", lines),
                *(
                    ratios(sentence(method_name(name)), shares[name], errors=errors[name])
                    for name in names[start : start + _METHODS_ACROSS]
                ),
            ],
        )
        for start in range(0, len(names), _METHODS_ACROSS)
    ]
    return Section("methods", "Methods", headline, text, [_spread(shares), *tables])


def _spread(shares: pd.DataFrame) -> Chart:
    shown = 100 * shares.iloc[:MOST_ROWS]
    chosen, *others = shown.columns
    contrast = next((name for name in ("co_tvar", "percentile_layer") if name in others), others[0])
    others.remove(contrast)
    sheet = Sheet("methods", list(shown.index))
    [axes] = sheet.panels
    rows = np.arange(len(shown))
    sheet.across(axes, [0, *shown.to_numpy().ravel()], "Share of economic capital", "%")
    upright(axes, 0)
    axes.hlines(rows, shown.min(axis=1), shown.max(axis=1), PALE, lw=3)
    marks: list[tuple[str, list[str], dict[str, Any]]] = [
        (f"{sentence(method_name(chosen))} (in use)", [chosen], {"marker": "D", "ms": 6.5, "color": BLUE}),
        (sentence(method_name(contrast)), [contrast], {"marker": "^", "ms": 7, "color": VERMILION}),
        ("Other methods", others, {"marker": "o", "ms": 4.5, "color": GREY, "mfc": "white", "mew": 0.8}),
    ]
    for _, names, style in reversed(marks):
        axes.plot(shown[names].to_numpy().ravel(), np.repeat(rows, len(names)), ls="", clip_on=False, **style)
    sheet.key([(label, style) for label, names, style in marks if names])
    title = "Allocation methods side by side"
    return Chart(title, sheet.svg(title), largest_lines(len(shares)))
