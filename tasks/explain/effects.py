"""What a change to the model does to a run's capital and RAROC, on common random numbers."""

import math
from typing import Any

import pandas as pd

from layercap.schemas.model import Model
from layercap.tasks.explain.case import Case, Standing
from layercap.tasks.outcome import Tables
from layercap.tasks.pool import Pool
from layercap.tasks.returns.business import gather_business
from layercap.tasks.returns.raroc import economic_profit
from layercap.tasks.returns.terms import STANDARD_TERMS, build_policy

Row = dict[str, Any]
# No line can have this name.
_ALL_LINES = ""


def _rarocs(model: Model, tables: Tables) -> dict[str, float]:
    """By line, and for all lines together. NaN where capital is not positive."""
    figures = pd.DataFrame(columns=["profit", "capital"], dtype=float)
    for business in gather_business(model, tables):
        policy = build_policy(business, model.line(business.line).policy or STANDARD_TERMS, model.returns)
        figures.loc[business.line] = [economic_profit(business, policy, business.premium), business.capital]
    figures.loc[_ALL_LINES] = figures.sum()
    ratios = figures["profit"] / figures["capital"].where(figures["capital"] > 0)
    return {str(line): ratio for line, ratio in ratios.items()}


class Baseline:
    """A stored run. A change is measured on `years` of its years, and added to the run's own figure."""

    def __init__(self, base: Case, stored: Tables, years: int, pool: Pool) -> None:
        self._years, self._pool = years, pool
        tables = base.value(years, pool)
        self._run, self._run_rarocs = Standing.of(stored), _rarocs(base.inputs.model, stored)
        self._base, self._base_rarocs = Standing.of(tables), _rarocs(base.inputs.model, tables)

    def effect(self, case: Case) -> tuple[Row, list[Row]]:
        """The company's row, and the lines'."""
        tables, model = case.value(self._years, self._pool), case.inputs.model
        change, rarocs = Standing.of(tables) - self._base, _rarocs(model, tables)
        after = self._run + change
        solvent = model.surplus / after.risk if model.surplus is not None and after.risk > 0 else None
        row = change.as_change() | {
            "economic_capital": after.economic[0],
            "risk_capital": after.risk,
            "solvency_ratio": solvent,
            "years": self._years,
        }
        lines = [
            {"line": line, "economic_capital_change": amount, **self._raroc(str(line), rarocs)}
            for line, amount in change.lines[0].items()
        ]
        return row | self._raroc(_ALL_LINES, rarocs), lines

    def _raroc(self, line: str, rarocs: dict[str, float]) -> Row:
        own = rarocs.get(line, math.nan)
        change = own - self._base_rarocs.get(line, math.nan)
        after = self._run_rarocs.get(line, math.nan) + change
        return {"raroc": own if math.isnan(after) else after, "raroc_change": change}
