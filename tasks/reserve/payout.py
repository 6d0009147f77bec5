"""When claims are paid: the paid factors up to the last age, then a steady run-off of what is left."""

from dataclasses import dataclass

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.reserve.mack import MackFit

# The oldest years tell how much is still unpaid at the last age; one alone is too erratic.
_OLDEST_YEARS = 3
_RUN_OFF_YEARS = 10
# The share of what is left that is paid each year after the last age.
_SLOWEST_RUN_OFF, _FASTEST_RUN_OFF = 0.1, 0.5
# A pattern ends once less than this is left.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, eq=False)
class PayoutCurve:
    """The share of an origin's ultimate still unpaid, by months from the start of the origin period."""

    months: Floats
    unpaid: Floats
    origin_months: int

    @classmethod
    def of(cls, paid: MackFit, ultimate: Floats) -> "PayoutCurve":
        """Recoveries are not a payment pattern, so a factor below 1 counts as 1."""
        grid = paid.grid
        factors = np.maximum(paid.factors.factor[: len(grid.ages) - 1], 1.0)
        to_last_age = np.append(np.cumprod(factors[::-1])[::-1], 1.0)
        oldest = np.flatnonzero((ultimate > 0) & (grid.earned == 1))
        oldest = oldest[: _OLDEST_YEARS * 12 // grid.triangle.origin_months]
        reached = (paid.latest * to_last_age[paid.column])[oldest].sum()
        at_last_age = min(reached / ultimate[oldest].sum(), 1.0) if reached > 0 else 1.0
        months, unpaid = np.append(0.0, grid.ages), np.append(1.0, 1 - at_last_age / to_last_age)

        earlier = np.interp(months[-1] - 24, months, unpaid)
        rate = 1 - np.sqrt(unpaid[-1] / earlier) if earlier > 0 else 1.0
        years = np.arange(1, _RUN_OFF_YEARS + 1)
        left = (1 - np.clip(rate, _SLOWEST_RUN_OFF, _FASTEST_RUN_OFF)) ** years
        run_off = unpaid[-1] * (left - left[-1]) / (1 - left[-1])
        return cls(
            np.append(months, months[-1] + 12 * years),
            np.append(unpaid, run_off),
            grid.triangle.origin_months,
        )

    def new_business(self) -> list[float]:
        """Yearly shares for the accidents of the next twelve months."""
        starts = -np.arange(0.0, 12, self.origin_months)
        return _shares(self._ahead(starts).sum(axis=0))

    def reserve(self, unpaid: Floats, age: Floats) -> list[float]:
        """Yearly shares for the amounts `unpaid` on origins that are `age` months old."""
        # A part-earned year's accidents are as old, on average, as those of a whole year at this age.
        age = np.where(age < self.origin_months, (age + self.origin_months) / 2, age)
        left = self._ahead(age)
        # What the curve takes for settled already is paid in the first year.
        left[left[:, 0] == 0, 0] = 1.0
        return _shares(np.maximum(unpaid, 0) @ (left / left[:, :1]))

    def _ahead(self, age: Floats) -> Floats:
        """The unpaid share now and at each later anniversary, for each age."""
        years = np.arange(self.months[-1] // 12 + 3)
        return np.asarray(np.interp(age[:, None] + 12 * years, self.months, self.unpaid))


def _shares(left: Floats) -> list[float]:
    if left[0] <= 0:
        return [1.0]
    left = np.append(left[left >= _NEGLIGIBLE * left[0]], 0.0)
    paid = np.maximum(-np.diff(left), 0)
    return [float(share) for share in paid / paid.sum()]
