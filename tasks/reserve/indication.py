"""What a triangle indicates on the chosen basis: unpaid claims, their error, and whether to trust it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.reserves import ReserveBasis
from layercap.tasks.arrays import Floats
from layercap.tasks.reserve.calibration import Horizon
from layercap.tasks.reserve.grid import Grid
from layercap.tasks.reserve.mack import MackFit

FEWEST_AGES = 3
# The back-test's evidence: reserves from this size, in whole currency units, and triangles of these lengths.
SMALLEST_RESERVE = 1e6
TESTED_AGES = range(7, 11)


@dataclass(frozen=True, eq=False)
class Indication:
    """The mean of one or two fits to the same grid."""

    fits: Sequence[MackFit]
    # The paid fit, which speaks for the origins that another measure lacks.
    stand_in: MackFit | None = None

    @property
    def grid(self) -> Grid:
        return self.fits[0].grid

    @property
    def basis(self) -> ReserveBasis:
        return "blend" if len(self.fits) > 1 else self.fits[0].measure

    @property
    def projected(self) -> float:
        """Unpaid claims by the chain ladder alone."""
        return float(np.mean([self._filled(fit, lambda f: f.unpaid).sum() for fit in self.fits]))

    @property
    def by_origin(self) -> Floats:
        """Unpaid claims, with the booked reserve wherever the chain ladder has only a zero to develop."""
        booked = self.grid.booked

        def unpaid(fit: MackFit) -> Floats:
            return fit.unpaid if booked is None else np.where(fit.latest == 0, booked, fit.unpaid)

        return np.asarray(np.mean([self._filled(fit, unpaid) for fit in self.fits], axis=0))

    @property
    def booked(self) -> Floats | None:
        """By origin, with the indicated reserve wherever incurred less paid cannot be had."""
        booked = self.grid.booked
        return None if booked is None else np.where(self.grid.unbooked, self.by_origin, booked)

    def _filled(self, fit: MackFit, figure: Callable[[MackFit], Floats]) -> Floats:
        return np.where(self.grid.lacking(fit.measure), figure(self.stand_in or fit), figure(fit))

    @property
    def irregular(self) -> bool:
        """Whether any cell is zero or negative."""
        return any((fit.cells <= 0).any() for fit in self.fits)

    def se(self, horizon: Horizon) -> float:
        """An origin that is stood in for brings its own error, taken as independent of the rest."""

        def total(fit: MackFit) -> float:
            own, other = fit.projection, (self.stand_in or fit).projection
            lacking = self.grid.lacking(fit.measure)
            if horizon == "ultimate":
                return math.hypot(own.total_se, *other.se[lacking])
            return math.hypot(own.total_one_year_se, *other.one_year_se[lacking])

        return float(np.mean([total(fit) for fit in self.fits]))

    def cv(self, horizon: Horizon) -> float | None:
        """Mack's coefficient of variation, if there is one."""
        if len(self.grid.ages) < FEWEST_AGES or self.projected <= 0 or self.se("ultimate") == 0:
            return None
        return self.se(horizon) / self.projected

    def untested(self, reserve: float) -> Iterator[str]:
        """Each way in which the data differs from the back-test's. `reserve` is in whole currency units."""
        grid = self.grid
        if self.irregular:
            yield "zero or negative cells"
        if any(np.isnan(fit.cells[grid.observed]).any() for fit in self.fits):
            yield "missing cells"
        if any(fit.unpaid.sum() <= 0 for fit in self.fits):
            yield "a projection with nothing unpaid"
        elif self.se("ultimate") == 0:
            yield "link ratios that never vary"
        if grid.paid is None:
            yield "no paid amounts"
        if reserve < SMALLEST_RESERVE:
            yield "a reserve under a million"
        if grid.triangle.origin_months != 12:
            yield "quarterly origins"
        elif grid.ages[0] != 12:
            yield f"a first age of {grid.ages[0]} months"
        elif min(len(grid.ages), len(grid.labels)) < TESTED_AGES[0] or len(grid.ages) > TESTED_AGES[-1]:
            yield f"{len(grid.labels)} origins by {len(grid.ages)} ages"
