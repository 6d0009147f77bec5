"""One line's development data, whatever layout it came in."""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.quarter import Quarter
from layercap.tasks.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class Triangle:
    """Cumulative amounts, origins by ages, in the model's unit.

    A zero is a zero. NaN is missing where `observed` is true, and not yet observed elsewhere.
    A measure that the file lacks is None. `incurred` includes `bulk`, as in Schedule P Part 2.
    """

    line: str
    file: str
    # The first quarter of each origin period: consecutive, oldest first.
    origins: tuple[Quarter, ...]
    # 12 for accident years, 3 for accident quarters.
    origin_months: int
    # Months from the start of the origin period: evenly spaced, 3 or 12 apart.
    ages: tuple[int, ...]
    # The quarter at whose end the latest diagonal stands.
    valuation: Quarter
    paid: Floats | None = None
    incurred: Floats | None = None
    bulk: Floats | None = None
    # Earned premium by origin; NaN where missing.
    premium: Floats | None = None
    # Unpaid on years before the first origin (Schedule P's Prior row), at `valuation`.
    prior_reserve: float = 0.0
    company: str | None = None
    company_name: str | None = None
    # What reading found about this triangle alone. A run has these among its findings too.
    warnings: tuple[str, ...] = ()

    @property
    def observed(self) -> Flags:
        """Which cells fall on or before the latest diagonal."""
        latest = np.array([3 * (self.valuation - origin + 1) for origin in self.origins])
        return np.asarray(np.array(self.ages) <= latest[:, None])

    @property
    def case_incurred(self) -> Floats | None:
        if self.incurred is None or self.bulk is None:
            return self.incurred
        return self.incurred - self.bulk
