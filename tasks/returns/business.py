"""Each line's new business, gathered from the tables of earlier stages."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from layercap.schemas.model import Model
from layercap.schemas.model.treaties import QuotaShare
from layercap.tasks.arrays import Floats
from layercap.tasks.outcome import Tables

NEW_RISKS = ("attritional", "large", "catastrophe", "reinsurance")
# The means of these risks come from the simulation; the others' are exact.
_SAMPLED_RISKS = ("large", "catastrophe", "reinsurance")

Row = dict[str, Any]


@dataclass(frozen=True)
class Cession:
    """What a line pays its reinsurers. The two rates are shares of the line's premium."""

    premium: float = 0
    commission: float = 0
    premium_rate: float = 0
    commission_rate: float = 0
    reinstatement: float = 0


@dataclass(frozen=True, eq=False)
class Business:
    line: str
    premium: float
    expense_ratio: float
    # Undiscounted, with adjusting expense, net of recoveries.
    claims: float
    # Share paid at the end of each year, and the value of 1 of claims at the end of the first.
    payout: Floats
    discount_factor: float
    capital: float
    cession: Cession = Cession()
    # Capital per unit of unpaid claims after year one. None releases the capital as claims are paid.
    run_off_ratio: float | None = None
    attritional_sd: float = 0
    catastrophe_claims: float = 0


def records(frame: pd.DataFrame) -> list[Row]:
    names = [str(name) for name in frame.columns]
    return [
        dict(zip(names, row, strict=True)) for row in zip(*(frame[n].tolist() for n in names), strict=True)
    ]


def by_unit(rows: list[Row]) -> dict[str, dict[str, Row]]:
    """Rows by line, then by risk."""
    units: dict[str, dict[str, Row]] = defaultdict(dict)
    for row in rows:
        units[row["line"]][row["risk"]] = row
    return units


def allocation(tables: Tables, method: str) -> list[Row]:
    return [row for row in records(tables["allocations"]) if row["method"] == method]


def allocated_capital(model: Model, tables: Tables) -> dict[str, dict[str, Row]]:
    """The capital that returns are measured on."""
    return _on_base(model, allocation(tables, model.capital.method))


def _on_base(model: Model, rows: list[Row]) -> dict[str, dict[str, Row]]:
    """Owners want their return on all the surplus, so it may be shared out as capital is (Goldfarb 2010)."""
    whole = sum(row["capital"] for row in rows)
    if model.returns.capital_base == "surplus" and model.surplus and whole > 0:
        rows = [row | {"capital": row["capital"] * model.surplus / whole} for row in rows]
    return by_unit(rows)


def total(risks: dict[str, Row], column: str, among: tuple[str, ...] = NEW_RISKS) -> float:
    return float(sum(row[column] for risk, row in risks.items() if risk in among))


def payouts(tables: Tables, pattern: str) -> dict[str, Floats]:
    shares: dict[str, dict[int, float]] = defaultdict(dict)
    for row in records(tables["payouts"]):
        if row["pattern"] == pattern:
            shares[row["line"]][row["year"]] = row["share"]
    return {
        line: np.array([years.get(year, 0.0) for year in range(1, max(years) + 1)])
        for line, years in shares.items()
    }


def gather_business(model: Model, tables: Tables) -> list[Business]:
    """Every line with premium, claims or a treaty in the coming year, sorted."""
    plan = {row["line"]: row for row in records(tables["plan"])}
    units, capital = by_unit(records(tables["units"])), allocated_capital(model, tables)
    patterns, treaty_lines = payouts(tables, "new_business"), records(tables["treaty_lines"])
    found = []
    for line, risks in sorted(units.items()):
        new = [row for risk, row in risks.items() if risk in NEW_RISKS]
        if not new:
            continue
        planned = plan.get(line) or {
            "premium": 0.0,
            "expense_ratio": model.line(line).expense_ratio or 0.0,
            "loss_ratio_cv": 0.0,
        }
        covers = [row for row in treaty_lines if row["line"] == line]
        found.append(
            Business(
                line=line,
                premium=planned["premium"],
                expense_ratio=planned["expense_ratio"],
                claims=total(risks, "expected_claims"),
                payout=patterns.get(line, np.ones(1)),
                discount_factor=new[0]["discount_factor"],
                capital=total(capital[line], "capital"),
                cession=_cession(model, covers, planned["premium"]),
                run_off_ratio=_run_off_ratio(model, risks, capital[line]),
                attritional_sd=total(risks, "expected_claims", ("attritional",)) * planned["loss_ratio_cv"],
                catastrophe_claims=total(risks, "expected_claims", ("catastrophe",)),
            )
        )
    return found


def gather_replicates(model: Model, tables: Tables, lines: list[Business]) -> dict[str, list[Business]]:
    """Each line as each replicate alone would have it."""
    rows: dict[int, list[Row]] = defaultdict(list)
    for row in records(tables["replicates"]):
        rows[row["replicate"]].append(row)
    pooled = by_unit(records(tables["units"]))
    replicates = [_on_base(model, rows[number]) for number in sorted(rows)]
    return {b.line: [_replicate(model, b, pooled[b.line], r[b.line]) for r in replicates] for b in lines}


def _replicate(model: Model, business: Business, pooled: dict[str, Row], risks: dict[str, Row]) -> Business:
    claims, loss = (
        total(risks, column, _SAMPLED_RISKS) - total(pooled, column, _SAMPLED_RISKS)
        for column in ("expected_claims", "mean_loss")
    )
    # Reinstatement premium is the one other random part of those losses.
    reinstatement = business.cession.reinstatement + loss - claims * business.discount_factor
    return replace(
        business,
        claims=business.claims + claims,
        capital=total(risks, "capital"),
        cession=replace(business.cession, reinstatement=reinstatement),
        run_off_ratio=_run_off_ratio(model, pooled, risks),
    )


def _run_off_ratio(model: Model, units: dict[str, Row], capital: dict[str, Row]) -> float | None:
    unpaid = total(units, "expected_claims", ("reserve",))
    if model.capital.horizon != "one_year" or unpaid <= 0:
        return None
    return total(capital, "capital", ("reserve",)) / unpaid


def _cession(model: Model, covers: list[Row], premium: float) -> Cession:
    fixed = [row for row in covers if not row["follows_premium"]]
    following = {row["treaty"]: row for row in covers if row["follows_premium"]}
    if premium > 0:
        rates = [(row["premium"] / premium, row["commission"] / premium) for row in following.values()]
    else:
        treaties = [t for t in model.treaties if isinstance(t, QuotaShare) and t.name in following]
        rates = [(treaty.share, treaty.share * treaty.commission) for treaty in treaties]
    return Cession(
        premium=sum(row["premium"] for row in fixed),
        commission=sum(row["commission"] for row in fixed),
        premium_rate=sum(ceded for ceded, _ in rates),
        commission_rate=sum(commission for _, commission in rates),
        reinstatement=sum(row["expected_reinstatement_premium"] for row in covers),
    )
