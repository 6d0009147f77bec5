"""What a triangle indicates on the chosen basis: unpaid claims, their error, and whether to trust it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.reserves import ReserveBasis
from layercap.tasks.arrays import Floats
from layercap.tasks.reserve.awkward_cells import FEWEST_AGES
from layercap.tasks.reserve.calibration import Horizon
from layercap.tasks.reserve.grid import Grid
from layercap.tasks.reserve.mack import MackFit

# The back-test's evidence: reserves from this size, in whole currency units, and triangles of these lengths.
SMALLEST_RESERVE = 1e6
TESTED_AGES = range(7, 11)


@dataclass(frozen=True, eq=False)
class Indication:
    """The mean of one or two fits to the same grid."""

    fits: Sequence[MackFit]

    @property
    def grid(self) -> Grid:
        return self.fits[0].grid

    @property
    def basis(self) -> ReserveBasis:
        return "blend" if len(self.fits) > 1 else self.fits[0].measure

    @property
    def projected(self) -> float:
        """Unpaid claims by the chain ladder alone."""
        return float(np.mean([fit.unpaid.sum() for fit in self.fits]))

    @property
    def by_origin(self) -> Floats:
        """Unpaid claims, with the booked reserve wherever the chain ladder has only a zero to develop."""
        booked = self.grid.booked
        each = [f.unpaid if booked is None else np.where(f.latest == 0, booked, f.unpaid) for f in self.fits]
        return np.asarray(np.mean(each, axis=0))

    @property
    def irregular(self) -> bool:
        """Whether any cell is zero or negative."""
        return any((fit.cells <= 0).any() for fit in self.fits)

    def se(self, horizon: Horizon) -> float:
        each = [fit.projection for fit in self.fits]
        return float(np.mean([p.total_se if horizon == "ultimate" else p.total_one_year_se for p in each]))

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
