"""The sections from a stress study: sensitivities, named stresses and the years that exhaust surplus."""

from dataclasses import replace
from itertools import repeat

import pandas as pd

from layercap.tasks.report.allocation import ALL_LINES, with_total
from layercap.tasks.report.drawing import BLUE, MOST_ROWS, VERMILION, Sheet, bars, square, upright
from layercap.tasks.report.exhibits import (
    Chart,
    Exhibit,
    Section,
    Series,
    amounts,
    numbers,
    ratios,
    standard_errors,
    texts,
)
from layercap.tasks.report.figures import known, largest, one_in, percent, sentence
from layercap.tasks.report.subject import RISK_NAMES, Subject

_WAYS = {"down": BLUE, "up": VERMILION}
_ASSUMPTION_NAMES = {
    "reserve_cv": "spread of reserves",
    "loss_ratio_cv": "spread of loss ratios",
    "degrees_of_freedom": "copula degrees of freedom",
    "risk_free_rate": "risk-free rate",
}


def _words(assumption: str) -> str:
    return _ASSUMPTION_NAMES.get(assumption, assumption.replace("_", " "))


def _solvency(rows: pd.DataFrame) -> Series:
    """A shortfall is not rounded up to 100%."""
    column = ratios("Solvency ratio after", rows["solvency_ratio"], 0)
    return replace(column, decimals=[2 if 0.995 <= ratio < 1 else 0 for ratio in column.values])


def _effects(subject: Subject, rows: pd.DataFrame) -> list[Series]:
    errors, money = rows["economic_capital_change_se"], subject.money
    return [
        amounts("Change in economic capital", rows["economic_capital_change"], money, errors, signed=True),
        standard_errors(errors, money),
        amounts("Change in risk capital", rows["risk_capital_change"], money, errors, signed=True),
        _solvency(rows),
        numbers("Change in RAROC (points)", 100 * rows["raroc_change"], 1, signed=True),
    ]


def sensitivities(subject: Subject) -> Section | None:
    rows = subject.stressed("sensitivities").sort_values(["rank", "assumption", "direction"])
    if rows.empty:
        return None
    first = rows[rows["rank"] == rows["rank"].min()]
    top = first.iloc[int(first["economic_capital_change"].abs().argmax())]
    size = subject.money.words(abs(top["economic_capital_change"]), top["economic_capital_change_se"])
    headline = (
        f"Economic capital is most sensitive to {_words(top['assumption'])}, which can move it by {size}"
    )
    text = "Each assumption is moved down and up on the same random numbers, with the rest held still. "
    riskiest = rows["assumption"].iloc[int(rows["risk_capital_change"].abs().argmax())]
    text += f"Risk capital, which also moves with the average, is most sensitive to {_words(riskiest)}. "
    if rows["raroc_rank"].notna().any():
        text += f"RAROC is most sensitive to {_words(rows.sort_values('raroc_rank')['assumption'].iloc[0])}. "
    text += "The ranking depends on how far each is moved, which the table gives."
    columns = [
        texts("Assumption", (sentence(_words(name)) for name in rows["assumption"])),
        texts("Moved", rows["shift"]),
        *_effects(subject, rows),
    ]
    parts: list[Chart | Exhibit] = [_tornado(subject, rows), Exhibit("Sensitivities, largest first", columns)]
    return Section("sensitivities", "Sensitivities", headline, text, parts)


def _tornado(subject: Subject, rows: pd.DataFrame) -> Chart:
    names = list(dict.fromkeys(rows["assumption"]))[:MOST_ROWS]
    scales = [("economic_capital_change", subject.money.factor, f"Change in capital, {subject.money.label}")]
    if rows["raroc_change"].notna().any():
        scales.append(("raroc_change", 100, "Change in RAROC, points"))
    sheet = Sheet("sensitivities", [sentence(_words(name)) for name in names], panels=len(scales))
    for axes, (column, factor, title) in zip(sheet.panels, scales, strict=True):
        grid = rows.pivot(index="assumption", columns="direction", values=column)
        grid = grid.reindex(index=names, columns=list(_WAYS)) * factor
        sheet.across(axes, [0, *grid.to_numpy().ravel()], title)
        # One above the other, since both ways can move a figure in the same direction.
        for (way, colour), edges in zip(_WAYS.items(), ((-0.34, 0.0), (0.0, 0.34)), strict=True):
            bars(axes, repeat(0.0), grid[way], colour, edges=edges)
        upright(axes, 0)
    sheet.key(
        [("Assumption down (upper bar)", square(BLUE)), ("Assumption up (lower bar)", square(VERMILION))]
    )
    title = "What each assumption does to economic capital" + (" and to RAROC" if len(scales) > 1 else "")
    return Chart(title, sheet.svg(title))


def stresses(subject: Subject) -> Section | None:
    rows, money = subject.stressed("stresses"), subject.money
    losses, others = rows[rows["kind"] == "loss"], rows[rows["kind"] != "loss"]
    findings, parts = [], []
    if len(losses):
        worst = losses.iloc[int(losses["loss"].argmax())]
        left = worst["surplus_after"]
        effect = (
            ""
            if not known(left)
            else f" and leaves {money.words(left)} of surplus"
            if left > 0
            else ", more than surplus"
        )
        findings.append(
            f"The largest stated loss, “{worst['stress']}”, costs {money.words(worst['loss'])}{effect}"
        )
        parts.append(_losses(subject, losses))
    if len(others):
        names = [
            {"independence": "Independent risks", "without_treaty": f"Without {name}"}.get(kind, name)
            for kind, name in zip(others["kind"], others["stress"], strict=True)
        ]
        place = int(others["economic_capital_change"].abs().fillna(0).argmax())
        moved, error = others.iloc[place][["economic_capital_change", "economic_capital_change_se"]]
        findings.append(
            f"Of the changes to the model, “{names[place]}” has most effect, "
            f"{'raising' if moved >= 0 else 'lowering'} economic capital by {money.words(abs(moved), error)}"
            if abs(moved) > 2 * largest([error])
            else "The largest effect of a change to the model is within sampling error"
        )
        columns = [texts("Stress", names), texts("What is assumed", others["description"])]
        parts.append(Exhibit("Changes to the model", [*columns, *_effects(subject, others)]))
    if len(reverse := subject.stressed("reverse_stress")):
        finding, table = _ruin(subject, reverse.iloc[0])
        findings.append(finding)
        parts += [table] if table else []
    if not findings:
        return None
    return Section(
        "stresses", "Stress tests", findings[0], " ".join(f"{words}." for words in findings[1:]), parts
    )


def _losses(subject: Subject, rows: pd.DataFrame) -> Exhibit:
    def chances(column: str) -> list[str]:
        return [one_in(years) if known(years) else "too rare to tell" for years in rows[column]]

    columns = [
        texts("Stress", rows["stress"]),
        texts("What is assumed", rows["description"]),
        amounts("Net loss", rows["loss"], subject.money),
        amounts("Surplus after", rows["surplus_after"], subject.money),
        _solvency(rows),
        texts("Chance, from any cause", chances("return_period")),
        texts("Chance, from these risks", chances("own_return_period")),
    ]
    note = (
        "The chance is that of a year at least this much worse than the average. Amounts in the "
        f"descriptions are in {subject.stored_money}."
    )
    return Exhibit("Stated losses", columns, note)


def _ruin(subject: Subject, reverse: "pd.Series[float]") -> tuple[str, Exhibit | None]:
    units, count = subject.stressed("reverse_stress_units"), int(reverse["ruin_years"])
    years = f"{int(reverse['years']):,} simulated years"
    if units.empty:
        few = ", too few to say what such years are made of" if count else ""
        return f"Surplus is exhausted in {count or 'none'} of {years}{few}", None
    grid = units.pivot(index="line", columns="risk", values="share")
    grid = grid.loc[grid.sum(axis=1).sort_values(ascending=False, kind="stable").index]
    by_line = units.groupby("line")["ruin_loss_se"].max().reindex(grid.index)
    errors = by_line / (units["ruin_loss"] - units["mean_loss"]).sum()
    shares = grid.sum(axis=1)
    columns = [
        texts("Line", [*grid.index, ALL_LINES]),
        *(
            ratios(name, with_total(grid[risk]), errors=errors)
            for risk, name in RISK_NAMES.items()
            if risk in grid
        ),
        ratios("Total", with_total(shares), errors=errors),
    ]
    note = "Each figure is a share of the amount by which those years are worse than the average."
    finding = (
        f"Surplus is exhausted in {count:,} of {years}, and {shares.index[0]} accounts for "
        f"{percent(shares.iloc[0], 0)} of what goes wrong in them"
    )
    return finding, Exhibit("What the years that exhaust surplus are made of", columns, note, total=True)
