"""How rare each stated loss is, and what the years that exhaust surplus are made of. Uses all the years."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from layercap.schemas.findings import Findings
from layercap.schemas.table import Table
from layercap.schemas.tables.explain import LINE_STRESSES, REVERSE_STRESS, REVERSE_STRESS_UNITS, STRESSES
from layercap.tasks.explain.bad_years import Found, Search, search_batch
from layercap.tasks.explain.case import Case, on_years, years_of
from layercap.tasks.explain.named import Event
from layercap.tasks.outcome import Tables
from layercap.tasks.pool import Pool, Progress
from layercap.tasks.simulate.sample import Sample
from layercap.tasks.simulate.stage import simulate

# A count below this is uncertain by a third or more, and so is any figure taken from those years.
_FEWEST_YEARS = 10
# Below this it is still uncertain by a tenth.
_AMPLE_YEARS = 100

Rows = dict[Table, list[dict[str, Any]]]


def tail_rows(
    base: Case, stored: Tables, events: Sequence[Event], pool: Pool, progress: Progress, findings: Findings
) -> Rows:
    surplus = base.inputs.model.surplus
    rows: Rows = {table: [] for table in (STRESSES, LINE_STRESSES, REVERSE_STRESS, REVERSE_STRESS_UNITS)}
    if surplus is None:
        findings.warn("There is no reverse stress test, as the model gives no `surplus`.")
        if not events:
            return rows
    sample = simulate(on_years(base.inputs, years_of(stored)), base.fitted, pool, progress)[1]
    found = _search(sample, math.inf if surplus is None else surplus, events, pool, progress)
    risk_capital = float(stored["capital"]["risk_capital"].iloc[0])
    for event, own in zip(events, found.as_bad, strict=True):
        names = {"kind": "loss", "stress": event.name}
        row = {**names, "description": event.description, "loss": event.loss}
        if surplus is not None:
            row["surplus_after"] = left = surplus - event.loss
            row["solvency_ratio"] = left / risk_capital if risk_capital > 0 else None
        rows[STRESSES].append(row | _rarity(event, sample, int(own), findings))
        rows[LINE_STRESSES] += [{**names, "line": line, "loss": loss} for line, loss in event.by_line.items()]
    if surplus is not None:
        rows |= _reverse(sample, surplus, found, findings)
    return rows


def _search(sample: Sample, surplus: float, events: Sequence[Event], pool: Pool, progress: Progress) -> Found:
    struck = np.array([event.struck for event in events], float).reshape(-1, len(sample.book.units))
    losses = np.array([event.loss for event in events])
    search = Search(sample.book, sample.sampling, surplus, sample.unit_means[0], struck, losses)
    batches, parts = sample.sampling.batches(), []
    for part in pool.map(search_batch, search, batches):
        parts.append(part)
        progress("Searching the worst years", len(parts), len(batches))
    return Found(*(np.sum(sums, axis=0) for sums in zip(*parts, strict=True)))


def _return_period(count: int, years: int) -> float | None:
    return years / count if count >= _FEWEST_YEARS else None


def _rarity(event: Event, sample: Sample, own: int, findings: Findings) -> dict[str, Any]:
    totals = sample.totals[0]
    count = round(totals.count * totals.exceedance(totals.mean + event.loss, inclusive=True))
    if count < _FEWEST_YEARS:
        findings.warn(
            f'"{event.name}" has no return period: of {totals.count:,} simulated years, {count} are as bad. '
            "Either it is that rare, or the model leaves out its cause."
        )
    return {
        "return_period": _return_period(count, totals.count),
        "own_return_period": _return_period(own, totals.count),
        "years_as_bad": count,
        "years": totals.count,
    }


def _reverse(sample: Sample, surplus: float, found: Found, findings: Findings) -> Rows:
    totals = sample.totals[0]
    count = round(totals.count * totals.exceedance(surplus))
    row: dict[str, Any] = {"surplus": surplus, "years": totals.count, "ruin_years": count}
    words = f"Surplus is exhausted in {count or 'none'} of {totals.count:,} simulated years"
    if count < _FEWEST_YEARS:
        findings.warn(f"{words}, so the run cannot say what such years are made of. Simulate more years.")
        return {REVERSE_STRESS: [row]}
    if count < _AMPLE_YEARS:
        findings.warn(f"{words}, so the reverse stress test is rough. Simulate more years.")
    excess, means = found.excess / count, sample.unit_means[0] - sample.funds
    errors = np.sqrt(np.maximum(found.squares / count - excess**2, 0) / (count - 1))
    # If every year exhausts surplus, those years are no worse than the mean, and there is nothing to share.
    shares = excess / excess.sum() if count < totals.count else np.zeros(len(excess))
    row |= {"return_period": totals.count / count, "ruin_loss": (means + excess).sum()}
    columns = {"ruin_loss": means + excess, "ruin_loss_se": errors, "mean_loss": means, "share": shares}
    units = [
        {"line": unit.line, "risk": unit.risk, **{name: values[place] for name, values in columns.items()}}
        for place, unit in enumerate(sample.book.units)
    ]
    return {REVERSE_STRESS: [row], REVERSE_STRESS_UNITS: units}
