"""The allocate stage: every method's shares of the economic capital, from one more pass over the years."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.capital import METHODS
from layercap.schemas.tables.capital import ALLOCATION_BANDS, ALLOCATIONS, REPLICATES, RISK_LOADS
from layercap.tasks.allocate.layers import bands_of, percentile_layers
from layercap.tasks.allocate.leverage import MOMENTS, Leverage, UndefinedError
from layercap.tasks.allocate.methods import (
    PERCENTILE_LAYER,
    WEIGHTED,
    Evidence,
    above,
    in_proportion,
    return_on_surplus,
    risk_load,
)
from layercap.tasks.allocate.moments import jackknife_shares, rests_on_few_years
from layercap.tasks.allocate.weigh import Weighing, weigh_batch
from layercap.tasks.arrays import Floats
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.measures import standard_error
from layercap.tasks.outcome import Outcome, Tables
from layercap.tasks.pool import Pool, Progress, no_progress
from layercap.tasks.simulate.sample import Sample
from layercap.tasks.simulate.scenarios import ScenarioRows
from layercap.tasks.simulate.survey import NET, Series

_EVERY_RUN = (
    PERCENTILE_LAYER,
    "co_tvar",
    "co_var",
    "covariance",
    "semivariance",
    "downside_deviation",
    "linear_downside",
    "downside_power",
)
# A replicate's layers serve only for standard errors.
_REPLICATE_CORNERS = 2**11

Keep = Callable[[pa.Table], None]


class _Bands(NamedTuple):
    percentiles: Floats
    # Bands by units, and last the weight alone.
    weighted: Floats


def allocate(
    inputs: Inputs,
    tables: Tables,
    sample: Sample,
    pool: Pool,
    progress: Progress = no_progress,
    keep: Keep | None = None,
) -> Outcome:
    """`keep` is handed the rows of `scenarios`, a batch at a time."""
    model, findings = inputs.model, Findings()
    chosen = model.capital.method
    methods = [method for method in METHODS if method in {*_EVERY_RUN, chosen, *model.capital.extra_methods}]
    evidence = [_evidence(inputs, sample, estimate) for estimate in range(len(sample.totals))]
    if sample.economic_capital[0] <= 1e-12 * np.abs(sample.unit_means[0]).sum():
        raise refusal(
            inputs.file,
            "capital",
            "the loss at the level is not above the mean loss, so there is no economic capital to allocate.",
            'Raise `level`, or use measure = "tvar" with method = "co_tvar".',
        )
    reasons: dict[str, UndefinedError] = {}
    bands = _weigh(sample, evidence, methods, reasons, pool, progress, keep)
    capital: dict[str, Floats] = {}
    for method in methods:
        try:
            capital[method] = _estimates(method, evidence, sample.economic_capital)
        except UndefinedError as error:
            cause = f"{method} cannot allocate these years, as {reasons.get(method, error)}."
            if method == chosen:
                remedy = "Choose another `method`, `basis` or `level`."
                raise refusal(inputs.file, "capital.method", cause, remedy) from None
            findings.warn(f"{cause} It is left out.")
    if chosen in MOMENTS and rests_on_few_years(chosen, evidence[0]):
        findings.warn(
            f"Under {chosen} a few extreme years sway the shares, so these are less certain than their "
            "standard errors say. Cap the heaviest severities, or allocate by percentile_layer."
        )
    units = tables["units"][["line", "risk"]]
    layered = capital.get(PERCENTILE_LAYER)
    return Outcome(
        {
            ALLOCATIONS: ALLOCATIONS.frame(
                pd.concat(_allocation(units, method, own, evidence[0]) for method, own in capital.items())
            ),
            ALLOCATION_BANDS: ALLOCATION_BANDS.frame(
                () if layered is None else _band_rows(units, bands, evidence[0], sample.economic_capital[0])
            ),
            RISK_LOADS: RISK_LOADS.frame(
                () if layered is None else _risk_loads(tables["units"], layered[0], model.returns.hurdle_rate)
            ),
            REPLICATES: REPLICATES.frame(_replicates(units, sample, capital[chosen])),
        },
        findings,
    )


def _evidence(inputs: Inputs, sample: Sample, estimate: int) -> Evidence:
    alone, without = (
        [
            series[estimate]
            for unit in sample.book.units
            if (series := sample.series.get(Series(kind, unit.name)))
        ]
        for kind in ("unit", "without_unit")
    )
    return Evidence(
        inputs.model.capital,
        sample.totals[estimate],
        sample.unit_means[estimate],
        sample.funds,
        sample.liabilities,
        inputs.model.surplus,
        sample.book.market.assets,
        alone=alone,
        together=sample.series[NET][estimate],
        without=without,
    )


def _own_leverages(evidence: Evidence, methods: Sequence[str]) -> dict[str, Leverage]:
    found: dict[str, Leverage] = {}
    for method in methods:
        with suppress(UndefinedError):
            if method == PERCENTILE_LAYER:
                found[method] = percentile_layers(evidence.totals, evidence.terms, _REPLICATE_CORNERS)
            else:
                found[method] = evidence.leverage(method)
    return found


def _weigh(
    sample: Sample,
    evidence: Sequence[Evidence],
    methods: Sequence[str],
    reasons: dict[str, UndefinedError],
    pool: Pool,
    progress: Progress,
    keep: Keep | None,
) -> _Bands:
    """Adds the weighted sums to the evidence, and notes why any method has none."""
    whole, *replicates = evidence
    weighted = [method for method in methods if method in WEIGHTED]
    leverages, layers, percentiles, edges = {}, None, np.zeros(0), np.zeros(0)
    for method in weighted:
        try:
            if method == PERCENTILE_LAYER:
                layers = percentile_layers(whole.totals, whole.terms)
                percentiles, edges = bands_of(whole.totals, whole.terms, layers)
            else:
                leverages[method] = whole.leverage(method)
        except UndefinedError as error:
            reasons[method] = error
    rows = ScenarioRows(sample) if keep and sample.keep_years else None
    centre = whole.means if "myers_read" in methods else None
    weighing = Weighing(
        sample.book, sample.sampling, leverages, layers, edges, centre, rows.keeping if rows else None
    )
    own = [_own_leverages(replicate, weighted) for replicate in replicates]
    batches, done = sample.sampling.batches(), 0
    bands = np.zeros((max(0, len(edges) - 1), len(whole.means) + 1))
    items = ((batch, own[batch.replicate]) for batch in batches)
    for batch, found in zip(batches, pool.map(weigh_batch, weighing, items), strict=True):
        bands += found.bands / whole.totals.count
        alone = (replicates[batch.replicate], own[batch.replicate], found.own)
        for target, names, sums in ((whole, leverages, found.pooled), alone):
            for name, row in zip(names, sums / target.totals.count, strict=True):
                target.weighted[name] = target.weighted.get(name, 0) + row
            before = 0 if target.covariance is None else target.covariance
            target.covariance = before + found.cross_products / target.totals.count
        if keep and rows and found.kept:
            keep(rows.of(found.kept))
        done += batch.stop - batch.start
        progress("Allocating capital", done, sample.sampling.years)
    if layers:
        whole.weighted[PERCENTILE_LAYER] = bands.sum(axis=0)
    return _Bands(percentiles, bands)


def _estimates(method: str, evidence: Sequence[Evidence], economic_capital: Floats) -> Floats:
    """Estimates by units. A replicate too short to have shares of its own takes those of all the years."""
    whole, *replicates = evidence
    shares = np.tile(in_proportion(whole.unscaled(method), 1), (len(evidence), 1))
    for estimate, replicate in enumerate(replicates, 1):
        with suppress(UndefinedError):
            if method in MOMENTS:
                shares[estimate] = jackknife_shares(method, whole, replicate, len(replicates))
            else:
                shares[estimate] = in_proportion(replicate.unscaled(method), 1)
    return shares * economic_capital[:, None]


def _allocation(units: pd.DataFrame, method: str, capital: Floats, whole: Evidence) -> pd.DataFrame:
    share = capital[0] / capital[0].sum()
    surplus = share * (np.nan if whole.surplus is None else whole.surplus)
    return pd.DataFrame(
        {
            "line": units["line"],
            "risk": units["risk"],
            "method": method,
            "capital": capital[0],
            "capital_se": standard_error(capital),
            "share": share,
            "unscaled": np.where(share, whole.unscaled(method), 0),
            "surplus": surplus,
            "return_on_surplus": return_on_surplus(whole.means - whole.funds, surplus),
        }
    )


def _band_rows(units: pd.DataFrame, bands: _Bands, whole: Evidence, economic_capital: float) -> pd.DataFrame:
    capital = above(bands.weighted, whole.floors)
    # What a gross basis takes off comes out of the lowest layers.
    capital[0] -= whole.origins - whole.floors
    capital[:, in_proportion(capital.sum(axis=0), 1) == 0] = 0
    capital *= economic_capital / capital.sum()
    return pd.concat(
        units.assign(
            lower_percentile=lower, upper_percentile=upper, capital=own, share=own / (own.sum() or 1)
        )
        for lower, upper, own in zip(bands.percentiles[:-1], bands.percentiles[1:], capital, strict=True)
    )


def _risk_loads(units: pd.DataFrame, capital: Floats, hurdle: float) -> pd.DataFrame:
    figures = units.assign(expected_loss=units["expected_claims"] * units["discount_factor"], capital=capital)
    new_business = figures[~figures["risk"].isin(["reserve", "market"])]
    lines = new_business.groupby("line")[["expected_loss", "capital"]].sum().reset_index()
    load = risk_load(lines["capital"].to_numpy(), hurdle)
    return lines.assign(risk_load=load, premium=lines["expected_loss"] + load)


def _replicates(units: pd.DataFrame, sample: Sample, capital: Floats) -> pd.DataFrame:
    count = len(capital) - 1
    return units.iloc[np.tile(np.arange(len(units)), count)].assign(
        replicate=np.repeat(np.arange(count) + 1, len(units)),
        expected_claims=sample.expected_claims[1:].ravel(),
        mean_loss=(sample.unit_means[1:] - sample.funds).ravel(),
        capital=capital[1:].ravel(),
    )
