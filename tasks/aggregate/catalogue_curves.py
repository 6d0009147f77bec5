"""A catastrophe table's own average loss and exceedance curves, with nothing sampled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layercap.tasks.aggregate.event_curves import PoissonLosses
from layercap.tasks.arrays import Floats
from layercap.tasks.load.catalogue import Catalogue, EventTable, YearTable

# Sums of many equal weights miss the rank they stand for by about this share.
_RANK_ROUNDING = 1e-9
_BEYOND = (math.nan, math.nan)


class Point(NamedTuple):
    """The losses at one return period. NaN is a figure that the table cannot give."""

    return_period: float
    oep: float
    oep_tvar: float
    aep: float
    aep_tvar: float


@dataclass(frozen=True)
class Summary:
    aal: float
    sd: float
    points: list[Point]


def summarise(table: Catalogue, return_periods: Sequence[float]) -> Summary:
    """The figures for all the table's lines together."""
    if isinstance(table, EventTable):
        losses = PoissonLosses(table)
        points = [Point(years, *losses.largest(years), *losses.total(years)) for years in return_periods]
        return Summary(losses.mean, losses.sd, points)
    return _summarise_years(table, return_periods)


def _summarise_years(table: YearTable, return_periods: Sequence[float]) -> Summary:
    occurrences, count = table.loss.sum(axis=0), table.periods * table.samples
    totals = np.add.reduceat(occurrences, table.start[:-1])
    largest = _Ranked(np.maximum.reduceat(occurrences, table.start[:-1]), table.probability, 1 / count)
    total = _Ranked(totals, table.probability, 1 / count)
    points = [
        Point(years, *(largest.at(years) if table.by_occurrence else _BEYOND), *total.at(years))
        for years in return_periods
    ]
    mean = float(table.average_loss.sum())
    quiet = max(1 - float(table.probability.sum()), 0.0)
    variance = float((table.probability * (totals - mean) ** 2).sum()) + quiet * mean**2
    return Summary(mean, math.sqrt(variance * count / max(count - 1, 1)), points)


class _Ranked:
    """Years ranked from the worst, as Oasis ranks them (the exceedance tables of Open Results Data).

    A rank's return period is one over the weight of that year and all above it.
    """

    def __init__(self, loss: Floats, probability: Floats, quiet_weight: float) -> None:
        order = np.lexsort((probability, -loss))
        self.loss = loss[order]
        self.weight = np.cumsum(probability[order], dtype=np.longdouble).astype(float)
        self.weighted_loss = np.cumsum(probability[order] * self.loss)
        self.quiet_weight = quiet_weight

    def at(self, years: float) -> tuple[float, float]:
        """The loss, linear in return period between ranks, and its average with the losses above it."""
        chance = 1 / years
        rank = int(np.searchsorted(self.weight, chance * (1 - _RANK_ROUNDING)))
        if rank == 0:
            first = float(self.loss[0])
            return (first, first) if self.weight[0] <= chance * (1 + _RANK_ROUNDING) else _BEYOND
        above = self.weight[rank - 1]
        if rank < len(self.loss):
            reached, loss = self.weight[rank], self.loss[rank]
        else:
            quiet_years = max(math.ceil((chance * (1 - _RANK_ROUNDING) - above) / self.quiet_weight), 1)
            reached, loss = min(above + quiet_years * self.quiet_weight, 1.0), 0.0
            if quiet_years > 1:
                return 0.0, float(self.weighted_loss[-1] / reached)
        if reached > chance * (1 + _RANK_ROUNDING):
            loss += (self.loss[rank - 1] - loss) * (years - 1 / reached) / (1 / above - 1 / reached)
        return float(loss), float((self.weighted_loss[rank - 1] + (reached - above) * loss) / reached)
