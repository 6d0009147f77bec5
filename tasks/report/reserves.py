"""The section on reserves: booked against indicated, their spread, and the tests of the fit."""

from itertools import repeat

import numpy as np
import pandas as pd

from layercap.schemas.wording import listed
from layercap.tasks.report.allocation import ALL_LINES, largest_lines, with_total
from layercap.tasks.report.drawing import BLUE, DIAMOND, MOST_ROWS, PALE, TICK, Sheet, bars, square, upright
from layercap.tasks.report.exhibits import Chart, Exhibit, Section, amounts, numbers, ratios, texts
from layercap.tasks.report.subject import Subject

_MEASURES = {"paid": "Paid", "case_incurred": "Case incurred"}
_TESTS = {"correlation": "Correlated factors", "calendar_year": "Calendar-year effect"}
# Booked and indicated reserves within this share of each other are called level.
_LEVEL = 0.005


def reserves(subject: Subject) -> Section | None:
    rows, money = subject.by_line(subject["reserves"]), subject.money
    if rows.empty:
        return None
    fitted = rows[rows["indicated"].notna()]
    margins = fitted["booked"] - fitted["indicated"]
    headline = f"Reserves of {money.words(rows['booked'].sum())} are stated, with no triangle to test them"
    text = (
        "The spread is the standard deviation of unpaid claims over their mean. Amounts are undiscounted and "
        "before adjusting expense."
    )
    if len(fitted):
        margin = margins.sum()
        gap = f"{money.words(abs(margin))} {'above' if margin > 0 else 'below'}"
        gap = "level with" if abs(margin) <= _LEVEL * fitted["booked"].abs().sum() else gap
        scope = (
            "Booked reserves" if len(fitted) == len(rows) else "Where there are triangles, booked reserves"
        )
        headline = f"{scope} are {gap} the chain-ladder indication"
        short = list(fitted["line"][margins < -_LEVEL * fitted["booked"].abs()])
        text = (
            (f"Booked below the indication: {listed(short)}. " if short else "")
            + "A chain ladder sees no development beyond its triangle unless it is given a tail, so an "
            + f"excess need not be a margin. {text}"
        )
    mack = rows["mack_cv" if subject.capital["horizon"] == "ultimate" else "one_year_mack_cv"]
    indicated = rows["indicated"]
    columns = [
        texts("Line", [*rows["line"], ALL_LINES]),
        amounts("Booked", with_total(rows["booked"]), money),
        amounts("Indicated", [*indicated, indicated.sum(skipna=False)], money),
        amounts(
            "Booked less indicated",
            [*(rows["booked"] - indicated), margins.sum(min_count=1)],
            money,
            signed=True,
        ),
        amounts("Simulated mean", with_total(rows["unpaid"]), money),
        ratios("Mack’s spread", [*mack, ""]),
        ratios("Simulated spread", [*rows["cv"], ""]),
        texts("Centred on", [*rows["centre"], ""]),
        texts("Back-tested", [*("Yes" if validated else "No" for validated in rows["validated"]), ""]),
    ]
    note = "“Back-tested” says whether the evidence from other insurers’ later outcomes covers the line."
    if 0 < len(fitted) < len(rows):
        note += " The total of booked less indicated is for the lines with triangles."
    if rolled := list(rows["line"][rows["rolled_forward"]]):
        note += f" Rolled forward from an older diagonal: {listed(rolled)}."
    tables = [
        Exhibit("Reserves by line", columns, note, total=True),
        _diagnostics(subject),
        _emergence(subject),
    ]
    return Section(
        "reserves", "Reserves", headline, text, [_chart(subject, rows, mack), *filter(None, tables)]
    )


def _chart(subject: Subject, every: pd.DataFrame, mack: "pd.Series[float]") -> Chart:
    rows, money = every.iloc[:MOST_ROWS], subject.money
    sheet = Sheet("reserves", list(rows["line"]), panels=2)
    left, right = sheet.panels
    panels = (
        (left, rows["booked"], rows["indicated"], money.factor, f"Reserve, {money.label}", "", PALE, DIAMOND),
        (right, rows["cv"], mack.iloc[:MOST_ROWS], 100, "Spread of unpaid claims", "%", BLUE, TICK),
    )
    for axes, lengths, points, factor, title, suffix, colour, marker in panels:
        sheet.across(axes, [0, *lengths * factor, *points * factor], title, suffix, room=0.05)
        upright(axes, 0)
        bars(axes, repeat(0.0), lengths * factor, colour)
        axes.plot(points.to_numpy() * factor, np.arange(len(rows)), clip_on=False, **marker)
    key = [
        ("Booked", square(PALE)),
        ("Indicated", DIAMOND),
        ("Simulated spread", square(BLUE)),
        ("Mack’s spread", TICK | {"ms": 10}),
    ]
    sheet.key(key if rows["indicated"].notna().any() else key[::2])
    title = "Reserves and their uncertainty"
    return Chart(title, sheet.svg(title), largest_lines(len(every)))


def _diagnostics(subject: Subject) -> Exhibit | None:
    tests = subject.by_line(subject["reserve_diagnostics"])
    if tests.empty:
        return None
    lines = list(dict.fromkeys(tests["line"]))
    chances = dict(
        zip(zip(tests["line"], tests["measure"], tests["test"], strict=True), tests["p_value"], strict=True)
    )
    columns = [
        numbers(f"{name}, {measure.lower()}", [chances.get((line, key, test)) for line in lines], 3)
        for test, name in _TESTS.items()
        for key, measure in _MEASURES.items()
    ]
    doubted = set(tests["line"][tests["p_value"] < 0.05])
    note = (
        "Each figure is the chance of a pattern this strong if the chain ladder’s assumptions hold "
        "(Mack 1994). One test in twenty falls below 0.05 by luck."
    )
    return Exhibit(
        "Tests of the chain ladder’s assumptions (p-values)",
        [
            texts("Line", lines),
            *columns,
            texts("Any below 0.05", ["Yes" if line in doubted else "No" for line in lines]),
        ],
        note,
    )


def _emergence(subject: Subject) -> Exhibit | None:
    rows, money = subject.by_line(subject["actual_against_expected"]), subject.money
    if rows.empty:
        return None
    # Origins at different ages use different factors, so their errors are nearly independent.
    groups = rows.assign(variance=rows["se"] ** 2).groupby(["line", "measure"], sort=False)
    sums = groups[["expected", "actual", "restated", "variance"]].sum().reset_index()
    gap = sums["actual"] - sums["expected"]
    actual = amounts("Actual", sums["actual"], money)
    columns = [
        texts("Line", sums["line"]),
        texts("Claims", sums["measure"].map(_MEASURES)),
        amounts("Expected", sums["expected"], money).like(actual),
        actual,
        amounts("Difference", gap, money, signed=True).like(actual),
        numbers("z-score", gap / sums["variance"].where(sums["variance"] > 0) ** 0.5, 1, signed=True),
        amounts("History restated", sums["restated"].where(sums["restated"] != 0), money, signed=True),
    ]
    note = "The z-score is the difference in standard errors of the forecast. The workbook has each origin."
    return Exhibit("Claims development since the previous valuation, against its forecast", columns, note)
