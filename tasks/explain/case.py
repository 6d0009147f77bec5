"""A version of the insurer that is valued only to be set against another on the same random numbers."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.tasks.aggregate.stage import aggregate
from layercap.tasks.allocate.stage import allocate
from layercap.tasks.arrays import Floats
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.measures import standard_error
from layercap.tasks.outcome import Tables
from layercap.tasks.pool import Pool
from layercap.tasks.reserve.stage import fit_reserves
from layercap.tasks.simulate.assemble import assemble_book
from layercap.tasks.simulate.stage import simulate
from layercap.tasks.simulate.streams import CHUNK, REPLICATES

# Chunks are drawn whole, so fewer years than one chunk for each replicate would be no quicker.
_BLOCK = REPLICATES * CHUNK
_TAIL_YEARS = 500


def capped_years(model: Model, run_years: int, asked: int | None = None) -> int:
    """How many of a run's years its cases are valued on."""
    enough = _BLOCK * math.ceil(_TAIL_YEARS / (1 - model.capital.target_level) / _BLOCK)
    return min(run_years, asked or model.explain.years or enough)


def years_of(tables: Tables) -> int:
    return int(tables["capital"]["years"].iloc[0])


def with_keys(inputs: Inputs, section: str | None = None, /, **keys: Any) -> Inputs:
    """The inputs with these keys of the model, or of one of its sections, replaced and not validated."""
    if section is not None:
        keys = {section: getattr(inputs.model, section).model_copy(update=keys)}
    return replace(inputs, model=inputs.model.model_copy(update=keys))


def on_years(inputs: Inputs, years: int) -> Inputs:
    inputs = with_keys(inputs, "simulation", years=years, precision=None)
    return with_keys(inputs, "capital", extra_methods=[])


@dataclass(frozen=True, eq=False)
class Case:
    inputs: Inputs
    # The reserve stage's tables.
    fitted: Tables

    @classmethod
    def of(cls, inputs: Inputs) -> "Case":
        return cls(inputs, fit_reserves(inputs).named)

    def check(self) -> "Case":
        """Raises every InputError that can be known without simulating."""
        assemble_book(self.inputs, self.fitted, Findings())
        return self

    def value(self, years: int, pool: Pool) -> Tables:
        """The tables of every stage up to the allocation."""
        inputs = on_years(self.inputs, years)
        outcome, sample = simulate(inputs, self.fitted, pool)
        tables = {**self.fitted, **outcome.named}
        return tables | aggregate(inputs, tables, sample).named | allocate(inputs, tables, sample, pool).named


@dataclass(frozen=True, eq=False)
class Standing:
    """Capital, or a difference in it. Economic capital is given from all the years, then by replicate."""

    economic: Floats
    # Lines by those estimates.
    lines: pd.DataFrame
    risk: float

    @classmethod
    def of(cls, tables: Tables) -> "Standing":
        capital, allocations = tables["capital"].iloc[0], tables["allocations"]
        pooled = allocations[allocations["method"] == capital["method"]].assign(replicate=0)
        rows = pd.concat(
            [frame[["line", "replicate", "capital"]] for frame in (pooled, tables["replicates"])]
        )
        lines = rows.pivot_table("capital", "line", "replicate", "sum")
        economic = np.append(capital["economic_capital"], lines.to_numpy()[:, 1:].sum(axis=0))
        return cls(economic, lines, float(capital["risk_capital"]))

    def __add__(self, other: "Standing") -> "Standing":
        lines = self.lines.add(other.lines, fill_value=0)
        return Standing(self.economic + other.economic, lines, self.risk + other.risk)

    def __sub__(self, other: "Standing") -> "Standing":
        return self + Standing(-other.economic, -other.lines, -other.risk)

    def as_change(self) -> dict[str, Any]:
        return {**change_columns(self.economic), "risk_capital_change": self.risk}


def change_columns(estimates: Floats) -> dict[str, float]:
    return {
        "economic_capital_change": float(estimates[0]),
        "economic_capital_change_se": float(standard_error(estimates)),
    }
