"""Gathers the workers' first pass into what later stages need of the simulated years.

A figure that has a standard error comes as 17 estimates: from all the years, then from each replicate.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.measures import Distribution, RiskMeasure, worst
from layercap.tasks.pool import Pool, Progress
from layercap.tasks.simulate.book import Book
from layercap.tasks.simulate.streams import REPLICATES, Sampling
from layercap.tasks.simulate.survey import Curve, Series, Survey, TreatyTotals, survey_batch

Estimates = Sequence[Distribution]
# A point of the convergence plot needs this many years beyond the level.
_FEWEST_TAIL_YEARS = 50
_SORTING_THREADS = 4
# The stable sort merges the sorted replicates, which is several times faster but takes half the memory again.
_MOST_YEARS_MERGED = 2**26


@dataclass(frozen=True, eq=False)
class Sample:
    book: Book
    sampling: Sampling
    measure: RiskMeasure
    # The year's loss: all the years, then a thinned copy of each replicate.
    totals: Estimates
    # The tail of the year's loss in the first half of the years, the first quarter, and so on.
    prefixes: Sequence[Estimates]
    # Estimates by units: mean discounted claims, before funds.
    unit_means: Floats
    # Means and chances, with the estimates as the first axis.
    treaties: Mapping[str, TreatyTotals]
    series: Mapping[Series, Estimates]
    curves: Mapping[Curve, Distribution]
    keep_years: int

    @cached_property
    def treaty_shares(self) -> dict[str, Floats]:
        """Each treaty's split of premium over lines: by expected recovery, unless it follows theirs."""
        shares = {}
        for name, cover in self.book.covers.items():
            by_line = self.book.prices[name].by_line
            weights = np.array([*by_line.values()]) if by_line else self.treaties[name].recovery[0]
            shares[name] = (
                weights / weights.sum() if weights.any() else np.full(len(cover.lines), 1 / len(cover.lines))
            )
        return shares

    @cached_property
    def funds(self) -> Floats:
        """What each unit's loss is net of."""
        funds = np.array([unit.funds for unit in self.book.units])
        for name, cover in self.book.covers.items():
            rows = [self.book.rows[line, "reinsurance"] for line in cover.lines]
            funds[rows] -= self.book.prices[name].net * self.treaty_shares[name]
        return funds

    @cached_property
    def expected_claims(self) -> Floats:
        """Estimates by units, undiscounted. Exact for lognormal units."""
        book = self.book
        claims: Floats = self.unit_means / [unit.discount for unit in book.units]
        claims[:, [unit.risk in ("reinsurance", "market") for unit in book.units]] = 0
        for source in book.sources.values():
            if source.generator is None:
                row = book.rows[source.lines[0], source.risk]
                claims[:, row] = source.means[0] * book.units[row].load
        for name, cover in book.covers.items():
            claims[:, [book.rows[line, "reinsurance"] for line in cover.lines]] -= self.treaties[
                name
            ].recovery
        return claims

    @property
    def liabilities(self) -> float:
        """Expected discounted claims, net of treaties."""
        return float(self.unit_means[0, :-1].sum())

    @cached_property
    def risk_capital(self) -> Floats:
        return np.array([self.measure.of(losses, self.liabilities) for losses in self.totals])

    @cached_property
    def economic_capital(self) -> Floats:
        return np.asarray(self.risk_capital - [losses.mean for losses in self.totals])


def _estimates(replicates: Sequence[Distribution]) -> Estimates:
    return [Distribution.pooled(replicates), *replicates]


def _means(sums: Floats, lengths: Sequence[int]) -> Floats:
    return np.vstack([sums.sum(axis=0) / sum(lengths), sums / np.array(lengths)[:, None]])


def draw_sample(
    survey: Survey, measure: RiskMeasure, keep_years: int, pool: Pool, progress: Progress
) -> Sample:
    book, sampling = survey.book, survey.sampling
    lengths = [sampling.length(replicate) for replicate in range(REPLICATES)]
    # The one array as long as the run. It is sorted in place, first by replicate and then as a whole.
    totals = np.empty(sampling.years)
    replicates = np.split(totals, np.cumsum(lengths)[:-1])
    unit_sums = np.zeros((REPLICATES, len(book.units)))
    treaties = {
        name: TreatyTotals(
            *(np.zeros((REPLICATES, width)) for width in (len(cover.lines), len(cover.lines), 2))
        )
        for name, cover in book.covers.items()
    }
    tails: dict[Series, list[list[Distribution]]] = {key: [[] for _ in lengths] for key in survey.series}
    curves: dict[Curve, list[Distribution]] = defaultdict(list)
    batches, done = sampling.batches(), 0
    for batch, found in zip(batches, pool.map(survey_batch, survey, batches), strict=True):
        replicates[batch.replicate][batch.start : batch.stop] = found.totals
        unit_sums[batch.replicate] += found.unit_sums
        for name, sums in found.treaties.items():
            for running, own in zip(treaties[name], sums, strict=True):
                running[batch.replicate] += own
        for key, tail in found.series.items():
            tails[key][batch.replicate].append(tail)
        for curve, tail in found.curves.items():
            curves[curve].append(tail)
        done += batch.stop - batch.start
        progress("Simulating years", done, sampling.years)
    # The workers are idle now, and NumPy sorts without Python's lock.
    with ThreadPoolExecutor(_SORTING_THREADS) as threads:
        pooled_curves = threads.map(Distribution.pooled, curves.values())
        prefixes = _prefixes(replicates, measure)
        thinned = list(threads.map(_sort_and_thin, replicates))
    totals.sort(kind="stable" if len(totals) <= _MOST_YEARS_MERGED else "quicksort")
    return Sample(
        book,
        sampling,
        measure,
        [Distribution(totals, float(totals.mean()), len(totals)), *thinned],
        prefixes,
        _means(unit_sums, lengths),
        {name: TreatyTotals(*(_means(part, lengths) for part in sums)) for name, sums in treaties.items()},
        {key: _estimates([Distribution.pooled(parts) for parts in tails.pop(key)]) for key in survey.series},
        dict(zip(curves, pooled_curves, strict=True)),
        min(keep_years, sampling.years),
    )


def _prefixes(replicates: Sequence[Floats], measure: RiskMeasure) -> list[Estimates]:
    prefixes, length = [], len(replicates[-1]) // 2
    while length * REPLICATES * (1 - measure.level) >= _FEWEST_TAIL_YEARS:
        starts = [years[:length] for years in replicates]
        tails = [Distribution(np.sort(worst(x, measure.depth)), float(x.mean()), length) for x in starts]
        prefixes.append(_estimates(tails))
        length //= 2
    return prefixes


def _sort_and_thin(years: Floats) -> Distribution:
    years.sort()
    return Distribution(years, float(years.mean()), len(years)).thinned()
