"""A run's summary, from its stored tables: the same words for the terminal and for Prefect's UI."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from layercap.schemas.tables.capital import RISKS
from layercap.schemas.wording import unit_label
from layercap.tasks.outcome import Tables
from layercap.tasks.report.subject import shown_allocation
from layercap.warehouse.run_file import StoredRun

_MEASURES = {"var": "VaR", "tvar": "TVaR"}
_HORIZONS = {"ultimate": "to ultimate", "one_year": "over one year"}
_WARNINGS_PRINTED = 10


@dataclass(frozen=True)
class Finished:
    """A completed run, and what was made from it."""

    run: StoredRun
    warehouse: Path
    reports: tuple[Path, ...] = ()
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class Section:
    key: str
    title: str
    header: tuple[str, ...] = ()
    rows: list[tuple[str, ...]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class _Figures:
    """Amounts with the decimals that give economic capital four figures."""

    def __init__(self, economic_capital: float) -> None:
        size = abs(economic_capital)
        self._decimals = min(6, max(0, 3 - math.floor(math.log10(size)))) if size else 0

    def amount(self, value: Any, sign: str = "") -> str:
        return "" if pd.isna(value) else f"{value:{sign}z,.{self._decimals}f}"


def _percent(value: Any, spec: str = "z,.1%") -> str:
    return "" if pd.isna(value) else format(value, spec)


def summarise(finished: Finished) -> list[Section]:
    tables = finished.run.tables
    figures = _Figures(tables["capital"]["economic_capital"].iloc[0])
    return [
        _capital(finished.run, figures),
        *_change(tables, figures),
        _allocations(tables, figures),
        _returns(tables, figures),
        _warnings(tables),
    ]


def _capital(run: StoredRun, figures: _Figures) -> Section:
    capital = run.tables["capital"].iloc[0]
    level = f"{capital['level'] * 100:g}%"
    measure = f"{_MEASURES[capital['measure']]} {level}" if capital["measure"] in _MEASURES else "EPD target"
    amounts = (
        (f"Risk capital ({measure}, {_HORIZONS[capital['horizon']]})", "risk_capital"),
        ("Mean loss (negative is a gain)", "mean_loss"),
        ("Economic capital (risk capital less the mean)", "economic_capital"),
        ("Saved by diversification", "diversification"),
        ("Surplus", "surplus"),
    )
    rows = [
        (label, figures.amount(capital[column]), figures.amount(capital.get(f"{column}_se")))
        for label, column in amounts
    ]
    rows.append(
        ("Solvency ratio (surplus over risk capital)", _percent(capital["solvency_ratio"], ",.0%"), "")
    )
    money = unit_label(run.header["currency"], run.header["unit"], "Amount")
    what_if = f" (what-if: {run.header['overrides']})" if run.what_if else ""
    notes = [f"{capital['years']:,} simulated years, seed {run.header['seed']}."]
    if run.header["rolled_forward"]:
        notes.append("Reserves are rolled forward from an older diagonal.")
    return Section(
        "summary",
        f"{run.model} at {run.valuation}{what_if}",
        ("Capital", money, "Standard error"),
        [row for row in rows if row[1]],
        notes,
    )


def _change(tables: Tables, figures: _Figures) -> list[Section]:
    steps = tables["changes"].sort_values("position")
    if steps.empty:
        return []
    earlier = steps["from_run_id"].iloc[0]
    total = steps["economic_capital_change"].sum()
    rows: list[tuple[str, ...]] = [
        (
            step["step"].replace("_", " ").capitalize(),
            figures.amount(step["economic_capital_change"], "+"),
            figures.amount(step["economic_capital_change_se"]),
        )
        for step in steps[steps["changed"]].to_dict("records")
    ]
    title = (
        f"Economic capital since {earlier.partition('-')[0]} (run {earlier}): {figures.amount(total, '+')}"
    )
    return [Section("change", title, ("Step", "Change", "Standard error"), rows)]


def _allocations(tables: Tables, figures: _Figures) -> Section:
    method = tables["capital"]["method"].iloc[0]
    units = shown_allocation(tables["allocations"], method)
    by_risk = units.pivot_table(index="line", columns="risk", values="capital", aggfunc="sum")
    risks = [risk for risk in RISKS if risk in by_risk]
    totals = units.groupby("line")[["capital", "share"]].sum().sort_values("capital", ascending=False)

    def row(name: str, parts: "pd.Series[float]", total: "pd.Series[float]") -> tuple[str, ...]:
        amounts = [*parts[risks], total["capital"]]
        return (name, *map(figures.amount, amounts), _percent(total["share"]))

    rows = [row(line, by_risk.loc[line], totals.loc[line]) for line in totals.index]
    return Section(
        "allocations",
        f"Economic capital by line ({method.replace('_', ' ')})",
        ("Line", *(risk.capitalize() for risk in risks), "Total", "Share"),
        [*rows, row("All lines", by_risk.sum(), totals.sum())],
    )


def _returns(tables: Tables, figures: _Figures) -> Section:
    title = "Returns on next year's business"
    if tables["returns"].empty:
        return Section("returns", title, notes=["No line has premium."])
    rows: list[tuple[str, ...]] = [
        (
            line["line"],
            figures.amount(line["premium"]),
            figures.amount(line["capital"]),
            _percent(line["raroc"]),
            _percent(line["raroc_target"]),
            _percent(line["irr"]) or line["irr_status"].replace("_", " "),
            "yes" if line["meets_hurdle"] else "no",
            _percent(line["rate_change"], "+z,.1%"),
        )
        for line in tables["returns"].to_dict("records")
    ]
    hurdle = _percent(tables["company_returns"]["hurdle"].iloc[0])
    header = ("Line", "Premium", "Capital", "RAROC", "Target", "IRR", "Earns it", "Rate need")
    return Section("returns", f"{title}, against a hurdle of {hurdle} after tax", header, rows)


def _warnings(tables: Tables) -> Section:
    found = tables["warnings"]
    notes = [
        message if pd.isna(line) else f"{line}: {message}"
        for line, message in zip(found["line"], found["message"], strict=True)
    ]
    return Section("warnings", "Warnings" if notes else "No warnings", notes=notes)


def as_text(finished: Finished) -> str:
    """The summary for a terminal, ending with where the results are."""
    lines = []
    for section in summarise(finished):
        lines.append(section.title)
        if section.rows:
            lines += _aligned(section.header, section.rows)
        lines += [f"  {note}" for note in section.notes[:_WARNINGS_PRINTED]]
        if (more := len(section.notes) - _WARNINGS_PRINTED) > 0:
            lines.append(f"  … and {more} more, in the report and the `warnings` table.")
        lines.append("")
    places = [("Run", finished.run.run_id), ("Warehouse", _short(finished.warehouse))]
    places += [("Report", _short(path)) for path in finished.reports]
    return "\n".join([*lines, *(f"{label:<10} {place}" for label, place in places)])


def as_row(finished: Finished) -> dict[str, Any]:
    """The summary for a script: the run, and its row of `capital`."""
    run = finished.run
    named = {name: run.header[name] for name in ("run_id", "model", "valuation", "what_if")}
    [capital] = run.tables["capital"].to_dict("records")
    files = {"warehouse": str(finished.warehouse), "report": next(map(str, finished.reports), None)}
    return named | {str(column): value for column, value in capital.items()} | files


def _aligned(header: tuple[str, ...], rows: list[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    ruled = [header, tuple("-" * width for width in widths), *rows]
    return [
        "  ".join(["", first.ljust(widths[0]), *map(str.rjust, others, widths[1:])]).rstrip()
        for first, *others in ruled
    ]


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
