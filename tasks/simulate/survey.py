"""The first pass over a batch of years, on a worker: totals, means, and the tails of other losses."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.measures import Distribution, Tail
from layercap.tasks.simulate.book import Book, Group, Years
from layercap.tasks.simulate.occurrences import Occurrences
from layercap.tasks.simulate.programme import Cover, Losses, Recovery, apply_programme
from layercap.tasks.simulate.streams import CHUNK, Batch, Sampling

RETURN_PERIODS = (5, 10, 25, 50, 100, 200, 250, 500, 1000)
# A sum of recoveries can miss the limit that they reach by a rounding step.
_EXHAUSTED = 1 - 1e-12


class Series(NamedTuple):
    """A yearly loss other than the total, before funds: `kind` of a line, treaty or unit by `name`."""

    kind: str
    name: str = ""


NET, GROSS = Series("net"), Series("gross")


class Curve(NamedTuple):
    # None for all perils together.
    peril: str | None
    curve: str
    net: bool


@dataclass(frozen=True, eq=False)
class Survey:
    book: Book
    sampling: Sampling
    series: tuple[Series, ...]
    # How much of each series' tail is wanted, and from how many years of each replicate.
    depth: float
    series_years: int


class TreatyTotals(NamedTuple):
    # By line of the cover.
    recovery: Floats
    reinstatement_premium: Floats
    # Years that attach, and years that exhaust.
    years: Floats


class Surveyed(NamedTuple):
    totals: Floats
    unit_sums: Floats
    treaties: dict[str, TreatyTotals]
    series: dict[Series, Distribution]
    curves: dict[Curve, Distribution]


class _Notes:
    """What the book shows of each group while it simulates a chunk."""

    def __init__(self, book: Book, with_series: bool, with_curves: bool) -> None:
        self.book, self.with_series, self.with_curves = book, with_series, with_curves
        self.treaties = {
            name: TreatyTotals(np.zeros(len(cover.lines)), np.zeros(len(cover.lines)), np.zeros(2))
            for name, cover in book.covers.items()
        }
        self.used = CHUNK
        # What each treaty's absence would add to each year of the chunk.
        self.without: dict[str, Floats] = {}
        # Likewise the chunk's years on each curve.
        self.curves: dict[Curve, Floats] = {}

    def __call__(self, group: Group, gross: Losses, recoveries: Mapping[str, Recovery], net: Losses) -> None:
        for cover in group.covers:
            amount, premium, used = recoveries[cover.name]
            totals = self.treaties[cover.name]
            totals.recovery[:] += amount[:, : self.used].sum(axis=1)
            totals.years[0] += np.count_nonzero(sum(amount[1:], amount[0])[: self.used] > 0)
            if premium is not None:
                totals.reinstatement_premium[:] += premium[:, : self.used].sum(axis=1)
            if used is not None:
                totals.years[1] += np.count_nonzero(used[: self.used] >= cover.aggregate_limit * _EXHAUSTED)
            if self.with_series:
                self.without[cover.name] = self._without(cover, group, gross, recoveries)[: self.used]
        for source in group.sources if self.with_curves else ():
            if source.peril:
                self._note_curves(source.peril, False, gross[source.name])
                self._note_curves(source.peril, True, net[source.name])

    def _without(
        self, cover: Cover, group: Group, gross: Losses, recoveries: Mapping[str, Recovery]
    ) -> Floats:
        def effect(name: str, recovery: Recovery) -> Floats:
            first, *others = self.book.treaty_losses(self.book.covers[name], recovery)
            return np.asarray(sum(others, first))

        change = -effect(cover.name, recoveries[cover.name])
        # Its absence shows later ranks more loss, and can free an overlapping treaty of its own rank.
        others, _ = apply_programme([other for other in group.covers if other is not cover], gross)
        for name, recovery in others.items():
            change += effect(name, recovery) - effect(name, recoveries[name])
        return change

    def _note_curves(self, peril: str, net: bool, occurrences: Occurrences) -> None:
        size = occurrences.loss.sum(axis=0)
        largest = np.zeros(CHUNK)
        np.maximum.at(largest, occurrences.year, size)
        self.curves[Curve(peril, "oep", net)] = largest[: self.used]
        self.curves[Curve(peril, "aep", net)] = occurrences.by_year(size)[: self.used]


def _with_company(perils: Mapping[Curve, Floats]) -> dict[Curve, Floats]:
    years = dict(perils)
    for curve, losses in perils.items():
        company, join = curve._replace(peril=None), np.maximum if curve.curve == "oep" else np.add
        years[company] = join(years[company], losses) if company in years else losses
    return years


def _series_losses(survey: Survey, years: Years, without: Mapping[str, Floats]) -> Iterator[Floats]:
    book = survey.book
    net = years.total + book.funds
    units = {unit.name: row for unit, row in zip(book.units, years.units, strict=True)}
    for kind, name in survey.series:
        match kind:
            case "net":
                yield net
            case "gross":
                yield net - sum(units[unit.name] for unit in book.units if unit.risk == "reinsurance")
            case "line":
                yield years.units[book.lines[name]].sum(axis=0)
            case "without_treaty":
                yield net + without[name]
            case "unit":
                yield units[name]
            case "without_unit":
                yield net - units[name]


def survey_batch(survey: Survey, batch: Batch) -> Surveyed:
    """The tails that it returns are unsorted until they are pooled."""
    book = survey.book
    notes = _Notes(book, batch.start < survey.series_years, batch.start == 0 and bool(book.perils))
    totals, unit_sums = [], np.zeros(len(book.units))
    series = {key: Tail(survey.depth) for key in survey.series if notes.with_series}
    curves: dict[Curve, Tail] = defaultdict(lambda: Tail(1 / RETURN_PERIODS[0]))
    for draws in survey.sampling.chunks(batch):
        notes.used = draws.used
        years = book.simulate(draws, notes, notes.with_curves)
        totals.append(years.total)
        unit_sums += years.units.sum(axis=1)
        if series:
            for tail, losses in zip(
                series.values(), _series_losses(survey, years, notes.without), strict=True
            ):
                tail.add(losses)
        for curve, losses in _with_company(notes.curves).items():
            curves[curve].add(losses)
    return Surveyed(
        np.concatenate(totals),
        unit_sums,
        notes.treaties,
        {key: tail.unsorted() for key, tail in series.items()},
        {curve: tail.unsorted() for curve, tail in curves.items()},
    )
