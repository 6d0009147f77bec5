"""Ultimates and their errors: over the run-off (Mack 1993, 1999) and one year (Merz and Wüthrich 2008)."""

from dataclasses import dataclass

import numpy as np

from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.reserve.factors import Factors


@dataclass(frozen=True, eq=False)
class Projection:
    """By origin, with variances. The totals exceed the sums because origins share factors."""

    ultimate: Floats
    process: Floats
    parameter: Floats
    one_year: Floats
    total_parameter: float
    total_one_year: float

    @property
    def se(self) -> Floats:
        return np.sqrt(self.process + self.parameter)

    @property
    def total_se(self) -> float:
        return float(np.sqrt(self.process.sum() + self.total_parameter))

    @property
    def one_year_se(self) -> Floats:
        return np.sqrt(self.one_year)

    @property
    def total_one_year_se(self) -> float:
        return float(np.sqrt(self.total_one_year))


def latest_cells(cells: Floats) -> tuple[Floats, Integers]:
    """Each origin's last amount and its column. An origin with no cell is a zero in the first."""
    column = np.where(np.isnan(cells), 0, np.arange(cells.shape[1])).max(axis=1)
    return np.nan_to_num(cells[np.arange(len(cells)), column]), column


def project(latest: Floats, column: Integers, factors: Factors, steps_a_year: int = 1) -> Projection:
    """Develop each origin from its `latest` amount, which stands in `column`.

    Negative amounts enter the variances by their size.
    """
    steps = len(factors.factor)
    # Each origin's amount at the start of every step still to come, and zero at those behind it.
    amount = np.zeros((len(latest), steps + 1))
    amount[np.arange(len(latest)), column] = latest
    for step, factor in enumerate(factors.factor):
        amount[:, step + 1] += amount[:, step] * factor
    ultimate, amount = amount[:, -1], amount[:, :-1]
    growth = np.append(factors.to_ultimate, 1.0)[1:] ** 2
    process, parameter = growth * factors.sigma2, growth * factors.variance

    # Steps taken within the year show their own error, and move the factor that younger origins
    # will use by `weight`. With quarterly steps the year's four links count as one batch of new data.
    seen = np.where(np.arange(steps) < column[:, None] + steps_a_year, amount, 0.0)
    unseen = amount - seen
    fresh = np.maximum(seen, 0).sum(axis=0)
    weight = fresh / np.where(fresh > 0, factors.volume + fresh, 1.0)
    now, later = seen.sum(axis=0), unseen.sum(axis=0)
    shared = now**2 + 2 * np.abs(now * later) + weight * later**2
    return Projection(
        ultimate=ultimate,
        process=np.abs(amount) @ process,
        parameter=amount**2 @ parameter,
        one_year=np.abs(seen) @ process + (seen**2 + weight * unseen**2) @ parameter,
        total_parameter=float(amount.sum(axis=0) ** 2 @ parameter),
        total_one_year=float(np.abs(seen).sum(axis=0) @ process + shared @ parameter),
    )
