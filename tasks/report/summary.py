"""The first screen: capital against surplus, the change, the hurdle and the warnings."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from layercap.schemas.wording import counted, listed
from layercap.tasks.report import change, returns
from layercap.tasks.report.exhibits import Exhibit, Series, amounts, ratios, texts
from layercap.tasks.report.figures import known, percent, sentence
from layercap.tasks.report.subject import Subject

_MOST_BARS = 7


class Tile(NamedTuple):
    label: str
    figure: str
    unit: str
    remarks: list[str]


class Bar(NamedTuple):
    """A row of a panel. `start` and `length` are shares of the track; `bad` colours it."""

    name: str
    figure: str
    start: float
    length: float
    bad: bool
    remark: str = ""


@dataclass(frozen=True)
class Panel:
    link: str
    headline: str
    caption: str = ""
    bars: Sequence[Bar] = ()
    # Where a line crosses every track, as a share of it.
    rule: float = 0
    text: str = ""


@dataclass(frozen=True)
class Summary:
    headline: str
    text: str
    cautions: list[str]
    tiles: list[Tile]
    # The tiles as numbers, for the workbook.
    table: Exhibit
    panels: list[Panel]
    # Each is the lines it concerns, or "", and the message.
    warnings: list[tuple[str, str]]
    warnings_title: str
    warnings_note: str


def summarise(subject: Subject) -> Summary:
    warnings, count = _warnings(subject)
    text = (
        f"Risk capital is {subject.measure_in_words} ({subject.measure}), after reinsurance and "
        f"{subject.horizon}. Economic capital is its distance from the average year."
    )
    return Summary(
        _headline(subject),
        text
        if known(subject.capital["surplus"])
        else f"{text} The model gives no surplus to set against it.",
        _cautions(subject),
        _tiles(subject),
        _table(subject),
        [_change(subject), _hurdle(subject)],
        warnings,
        counted(count, "warning") if warnings else "No warnings",
        f"Amounts in warnings are in {subject.stored_money}." if warnings else "",
    )


def _warnings(subject: Subject) -> tuple[list[tuple[str, str]], int]:
    """Lines with the same message share it. The company's warnings come first, then the largest lines'."""
    found = pd.concat([subject["warnings"], subject.stressed("warnings")]).drop_duplicates(
        ["line", "message"]
    )
    general, lines = found[found["line"].isna()], subject.by_line(found[found["line"].notna()])
    shared = lines.groupby("message", sort=False)["line"]
    warnings = [("", message) for message in general["message"]]
    return warnings + [(listed(list(names)), str(message)) for message, names in shared], len(found)


def _headline(subject: Subject) -> str:
    capital, money = subject.capital, subject.money
    risk, surplus, error = capital["risk_capital"], capital["surplus"], capital["risk_capital_se"]
    if risk <= 0:
        return "Expected margins absorb the modelled bad year, so no surplus is drawn on"
    if not known(surplus):
        return f"The company’s risks need {money.words(risk, error)} of capital"
    if abs(surplus - risk) < 2 * error:
        return "Surplus is level with the capital needed, to within sampling error"
    gap = money.words(abs(surplus - risk), error)
    return f"Surplus {'exceeds' if surplus >= risk else 'falls short of'} the capital needed by {gap}"


def _cautions(subject: Subject) -> list[str]:
    cautions = []
    if subject.run["what_if"]:
        changes = json.loads(subject.run["overrides"]).items()
        keys = "; ".join(f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in changes)
        cautions.append(f"This is a what-if, not the quarter’s result. It sets {keys}.")
    if subject["reserves"]["rolled_forward"].any():
        cautions.append(
            "Reserves are rolled forward from an older diagonal: they are projected, not observed."
        )
    return cautions


def _ratio(ratio: float, error: float | None) -> str:
    """A shortfall is never rounded up to 100%."""
    words = percent(ratio, 0, error)
    return "<100%" if ratio < 1 and words == "100%" else words


def _tiles(subject: Subject) -> list[Tile]:
    capital, money, before = subject.capital, subject.money, subject.earlier_capital
    quarter = change.since(subject) if before else ""
    unit = " ".join(filter(None, [money.currency, money.multiple]))

    def amount(label: str, column: str, otherwise: str) -> Tile:
        if not known(capital[column]):
            return Tile(label, "–", "", ["Not given in the model"])
        error = capital.get(f"{column}_se")
        remarks = [otherwise]
        if known(before.get(column)):
            remarks.append(f"{money.figure(before[column], before.get(f'{column}_se'))} at {quarter}")
        if known(error) and error:
            remarks.append(f"Standard error {money.error(error)}")
        return Tile(label, money.figure(capital[column], error), unit, remarks)

    ratio = Tile("Solvency ratio", "–", "", ["Needs a surplus and a positive risk capital"])
    if known(capital["solvency_ratio"]):
        error = capital["solvency_ratio"] * capital["risk_capital_se"] / capital["risk_capital"]
        remarks = ["Surplus over risk capital"]
        if known(before.get("solvency_ratio")):
            remarks.append(f"{_ratio(before['solvency_ratio'], error)} at {quarter}")
        ratio = Tile("Solvency ratio", _ratio(capital["solvency_ratio"], error), "", remarks)
    return [
        amount("Surplus", "surplus", "Capital available"),
        amount("Risk capital", "risk_capital", "Capital needed"),
        ratio,
        amount(
            "Economic capital",
            "economic_capital",
            "Charged to the lines",
        ),
    ]


def _table(subject: Subject) -> Exhibit:
    runs = {subject.run["valuation"]: subject.capital}
    if subject.earlier_capital:
        runs[change.since(subject)] = subject.earlier_capital

    def amount(label: str, column: str) -> Series:
        errors = [row.get(f"{column}_se") for row in runs.values()]
        return amounts(label, (row[column] for row in runs.values()), subject.money, errors)

    columns = [
        texts("Valuation", runs),
        amount("Surplus", "surplus"),
        amount("Risk capital", "risk_capital"),
        ratios("Solvency ratio", (row["solvency_ratio"] for row in runs.values()), 0),
        amount("Economic capital", "economic_capital"),
    ]
    return Exhibit("Capital against surplus", columns)


def _track(values: Sequence[float], rule: float) -> tuple[list[tuple[float, float]], float]:
    """Where bars from zero lie along a track that also holds the rule."""
    low, high = min(0, rule, *values), max(0, rule, *values)
    span = high - low or 1.0
    return [((min(value, 0) - low) / span, abs(value) / span) for value in values], (rule - low) / span


def _change(subject: Subject) -> Panel:
    every = change.steps(subject)
    if every.empty:
        text = "A run explains what moved its capital when its workspace holds an earlier valuation."
        return Panel("", "There is no comparison with an earlier quarter", text=text)
    rows = every[every["economic_capital_change"] != 0]
    if rows.empty:
        return Panel("change", change.movement(subject))
    sizes = change.step_sizes(subject, rows)
    places, rule = _track(sizes.values, 0)
    bars = [
        Bar(sentence(change.step_name(step)), figure, *place, value > 0)
        for step, figure, value, place in zip(rows["step"], sizes.cells, sizes.values, places, strict=True)
    ]
    return Panel("change", change.movement(subject), f"Change by cause, {subject.money.label}", bars, rule)


def _hurdle(subject: Subject) -> Panel:
    every = subject["returns"]
    if every.empty:
        return Panel("", returns.finding(subject))
    rows = every.sort_values("npv", kind="stable").iloc[:_MOST_BARS]
    rows = rows.assign(met=returns.earns(rows)).sort_values(["met", "irr"], ascending=False, kind="stable")
    hurdle = subject.hurdle or 0.0
    reach = max(0.5, 4 * abs(hurdle))
    places, rule = _track(list(rows["irr"].fillna(0).clip(-reach, reach)), hurdle)
    words = [
        "too close to call" if close else "earns it" if met else "falls short"
        for met, close in zip(rows["met"], returns.too_close(rows), strict=True)
    ]
    figures = returns.irr_column(rows).cells
    bars = [
        Bar(line, figure, *place, not met, remark)
        for line, figure, place, met, remark in zip(
            rows["line"], figures, places, rows["met"], words, strict=True
        )
    ]
    text = f"These are the {len(rows)} with the lowest net present value." if len(every) > len(rows) else ""
    caption = "After-tax IRR on next year’s business, against the hurdle"
    return Panel("returns", returns.finding(subject), caption, bars, rule, text)
