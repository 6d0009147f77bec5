"""The section on what each line's new business earns on its capital."""

from itertools import repeat

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from layercap.schemas.wording import listed
from layercap.tasks.report.allocation import largest_lines
from layercap.tasks.report.drawing import (
    BLUE,
    GREY,
    INK,
    MOST_ROWS,
    TICK,
    VERMILION,
    Sheet,
    bars,
    square,
    upright,
    write,
)
from layercap.tasks.report.exhibits import Chart, Exhibit, Section, Series, amounts, ratios, texts
from layercap.tasks.report.figures import known, percent
from layercap.tasks.report.subject import Subject

_NO_IRR = {
    "none": "no IRR",
    "multiple": "not unique",
    "borrowing": "no outlay",
    "no_capital": "no capital",
}
_NO_IRR_NOTE = (
    "Where there is no single IRR, or capital is not positive, the verdict rests on net present value alone."
)
_STATUTORY_NOTE = (
    "The statutory IRR has owners also fund reserves at face value and the first day’s expenses, which "
    "ties up more of their money; the verdict does not use it. "
)
# A line with almost no capital can earn thousands of per cent, which would flatten every other bar.
_LONGEST_BAR = 3.0
# Points of room for the column of figures beside each panel.
_LABELS = 46


def earns(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["meets_hurdle"].fillna(False).astype(bool)


def too_close(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["npv"].abs() < 2 * rows["npv_se"]


def _verdicts(rows: pd.DataFrame) -> list[str]:
    return [
        ("Yes" if met else "No") + (", but too close to call" if close else "")
        for met, close in zip(earns(rows), too_close(rows), strict=True)
    ]


def irr_column(rows: pd.DataFrame) -> Series:
    values = [
        irr if known(irr) else _NO_IRR.get(status, "no IRR")
        for irr, status in zip(rows["irr"], rows["irr_status"], strict=True)
    ]
    return ratios("IRR", values, errors=rows["irr_se"])


def _statutory(rows: pd.DataFrame) -> list[Series]:
    """A profit centre has no such figure, and under statutory accounting it is the IRR itself."""
    if "statutory_irr" not in rows or np.allclose(rows["statutory_irr"], rows["irr"], equal_nan=True):
        return []
    values = [irr if known(irr) else _NO_IRR["none"] for irr in rows["statutory_irr"]]
    return [ratios("Statutory IRR", values, errors=rows["irr_se"])]


def finding(subject: Subject) -> str:
    rows = subject["returns"]
    if rows.empty:
        return "No new business is planned, so there is no return to measure"
    hurdle = subject.the_hurdle
    met = int(earns(rows).sum())
    if len(rows) == 1:
        return f"The one line with new business {'earns' if met else 'falls short of'} {hurdle}"
    if met in (0, len(rows)):
        return f"{'Every' if met else 'No'} line earns {hurdle}"
    return f"{met} of {len(rows)} lines {'earns' if met == 1 else 'earn'} {hurdle}"


def _shortfalls(subject: Subject) -> str:
    rows = subject["returns"].sort_values("npv", kind="stable")
    short, words = rows[~earns(rows)], []
    if len(short):
        worst, order = short.iloc[0], ", largest shortfall first" if len(short) > 1 else ""
        words.append(f"Below the hurdle{order}: {listed(list(short['line']))}.")
        if known(worst["rate_change"]) and not too_close(short).iloc[0]:
            error = worst["indicated_premium_se"] / worst["premium"]
            change = percent(worst["rate_change"], 1, error, signed=True)
            words.append(f"To reach it, {worst['line']} needs a price change of {change}.")
    if close := list(rows["line"][too_close(rows)]):
        words.append(f"For {listed(close)}, sampling error could reverse the verdict.")
    return " ".join(words)


def returns(subject: Subject) -> Section | None:
    rows = subject.by_line(subject["returns"])
    if rows.empty:
        return None
    text = (
        f"{_shortfalls(subject)} The internal rate of return (IRR) is what owners earn after tax on next "
        "year’s business, for as long as it holds their capital. RAROC is one year’s pre-tax profit over "
        "that capital, so each line has its own target: the one at which its IRR would equal the hurdle."
    )
    parts: list[Chart | Exhibit] = [
        _chart(subject, rows),
        _table(subject, "Returns by line", "Line", rows["line"], rows),
    ]
    groups = subject["profit_centres"]
    for dimension, centres in groups[groups["meets_hurdle"].notna()].groupby("dimension"):
        title = f"Returns by {dimension}"
        parts.append(_table(subject, title, "Profit centre", centres["centre"], centres))
    return Section("returns", "Returns", finding(subject), text, parts)


def _table(subject: Subject, title: str, label: str, names: "pd.Series[str]", rows: pd.DataFrame) -> Exhibit:
    money = subject.money
    price_errors = rows["indicated_premium_se"] / rows["premium"] if "indicated_premium_se" in rows else ()
    columns = [
        texts(label, names),
        amounts("Premium", rows["premium"], money),
        amounts("Capital", rows["capital"], money, rows["capital_se"]),
        amounts("Economic profit", rows["economic_profit"], money, rows["npv_se"]),
        ratios("RAROC", rows["raroc"], errors=rows["raroc_se"]),
        ratios("RAROC target", rows["raroc_target"], errors=rows["raroc_se"]),
        irr_column(rows),
        *_statutory(rows),
        amounts("NPV at hurdle", rows["npv"], money, rows["npv_se"], signed=True),
        ratios("Price change needed", rows["rate_change"], errors=price_errors, signed=True),
        texts("Earns hurdle", _verdicts(rows)),
    ]
    note = "Capital here leaves out what is held for existing reserves. " if label == "Line" else ""
    note += _STATUTORY_NOTE if _statutory(rows) else ""
    return Exhibit(title, columns, note + (_NO_IRR_NOTE if rows["irr"].isna().any() else ""))


def _chart(subject: Subject, every: pd.DataFrame) -> Chart:
    rows = every.iloc[:MOST_ROWS]
    sheet = Sheet("returns", list(rows["line"]), panels=2, beside=_LABELS)
    colours = [BLUE if met else VERMILION for met in earns(rows)]
    hurdle = pd.Series(subject.hurdle, rows.index, dtype=float)
    raroc = ratios("", rows["raroc"], errors=rows["raroc_se"])
    left, right = sheet.panels
    _against(sheet, left, "IRR, after tax", rows["irr"], hurdle, irr_column(rows).cells, colours)
    _against(sheet, right, "RAROC, before tax", rows["raroc"], rows["raroc_target"], raroc.cells, colours)
    key = [("Earns the hurdle", square(BLUE)), ("Falls short", square(VERMILION))]
    sheet.key([*key, ("Hurdle (left) or the line’s target (right)", TICK | {"ms": 10})])
    title = "IRR against the hurdle, and RAROC against its target"
    cut = (rows[["irr", "raroc", "raroc_target"]].abs() > _LONGEST_BAR).any(axis=None)
    note = f"Bars and targets stop at {percent(_LONGEST_BAR, 0)}. " if cut else ""
    return Chart(title, sheet.svg(title), note + largest_lines(len(every)))


def _against(
    sheet: Sheet,
    axes: Axes,
    title: str,
    values: "pd.Series[float]",
    targets: "pd.Series[float]",
    labels: list[str],
    colours: list[str],
) -> None:
    ends, marks = (100 * np.clip(part.to_numpy(), -_LONGEST_BAR, _LONGEST_BAR) for part in (values, targets))
    sheet.across(axes, [0, *ends, *marks], title, "%")
    upright(axes, 0)
    bars(axes, repeat(0.0), ends, colours)
    axes.plot(marks, np.arange(len(marks)), **TICK)
    for row, label in enumerate(labels):
        write(axes, 1, row, label, _LABELS, ha="right", on="y", color=INK if known(ends[row]) else GREY)
