"""A default for next year's loss ratio, from past years' ultimates and premium."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from layercap.schemas.model.reserves import Calibration
from layercap.tasks.arrays import Flags, Floats
from layercap.tasks.reserve.grid import Grid

YEARS_AVERAGED = 5
# What the past years' scatter misses: with it the back-test's central 90% holds 90% of outcomes.
SYSTEMIC_CV = 0.15
# More than this comes from a handful of claims or a faulty premium.
HIGHEST_LOSS_RATIO_CV = 2.0
# A premium more than this many times both its neighbours', or as far below both, is taken for a fault.
_OUT_OF_LINE = 2.0


@dataclass(frozen=True, eq=False)
class Experience:
    """Whole years, oldest first."""

    labels: list[str]
    ultimate: Floats
    premium: Floats

    @classmethod
    def of(cls, grid: Grid, ultimate: Floats) -> "Experience":
        """Accident quarters are added up in fours from the newest. A part-earned year is left out."""
        per_year = 12 // grid.triangle.origin_months
        end = int((grid.earned == 1).sum())
        whole = slice(end % per_year, end)
        premium = np.where(grid.absent, np.nan, grid.premium)
        return cls(
            grid.labels[whole][::per_year],
            ultimate[whole].reshape(-1, per_year).sum(axis=1),
            premium[whole].reshape(-1, per_year).sum(axis=1),
        )

    @property
    def out_of_line(self) -> Flags:
        premium = np.where(self.premium > 0, self.premium, np.nan)
        before, after = premium[1:-1] / premium[:-2], premium[1:-1] / premium[2:]
        odd = np.zeros(len(premium), dtype=bool)
        odd[1:-1] = (np.minimum(before, after) > _OUT_OF_LINE) | (
            np.maximum(before, after) < 1 / _OUT_OF_LINE
        )
        return odd

    @property
    def kept(self) -> Flags:
        return np.asarray((self.premium > 0) & ~self.out_of_line)

    @property
    def ratios(self) -> Floats:
        return self.ultimate[self.kept] / self.premium[self.kept]

    @property
    def recent_mean(self) -> float:
        recent = np.flatnonzero(self.kept)[-YEARS_AVERAGED:]
        return float(self.ultimate[recent].sum() / self.premium[recent].sum())

    @property
    def sample_cv(self) -> float:
        """Zero where there is no scatter to measure."""
        ratios = self.ratios
        return float(ratios.std(ddof=1) / ratios.mean()) if len(ratios) > 1 and ratios.mean() > 0 else 0.0


def systemic_cv(own: Calibration) -> float:
    return SYSTEMIC_CV if own.loss_ratio_systemic_cv is None else own.loss_ratio_systemic_cv


def loss_ratio_cv(sample_cv: ArrayLike, systemic: float) -> Floats:
    return np.asarray(np.minimum(np.hypot(sample_cv, systemic), HIGHEST_LOSS_RATIO_CV))
