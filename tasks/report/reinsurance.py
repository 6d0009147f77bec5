"""The section on catastrophe losses before and after treaties, and on what each treaty is worth."""

from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd

from layercap.tasks.report.capital import percentile_errors
from layercap.tasks.report.drawing import BLUE, VERMILION, Sheet
from layercap.tasks.report.exhibits import Chart, Exhibit, Section, amounts, ratios, standard_errors, texts
from layercap.tasks.report.figures import one_in
from layercap.tasks.report.subject import Subject

_CURVES = {"oep": "Largest event", "aep": "Year’s total"}
_QUOTED_YEARS = 200


def reinsurance(subject: Subject) -> Section | None:
    curves, treaties, capital, money = (
        subject["company_exceedance"],
        subject["treaties"],
        subject.capital,
        subject.money,
    )
    findings, parts = [], list[Chart | Exhibit]()
    if len(curves):
        total = curves[curves["curve"] == "aep"].sort_values("return_period")
        place = int((total["return_period"] - _QUOTED_YEARS).abs().argmin())
        row, error = total.iloc[place], _errors(subject, total)[place]
        gross, net = (money.words(row[side], error) for side in ("gross", "net"))
        after = f"{gross} before reinsurance and {net} after" if row["net"] < row["gross"] else gross
        findings.append(
            f"Catastrophes in a {one_in(row['return_period']).replace(' ', '-')} year cost {after}"
        )
        parts += [_chart(subject, curves), _table(subject, curves)]
        if subject["exceedance"]["peril"].nunique() > 1:
            parts.append(_perils(subject, row["return_period"], error))
    if len(treaties):
        saved = capital["gross_economic_capital"] - capital["economic_capital"]
        effect = f"{'lowers' if saved >= 0 else 'raises'} economic capital by"
        cost = treaties["expected_cost"].sum()
        price = money.words(abs(cost), treaties["expected_recovery_se"].sum())
        findings.append(
            f"Reinsurance {effect} {money.words(abs(saved), capital['economic_capital_se'])}, at an expected "
            f"{'cost' if cost >= 0 else 'gain'} of {price} a year"
        )
        parts.append(_treaties(subject, treaties))
    elif findings:
        findings.append("The model has no treaties, so net losses equal gross")
    if not findings:
        return None
    topic = (
        "Catastrophes and reinsurance"
        if len(curves) and len(treaties)
        else "Catastrophes"
        if len(curves)
        else "Reinsurance"
    )
    return Section("reinsurance", topic, findings[0], "".join(f"{words}." for words in findings[1:]), parts)


def _errors(subject: Subject, curve: pd.DataFrame) -> list[float]:
    chances = 1 - 1 / curve["return_period"].to_numpy()
    return list(percentile_errors(chances, curve["gross"].to_numpy(), subject.capital["years"]))


def _chart(subject: Subject, curves: pd.DataFrame) -> Chart:
    money = subject.money
    sheet = Sheet("exceedance", panels=2, height=160)
    lines: dict[str, dict[str, Any]] = {
        "gross": {"color": VERMILION, "ls": "--", "lw": 1.5},
        "net": {"color": BLUE, "lw": 1.8},
    }
    for axes, (key, name) in zip(sheet.panels, _CURVES.items(), strict=True):
        curve = curves[curves["curve"] == key].sort_values("return_period")
        steps = np.log10(curve["return_period"].to_numpy())
        sheet.upward(axes, [0, curves["gross"].max() * money.factor], f"{name}, {money.label}")
        if curve.empty:
            continue
        axes.set_xlim(steps[0] - 0.05, steps[-1] + 0.05)
        marks: dict[float, str] = {}
        for step, years in zip(steps, curve["return_period"], strict=True):
            if step - max(marks, default=-1) > 0.2:
                marks[step] = f"{years:,.0f}"
        sheet.marks_across(axes, marks, "Return period in years (logarithmic scale)")
        for side in ("net", "gross"):
            axes.plot(
                steps, curve[side].to_numpy() * money.factor, marker="o", ms=3, clip_on=False, **lines[side]
            )
    sheet.key([("Gross", lines["gross"]), ("Net", lines["net"])], right=True)
    title = "Catastrophe exceedance curves, gross and net of reinsurance"
    return Chart(title, sheet.svg(title))


def _table(subject: Subject, curves: pd.DataFrame) -> Exhibit:
    periods = sorted(set(curves["return_period"]))
    columns = [texts("Chance in a year", map(one_in, periods))]
    for key, label in _CURVES.items():
        curve = curves[curves["curve"] == key].set_index("return_period").reindex(periods).reset_index()
        errors = _errors(subject, curve)
        columns += [
            amounts(f"{label}, {side}", curve[side], subject.money, errors) for side in ("gross", "net")
        ]
    note = "Claims are undiscounted. Net figures are before reinstatement premium."
    return Exhibit("Catastrophe losses by return period, for all perils together", columns, note)


def _perils(subject: Subject, years: float, error: float) -> Exhibit:
    rows = subject["exceedance"]
    perils = list(dict.fromkeys(rows["peril"]))
    columns = [texts("Peril", perils)]
    for key, label in _CURVES.items():
        at = (
            rows[(rows["curve"] == key) & (rows["return_period"] == years)].set_index("peril").reindex(perils)
        )
        columns += [
            amounts(f"{label}, {side}", at[side], subject.money, repeat(error)) for side in ("gross", "net")
        ]
    note = "The perils do not add up, since their bad years differ."
    return Exhibit(f"Each peril at {one_in(years)}", columns, note)


def _treaties(subject: Subject, rows: pd.DataFrame) -> Exhibit:
    money, errors = subject.money, rows["expected_recovery_se"]
    relative = (rows["capital_saved_se"] / rows["capital_saved"] * rows["cost_of_capital"]).abs()
    columns = [
        texts("Treaty", rows["treaty"]),
        amounts("Premium", rows["premium"], money),
        amounts("Expected recovery", rows["expected_recovery"], money, errors),
        amounts("Expected cost", rows["expected_cost"], money, errors),
        ratios("Chance of a recovery", rows["attach_probability"]),
        amounts("Capital saved", rows["capital_saved"], money, rows["capital_saved_se"]),
        standard_errors(rows["capital_saved_se"], money),
        ratios("Equivalent return", rows["equivalent_return"], errors=relative),
    ]
    note = (
        "Capital saved is for removing that treaty alone, so the savings do not add up. A treaty whose "
        f"equivalent return is below {subject.the_hurdle} is cheaper than holding the capital for a year; "
        "none is given where the saving is within sampling error."
    )
    return Exhibit("What each treaty costs and saves", columns, note)
