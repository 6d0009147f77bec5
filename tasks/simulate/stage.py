"""The simulate stage: draws the years, and tells what each unit and peril looks like."""

import math
from collections.abc import Iterator

import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.model.capital import Capital
from layercap.schemas.tables.capital import COMPANY_EXCEEDANCE, EXCEEDANCE, UNITS
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.measures import RiskMeasure, standard_error
from layercap.tasks.outcome import Outcome, Tables
from layercap.tasks.pool import Pool, Progress, no_progress
from layercap.tasks.simulate.assemble import assemble_book
from layercap.tasks.simulate.book import Book
from layercap.tasks.simulate.copula import COMMON, MIXING
from layercap.tasks.simulate.sample import Sample, draw_sample
from layercap.tasks.simulate.streams import CHUNK, REPLICATES, Sampling, sobol_directions
from layercap.tasks.simulate.survey import GROSS, NET, RETURN_PERIODS, Curve, Series, Survey

# Below this, the tail's chance is uncertain by 10%, and some replicates hardly reach it.
_ENOUGH_TAIL_YEARS = 100
# The most values kept for the tails of lines, treaties and units. Past it they use the first years only.
_TAIL_VALUES = 2**24


def simulate(
    inputs: Inputs, tables: Tables, pool: Pool, progress: Progress = no_progress
) -> tuple[Outcome, Sample]:
    findings = Findings()
    sample = _precise_sample(inputs.model, assemble_book(inputs, tables, findings), pool, progress, findings)
    years, level = sample.sampling.years, sample.measure.level
    if (beyond := years * (1 - level)) < _ENOUGH_TAIL_YEARS - 1e-6:
        findings.warn(
            f"Only {beyond:.3g} of the {years:,} years lie beyond the level, so capital and its standard "
            f"errors are unreliable. Simulate {round(_ENOUGH_TAIL_YEARS / (1 - level)):,} years or more."
        )
    units = pd.DataFrame(
        {
            "line": [unit.line for unit in sample.book.units],
            "risk": [unit.risk for unit in sample.book.units],
            "expected_claims": sample.expected_claims[0],
            "discount_factor": [unit.discount for unit in sample.book.units],
            "funds": sample.funds,
            "mean_loss": sample.unit_means[0] - sample.funds,
        }
    )
    by_peril = [{"peril": peril, **row} for peril in sample.book.perils for row in _curve_rows(sample, peril)]
    return Outcome(
        {
            UNITS: UNITS.frame(units),
            EXCEEDANCE: EXCEEDANCE.frame(by_peril),
            COMPANY_EXCEEDANCE: COMPANY_EXCEEDANCE.frame(_curve_rows(sample, None) if by_peril else ()),
        },
        findings,
    ), sample


def _precise_sample(model: Model, book: Book, pool: Pool, progress: Progress, findings: Findings) -> Sample:
    settings, capital = model.simulation, model.capital
    measure = RiskMeasure(capital.measure, capital.target_level, capital.epd_ratio)
    series = _series(book, capital)
    series_years = max(1, int(_TAIL_VALUES / (len(series) * measure.depth * REPLICATES)))
    years = settings.years
    while True:
        survey = Survey(book, _sampling(model, book, years), series, measure.depth, series_years)
        sample = draw_sample(survey, measure, settings.keep_years, pool, progress)
        error, economic = float(standard_error(sample.economic_capital)), sample.economic_capital[0]
        if settings.precision is None or economic <= 0 or error <= settings.precision * economic:
            return sample
        if years >= settings.max_years:
            findings.warn(
                f"Economic capital has a relative standard error of {error / economic:.2%} after "
                f"{years:,} years, short of the {settings.precision:.2%} asked for. "
                "Raise `simulation.max_years`."
            )
            return sample
        # A margin over the square-root law, since the error is itself an estimate.
        wanted = years * max(1.5, 1.2 * (error / economic / settings.precision) ** 2)
        years = min(settings.max_years, math.ceil(wanted / (REPLICATES * CHUNK)) * REPLICATES * CHUNK)
        del sample


def _series(book: Book, capital: Capital) -> tuple[Series, ...]:
    methods = {capital.method, *capital.extra_methods}
    series = [NET, GROSS, *(Series("line", line) for line in book.lines)]
    series += [Series("without_treaty", name) for name in book.covers]
    if methods & {"standalone_var", "standalone_tvar"}:
        series += [Series("unit", unit.name) for unit in book.units]
    if "incremental" in methods:
        series += [Series("without_unit", unit.name) for unit in book.units]
    return tuple(series)


def _sampling(model: Model, book: Book, years: int) -> Sampling:
    if model.simulation.sampling == "plain":
        return Sampling(model.simulation.seed, years, {})
    market = book.units[-1].name
    perils = [source.name for source in book.sources.values() if source.peril]
    joined = [name for name in book.copula.names if name != market]
    tiers = [(1, [COMMON]), (3, perils), (1, [MIXING]), (1, [market]), (32, joined)]
    return Sampling(model.simulation.seed, years, sobol_directions(tiers, years))


def _curve_rows(sample: Sample, peril: str | None) -> Iterator[dict[str, object]]:
    for curve in ("oep", "aep"):
        gross, net = (sample.curves[Curve(peril, curve, net)] for net in (False, True))
        for period in RETURN_PERIODS:
            if period <= gross.count:
                level = 1 - 1 / period
                yield {
                    "curve": curve,
                    "return_period": period,
                    "gross": gross.var(level),
                    "net": net.var(level),
                }
