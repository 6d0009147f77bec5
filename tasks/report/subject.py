"""What a report is about: a run's stored tables, with its earlier run and its stress study."""

import json
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import pandas as pd

from layercap.schemas.tables import TABLES
from layercap.schemas.wording import unit_label
from layercap.tasks.outcome import Tables
from layercap.tasks.report.figures import Money, known, one_in, stated_percent

Row = dict[Any, Any]

RISK_NAMES = {
    "reserve": "Reserves",
    "attritional": "Attritional",
    "large": "Large losses",
    "catastrophe": "Catastrophes",
    "reinsurance": "Reinsurance",
    "market": "Market",
}
_QUARTER_ENDS = ("31 March", "30 June", "30 September", "31 December")
_METHOD_NAMES = {
    "co_tvar": "co-TVaR",
    "co_var": "co-VaR",
    "co_tvar_inclusive": "inclusive co-TVaR",
    "co_var_inclusive": "inclusive co-VaR",
    "standalone_var": "stand-alone VaR",
    "standalone_tvar": "stand-alone TVaR",
    "myers_read": "Myers-Read",
}


def shown_allocation(allocations: pd.DataFrame, method: str) -> pd.DataFrame:
    """The units' capital by one method."""
    # Investments with a fixed return are a unit of the simulation, and no risk.
    fixed = (allocations["risk"] == "market") & (allocations["capital"] == 0)
    return allocations[allocations["method"].eq(method) & ~fixed]


def method_name(method: str) -> str:
    return _METHOD_NAMES.get(method, method.replace("_", " "))


@cache
def _empty(name: str) -> pd.DataFrame:
    return TABLES[name].frame()


def _table(tables: Tables | None, name: str) -> pd.DataFrame:
    return tables[name] if tables is not None and name in tables else _empty(name)


def _only(frame: pd.DataFrame) -> Row:
    return next(iter(frame.to_dict("records")), {})


@dataclass(frozen=True, eq=False)
class Subject:
    run_id: str
    tables: Tables
    # The tables of the run that `changes` starts from, if its file is still there.
    earlier: Tables | None = None
    stress: Tables | None = None

    def __getitem__(self, name: str) -> pd.DataFrame:
        """A table that the run lacks is empty."""
        return _table(self.tables, name)

    def stressed(self, name: str) -> pd.DataFrame:
        return _table(self.stress, name)

    @cached_property
    def run(self) -> Row:
        return {key: value if known(value) else None for key, value in _only(self["runs"]).items()}

    @cached_property
    def capital(self) -> Row:
        return _only(self["capital"])

    @cached_property
    def model(self) -> Row:
        """Plain values, not a `Model`: a later release's checks must not refuse an old run's report."""
        document: Row = json.loads(_only(self["models"]).get("resolved", "{}"))
        return document

    def setting(self, *keys: str) -> Any:
        value: Any = self.model
        for key in keys:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    @cached_property
    def money(self) -> Money:
        return Money.suiting(self.capital["economic_capital"], self.run["unit"], self.run["currency"])

    @property
    def stored_money(self) -> str:
        return unit_label(self.run["currency"], self.run["unit"])

    @cached_property
    def earlier_capital(self) -> Row:
        """The earlier run's row of `capital` in this run's unit; empty if there is none in this currency."""
        header, row = (_only(_table(self.earlier, name)) for name in ("runs", "capital"))
        if not row or self["changes"].empty:
            return {}
        if (header["currency"] if known(header["currency"]) else None) != self.run["currency"]:
            return {}
        factor = header["unit"] / self.run["unit"]
        amounts = [column.name for column in TABLES["capital"].columns if column.kind == "amount"]
        return row | {name: row[name] * factor for name in amounts}

    @property
    def title(self) -> str:
        what_if = " (what-if)" if self.run["what_if"] else ""
        return f"{self.run['model']}: capital at {self.run['valuation']}{what_if}"

    @property
    def valued_on(self) -> str:
        year, _, quarter = self.run["valuation"].partition("Q")
        return f"{_QUARTER_ENDS[int(quarter) - 1]} {year}"

    @property
    def provenance(self) -> str:
        return (
            f"Run {self.run_id}, started {self.run['started_at']:%Y-%m-%d %H:%M} UTC with Layercap "
            f"{self.run['layercap_version']}."
        )

    @cached_property
    def hurdle(self) -> float | None:
        return _only(self["company_returns"]).get("hurdle")

    @property
    def the_hurdle(self) -> str:
        return "the hurdle" if self.hurdle is None else f"the {stated_percent(self.hurdle)} hurdle"

    @cached_property
    def allocation(self) -> pd.DataFrame:
        return shown_allocation(self["allocations"], self.capital["method"])

    @cached_property
    def line_capital(self) -> "pd.Series[float]":
        """Largest first, which is the order of lines throughout the report."""
        return self.allocation.groupby("line")["capital"].sum().sort_values(ascending=False, kind="stable")

    @cached_property
    def line_errors(self) -> "pd.Series[float]":
        """A line's units err together, so its standard error comes from the replicates' line totals."""
        totals = self["replicates"].groupby(["line", "replicate"])["capital"].sum()
        return totals.groupby("line").sem().reindex(self.line_capital.index)

    def by_line(self, frame: pd.DataFrame) -> pd.DataFrame:
        rank = {line: place for place, line in enumerate(self.line_capital.index)}
        return frame.sort_values("line", key=lambda lines: lines.map(rank), kind="stable")

    @property
    def measure(self) -> str:
        """The risk measure by its technical name."""
        if self.capital["measure"] == "epd":
            target = self.setting("capital", "epd_ratio")
            return "expected policyholder deficit" + (f" of {stated_percent(target)}" if target else "")
        name = "VaR" if self.capital["measure"] == "var" else "TVaR"
        return f"{name} at {stated_percent(self.capital['level'])}"

    @property
    def measure_in_words(self) -> str:
        if self.capital["measure"] == "epd":
            target = self.setting("capital", "epd_ratio")
            limit = f"{stated_percent(target)} of claims" if target else "its target"
            return f"the amount that holds policyholders’ expected shortfall to {limit}"
        chance = 1 - self.capital["level"]
        if self.capital["measure"] == "tvar":
            return f"the average loss in the worst {stated_percent(chance)} of years"
        return f"the loss that is exceeded with a chance of {one_in(1 / chance)}"

    @property
    def horizon(self) -> str:
        if self.capital["horizon"] == "ultimate":
            return "with claims followed to final settlement"
        return "with claims as they would be estimated in a year’s time"
