"""What emerged between two valuations, against what the earlier run forecast."""

import numpy as np
import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.tables.reserves import ACTUAL_AGAINST_EXPECTED
from layercap.schemas.wording import listed
from layercap.tasks.outcome import Outcome, Tables
from layercap.tasks.reserve.grid import MEASURE_NAMES

_ORIGIN = ["line", "measure", "origin", "origin_quarter"]
_CELL = [*_ORIGIN, "age"]
# A run makes about a hundred comparisons, so two standard errors would always find something.
_SURPRISING = 3.0
# Nor is a surprise worth a warning if it is less than this share of the line's unpaid claims.
_MATERIAL = 0.02
# A standard error below this share of the amount only says that the past never varied.
_NO_VARIATION = 1e-5
# Converting units changes the last digits of an amount.
_ROUNDING = 1e-9


def actual_against_expected(earlier: Tables, later: Tables) -> Outcome:
    """Compares the lines and origins that both runs have. With no new diagonal, only history is compared."""
    findings = Findings()
    before, after = _cells(earlier["triangles"]), _cells(later["triangles"])
    _warn_of_restatement(before.merge(after, on=_CELL, suffixes=("_before", "")), findings)

    diagonals = later["reserves"][["line", "diagonal"]].dropna().rename(columns={"diagonal": "quarter"})
    rows = earlier["development_forecasts"].merge(diagonals, on=["line", "quarter"]).merge(after, on=_CELL)
    starts = before.sort_values("age").drop_duplicates(_ORIGIN, keep="last")[_CELL]
    starts = starts.merge(after, on=_CELL, how="left").rename(columns={"age": "from_age", "amount": "start"})
    rows = rows.merge(starts, on=_ORIGIN)
    # Development is measured within the later data, so that a restatement is not taken for it.
    rows["start"] = rows["start"].fillna(rows["latest"])
    rows["restated"] = rows["start"] - rows["latest"]
    rows["actual"] = rows["amount"] - rows["start"]
    rows["se"] = rows["se"].where(rows["se"] > _NO_VARIATION * rows["latest"].abs(), 0.0)
    rows["z"] = (rows["actual"] - rows["expected"]) / rows["se"].where(rows["se"] > 0)
    table = ACTUAL_AGAINST_EXPECTED.frame(rows[[column.name for column in ACTUAL_AGAINST_EXPECTED.columns]])

    unpaid = earlier["reserves"].set_index("line")["unpaid"]
    for (line, measure), group in table.groupby(["line", "measure"]):
        if message := _surprise(group, _MATERIAL * unpaid[str(line)]):
            findings.warn(f"{_name(measure).capitalize()} development {message}", str(line))
    return Outcome({ACTUAL_AGAINST_EXPECTED: table}, findings)


def _name(measure: object) -> str:
    return next((name for key, name in MEASURE_NAMES.items() if key == measure), str(measure))


def _cells(triangles: pd.DataFrame) -> pd.DataFrame:
    """One row for each amount given."""
    has_bulk = triangles["bulk"].notna().groupby(triangles["line"]).transform("any").astype(bool)
    measures = triangles.assign(case_incurred=triangles["incurred"] - triangles["bulk"].where(has_bulk, 0.0))
    keys = ["line", "origin", "origin_quarter", "age"]
    cells = measures.melt(keys, ["paid", "case_incurred", "incurred"], "measure", "amount")
    return cells.dropna(subset="amount").astype({"measure": "str", "origin_quarter": "Int64"})


def _origins(rows: pd.DataFrame) -> list[str]:
    pairs = zip(rows["origin"], rows["origin_quarter"], strict=True)
    return [str(year) if pd.isna(quarter) else f"{year}Q{quarter}" for year, quarter in pairs]


def _warn_of_restatement(common: pd.DataFrame, findings: Findings) -> None:
    changed = common[~np.isclose(common["amount"], common["amount_before"], rtol=_ROUNDING, atol=0)]
    for line, cells in changed.groupby("line"):
        largest = cells.iloc[[int((cells["amount"] - cells["amount_before"]).abs().argmax())]]
        cell = largest.iloc[0]
        count = len(cells.drop_duplicates(["origin", "origin_quarter", "age"]))
        findings.warn(
            f"History was restated in {count} of the earlier run's cells. The largest change is in "
            f"{_name(cell['measure'])} for {_origins(largest)[0]} at {12 * cell['age']:.0f} months, from "
            f"{cell['amount_before']:,.10g} to {cell['amount']:,.10g}.",
            str(line),
        )


def _surprise(rows: pd.DataFrame, material: float) -> str | None:
    """The rest of a sentence, if the line as a whole or any origin is far from its forecast."""
    gap = rows["actual"] - rows["expected"]
    odd = rows[gap.abs() > np.maximum(_SURPRISING * rows["se"], material)]
    # Origins at different ages use different factors, so their errors are nearly independent.
    se = float(np.sqrt((rows["se"] ** 2).sum()))
    if odd.empty and abs(gap.sum()) <= max(_SURPRISING * se, material):
        return None

    def versus(actual: float, expected: float, se: float) -> str:
        score = f"z = {(actual - expected) / se:+.1f}" if se > 0 else "no variation seen before"
        return f"{actual:z,.0f} against {expected:z,.0f} expected ({score})"

    message = f"to {rows['quarter'].iloc[0]} was {versus(rows['actual'].sum(), rows['expected'].sum(), se)}."
    details = [
        f"{origin}, {versus(*values)}"
        for origin, values in zip(_origins(odd), odd[["actual", "expected", "se"]].to_numpy(), strict=True)
    ]
    return f"{message} Surprises: {listed(details, 3)}." if details else message
