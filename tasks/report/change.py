"""The section on why economic capital moved since the earlier run."""

import pandas as pd

from layercap.tasks.report.allocation import ALL_LINES, with_total
from layercap.tasks.report.drawing import BLUE, GREY, INK, VERMILION, Sheet, bars, square, write
from layercap.tasks.report.exhibits import Chart, Exhibit, Section, Series, amounts, standard_errors, texts
from layercap.tasks.report.figures import known, largest, percent, sentence
from layercap.tasks.report.subject import Subject

_STEP_NAMES = {"investments": "investments and rates", "software": "software version"}
_LONGEST_DETAIL = 240


def step_name(step: str) -> str:
    return _STEP_NAMES.get(step, step.replace("_", " "))


def steps(subject: Subject) -> pd.DataFrame:
    return subject["changes"].sort_values("position")


def since(subject: Subject) -> str:
    """A run's id starts with its quarter."""
    return str(subject["changes"]["from_run_id"].iloc[0]).partition("-")[0]


def _error(subject: Subject) -> float:
    """No change is shown more finely than the capital at either end of it."""
    return largest(row.get("economic_capital_se") for row in (subject.capital, subject.earlier_capital))


def _errors(subject: Subject, rows: pd.DataFrame) -> list[float]:
    floor = _error(subject)
    return [largest([floor, error]) for error in rows["economic_capital_change_se"]]


def step_sizes(subject: Subject, rows: pd.DataFrame) -> Series:
    return amounts(
        "Change", rows["economic_capital_change"], subject.money, _errors(subject, rows), signed=True
    )


def movement(subject: Subject) -> str:
    rows, capital = steps(subject), subject.capital
    moved = rows["economic_capital_change"].sum()
    if moved == 0:
        return f"Economic capital is unchanged since {since(subject)}"
    error, before = _error(subject), capital["economic_capital"] - moved
    share = f" ({percent(abs(moved) / before, 1, error / before)})" if before > 0 else ""
    size = subject.money.words(abs(moved), error)
    return f"Economic capital {'rose' if moved > 0 else 'fell'} by {size}{share} since {since(subject)}"


def main_causes(subject: Subject) -> str:
    rows = steps(subject).sort_values("economic_capital_change", kind="stable")
    error = _error(subject)
    words = []
    for name, sign, row in (("increase", 1, rows.iloc[-1]), ("decrease", -1, rows.iloc[0])):
        if (size := sign * row["economic_capital_change"]) > 0:
            amount = subject.money.words(size, largest([error, row["economic_capital_change_se"]]))
            words.append(f"The largest {name} is from {step_name(row['step'])} ({amount}).")
    return " ".join(words)


def change(subject: Subject) -> Section | None:
    rows, money = steps(subject), subject.money
    if rows.empty:
        return None
    text = (
        f"{main_causes(subject)} Each step moves one group of inputs to its new values, on the same random "
        "numbers. The steps add up exactly, but their order matters: where two changes interact, the later "
        "step takes the joint effect."
    )
    end, error = subject.capital["economic_capital"], _error(subject)
    own, moves = subject.capital["economic_capital_se"], rows["economic_capital_change"]
    levels = [end - moves.sum(), *rows["economic_capital"], end]
    names = [f"At {since(subject)}", *(sentence(step_name(step)) for step in rows["step"])]
    names.append(f"At {subject.run['valuation']}")
    errors = [error, *_errors(subject, rows), error]
    sizes = amounts("Change", ["", *moves, moves.sum()], money, errors, signed=True)
    totals = amounts("Economic capital", levels, money, [error] * (len(moves) + 1) + [own])
    details = [
        _detail(changed, detail) for changed, detail in zip(rows["changed"], rows["detail"], strict=True)
    ]
    columns = [
        texts("Step", names),
        sizes,
        standard_errors(["", *rows["economic_capital_change_se"], ""], money),
        totals,
        texts("What differs", ["", *details, ""]),
    ]
    labels = [totals.cells[0], *sizes.cells[1:-1], totals.cells[-1]]
    parts: list[Chart | Exhibit | None] = [
        _waterfall(subject, names, totals.values, labels, list(rows["changed"])),
        Exhibit("Steps from the earlier run", columns, total=True),
        _by_line(subject, rows),
    ]
    return Section("change", "What changed", movement(subject), text, list(filter(None, parts)))


def _detail(changed: bool, detail: str | None) -> str:
    words = str(detail) if known(detail) else "" if changed else "Nothing"
    return words if len(words) <= _LONGEST_DETAIL else f"{words[:_LONGEST_DETAIL].rpartition(' ')[0]} …"


def _waterfall(
    subject: Subject, names: list[str], levels: list[float], labels: list[str], changed: list[bool]
) -> Chart:
    """The two totals are ticks and not bars, because the scale does not start at zero."""
    sheet = Sheet("change", names)
    [axes] = sheet.panels
    last = len(levels) - 1
    starts, ends = [levels[0], *levels[:-1]], [None, *levels[1:-1], None]
    sheet.across(axes, levels, f"Economic capital, {subject.money.label}", room=0.12)
    bars(
        axes,
        starts,
        ends,
        [VERMILION if end > start else BLUE for start, end in zip(starts, levels, strict=True)],
    )
    axes.vlines(
        levels[:-1], [row - 0.3 for row in range(last)], [row + 1.3 for row in range(last)], GREY, lw=0.6
    )
    axes.plot([levels[0], levels[-1]], [0, last], "|", ms=15, mew=3, color=INK)
    for row, moved in enumerate([True, *changed, True]):
        at = max(starts[row], levels[row])
        if moved:
            write(axes, at, row, labels[row], 6, weight="bold" if row in (0, last) else "normal")
        else:
            write(axes, at, row, "no change", 6, color=GREY)
    sheet.key([("Needs more capital", square(VERMILION)), ("Needs less", square(BLUE))])
    title = f"From {since(subject)} to {subject.run['valuation']}, step by step"
    return Chart(title, sheet.svg(title))


def _by_line(subject: Subject, walked: pd.DataFrame) -> Exhibit | None:
    rows, money = subject["line_changes"], subject.money
    if rows["line"].nunique() < 2 or not walked["changed"].any():
        return None
    grid = rows.pivot(index="line", columns="step", values="economic_capital_change")
    lines = subject.by_line(rows)["line"].unique()
    grid = grid.loc[[line for line in lines if line in subject.line_capital or grid.loc[line].any()]]
    errors = [
        *rows.groupby("line")["economic_capital_change_se"].max().reindex(grid.index),
        _error(subject),
    ]
    whole = amounts("Total", with_total(grid.sum(axis=1)), money, errors, signed=True)
    columns = [
        amounts(sentence(step_name(step)), with_total(grid[step]), money, signed=True).like(whole)
        for step in walked["step"][walked["changed"]]
        if step in grid
    ]
    return Exhibit(
        "Change in each line’s capital",
        [texts("Line", [*grid.index, ALL_LINES]), *columns, whole],
        total=True,
    )
