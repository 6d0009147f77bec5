"""Mack's two tests of the chain ladder's assumptions (1994, appendices G and H)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from layercap.tasks.arrays import Flags, Floats, Integers


@dataclass(frozen=True)
class Verdict:
    statistic: float
    mean: float
    variance: float
    # The share of sound triangles that Mack's range holds.
    coverage: float

    @property
    def range(self) -> tuple[float, float]:
        half = NormalDist().inv_cdf((1 + self.coverage) / 2) * math.sqrt(self.variance)
        return self.mean - half, self.mean + half

    @property
    def p_value(self) -> float:
        return math.erfc(abs(self.statistic - self.mean) / math.sqrt(2 * self.variance))


def link_ratios(cells: Floats, used: Flags) -> Floats:
    """NaN where the link is not used."""
    return np.where(used, cells[:, 1:], np.nan) / np.where(used, cells[:, :-1], 1.0)


def correlation_test(ratios: Floats) -> Verdict | None:
    """Spearman's correlation of each step's ratios with the next's. None if no two can be compared."""
    total, weight = 0.0, 0
    for earlier, later in zip(ratios.T[:-1], ratios.T[1:], strict=True):
        both = ~np.isnan(earlier + later)
        x, y = _centred_ranks(earlier[both]), _centred_ranks(later[both])
        if x.any() and y.any():
            total += (len(x) - 1) * float(x @ y) / math.sqrt((x @ x) * (y @ y))
            weight += len(x) - 1
    return Verdict(total / weight, 0.0, 1 / weight, coverage=0.5) if weight else None


def calendar_test(ratios: Floats, diagonal: Integers) -> Verdict | None:
    """Whether high or low ratios gather on a diagonal. None if no diagonal has two to compare."""
    side = np.zeros(ratios.shape)
    for step, column in enumerate(ratios.T):
        present = ~np.isnan(column)
        if present.any():
            side[present, step] = np.sign(column[present] - np.median(column[present]))
    statistic, mean, variance = 0, 0.0, 0.0
    for date in np.unique(diagonal[side != 0]):
        marks = side[diagonal == date]
        high, low = int((marks > 0).sum()), int((marks < 0).sum())
        count = high + low
        centre = math.comb(count - 1, (count - 1) // 2) / 2**count
        expected = count / 2 - centre * count
        statistic += min(high, low)
        mean += expected
        variance += count * (count - 1) * (1 / 4 - centre) + expected - expected**2
    return Verdict(statistic, mean, variance, coverage=0.95) if variance > 0 else None


def _centred_ranks(values: Floats) -> Floats:
    """Ranks less their mean; ties share theirs."""
    return np.asarray(np.sign(values[:, None] - values).sum(axis=1) / 2)
