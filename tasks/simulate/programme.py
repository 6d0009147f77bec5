"""Applies treaties to a chunk's losses, in inuring order."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.simulate.occurrences import Occurrences
from layercap.tasks.simulate.streams import CHUNK

# By the name of the source: a line's attritional or large losses, or a peril.
Losses = Mapping[str, Occurrences]


@dataclass(frozen=True, eq=False)
class Cover:
    """A treaty's terms, for 100% of the layer."""

    name: str
    kind: str
    rank: int
    lines: tuple[str, ...]
    # For each source it covers, the rows of that source's losses and the line of each.
    subjects: Mapping[str, Mapping[int, str]]
    share: float
    attachment: float = 0.0
    limit: float = math.inf
    aggregate_deductible: float = 0.0
    # The most it pays in a year.
    aggregate_limit: float = math.inf
    # What each reinstatement of a whole limit costs.
    reinstatement_premiums: tuple[float, ...] = ()


class Recovery(NamedTuple):
    """A treaty's years. Money is for the placed share: the cover's lines by years."""

    amount: Floats
    reinstatement_premium: Floats | None
    # How much of the aggregate limit each year used; None if there is no such limit.
    used: Floats | None


class _Cession(NamedTuple):
    source: str
    row: int
    # The occurrences it applies to.
    hits: Integers | slice
    amount: Floats


_Ceded = tuple[list[_Cession], Floats | None]


def _quota_share(cover: Cover, losses: Losses) -> _Ceded:
    return [
        _Cession(source, row, slice(None), cover.share * losses[source].loss[row])
        for source, rows in cover.subjects.items()
        for row in rows
    ], None


def _subject(occurrences: Occurrences, rows: Mapping[int, str]) -> Floats:
    first, *others = (occurrences.loss[row] for row in rows)
    return np.asarray(sum(others, first))


def _stop_loss(cover: Cover, losses: Losses) -> _Ceded:
    subject = np.zeros(CHUNK)
    for source, rows in cover.subjects.items():
        subject += losses[source].by_year(_subject(losses[source], rows))
    used = np.clip(subject - cover.attachment, 0, cover.limit)
    part = np.divide(cover.share * used, subject, out=np.zeros(CHUNK), where=used > 0)
    return [
        _Cession(source, row, slice(None), losses[source].loss[row] * part.take(losses[source].year))
        for source, rows in cover.subjects.items()
        for row in rows
    ], used


def _excess_of_loss(cover: Cover, losses: Losses) -> _Ceded:
    hits, sizes = {}, {}
    for source, rows in cover.subjects.items():
        subject = _subject(losses[source], rows)
        hits[source] = np.flatnonzero(subject > cover.attachment)
        sizes[source] = subject.take(hits[source])
    size = np.concatenate(list(sizes.values()))
    paid, used = np.minimum(size - cover.attachment, cover.limit), None
    if cover.aggregate_deductible or math.isfinite(cover.aggregate_limit):
        year = np.concatenate([losses[source].year.take(hit) for source, hit in hits.items()])
        time = np.concatenate([losses[source].times().take(hit) for source, hit in hits.items()])
        paid, used = _after_aggregate_terms(cover, year, time, paid)
    part = cover.share * paid / size
    cessions, start = [], 0
    for source, hit in hits.items():
        own = part[start : start + len(hit)]
        start += len(hit)
        rows = cover.subjects[source]
        cessions += [_Cession(source, row, hit, own * losses[source].loss[row].take(hit)) for row in rows]
    return cessions, used if math.isfinite(cover.aggregate_limit) else None


def _after_aggregate_terms(
    cover: Cover, year: Integers, time: Floats, layer: Floats
) -> tuple[Floats, Floats]:
    """Each occurrence's recovery, from the terms on the year's running total; and each year's."""

    def terms(total: Floats) -> Floats:
        return np.clip(total - cover.aggregate_deductible, 0, cover.aggregate_limit)

    before, running = np.empty(len(year)), np.zeros(CHUNK)
    waiting = np.argsort(year + time)
    # All years' first occurrences, then their second: one long running sum would lose digits.
    while len(waiting):
        first = np.diff(year[waiting], prepend=-1) != 0
        now, waiting = waiting[first], waiting[~first]
        before[now] = running[year[now]]
        running[year[now]] += layer[now]
    return np.minimum(terms(before + layer) - terms(before), layer), terms(running)


_RULES: dict[str, Callable[[Cover, Losses], _Ceded]] = {
    "quota_share": _quota_share,
    "stop_loss": _stop_loss,
    "excess_of_loss": _excess_of_loss,
}


def _ceded_rows(cessions: Sequence[_Cession], losses: Losses) -> dict[str, Floats]:
    totals = {source: np.zeros_like(losses[source].loss) for source in {c.source for c in cessions}}
    for source, row, hits, amount in cessions:
        totals[source][row, hits] += amount
    return totals


def _limit_to_the_loss(cessions: Sequence[_Cession], losses: Losses) -> None:
    """Overlapping treaties of one rank contribute pro rata, so that no loss is recovered twice."""
    totals = _ceded_rows(cessions, losses)
    for source, row, hits, amount in cessions:
        total, loss = totals[source][row, hits], losses[source].loss[row, hits]
        over = np.flatnonzero(total > loss)
        amount[over] *= loss[over] / total[over]


def _recovery(cover: Cover, ceded: _Ceded, losses: Losses) -> Recovery:
    cessions, used = ceded
    amount = np.zeros((len(cover.lines), CHUNK))
    for source, row, hits, recovered in cessions:
        np.add.at(
            amount[cover.lines.index(cover.subjects[source][row])], losses[source].year[hits], recovered
        )
    if used is None or not any(cover.reinstatement_premiums):
        return Recovery(amount, None, used)
    # Pro rata to amount. Cover that the aggregate limit would not allow is not bought back.
    bought = np.minimum(used, max(0, cover.aggregate_limit - cover.limit)) / cover.limit
    costs = np.cumsum([0, *cover.reinstatement_premiums])
    premium = cover.share * np.interp(bought, np.arange(len(costs)), costs)
    total = amount.sum(axis=0)
    return Recovery(amount, amount * np.divide(premium, total, out=np.zeros(CHUNK), where=total > 0), used)


def apply_programme(
    covers: Sequence[Cover], losses: Losses, want_net: bool = False
) -> tuple[dict[str, Recovery], Losses]:
    """Each cover's recovery and, if wanted, the net losses. `covers` are in order of rank."""
    recoveries: dict[str, Recovery] = {}
    for rank, grouped in groupby(covers, lambda cover: cover.rank):
        ceded = {cover: _RULES[cover.kind](cover, losses) for cover in grouped}
        cessions = [cession for own, _ in ceded.values() for cession in own]
        if len(ceded) > 1:
            _limit_to_the_loss(cessions, losses)
        recoveries |= {cover.name: _recovery(cover, own, losses) for cover, own in ceded.items()}
        if want_net or rank != covers[-1].rank:
            losses = dict(losses) | {
                source: losses[source]._replace(loss=np.maximum(losses[source].loss - total, 0))
                for source, total in _ceded_rows(cessions, losses).items()
            }
    return recoveries, losses
