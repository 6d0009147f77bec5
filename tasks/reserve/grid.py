"""A triangle on the ages that the chain ladder steps through."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from layercap.schemas.model.reserves import Measure
from layercap.schemas.wording import listed
from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.reserve.projection import latest_cells

MEASURE_NAMES: dict[Measure, str] = {"paid": "paid", "case_incurred": "case-incurred"}


@dataclass(frozen=True, eq=False)
class Grid:
    triangle: Triangle
    # The triangle's columns that are kept, and the months between them.
    columns: Integers
    step: int

    @classmethod
    def of(cls, triangle: Triangle) -> "Grid":
        """Accident years step a year at a time, counted back from the diagonal: 6, 18, 30 months at June."""
        every = cls.of_every_age(triangle)
        in_step = every.ages % 12 == every.age_now[0] % 12
        if triangle.origin_months == 12 and every.step < 12 and in_step.any():
            return cls(triangle, np.flatnonzero(in_step), 12)
        return every

    @classmethod
    def of_every_age(cls, triangle: Triangle) -> "Grid":
        """All ages that the oldest origin has reached."""
        ages = np.array(triangle.ages)
        reached = max(1, int((ages <= 3 * (triangle.valuation - triangle.origins[0] + 1)).sum()))
        step = int(ages[1] - ages[0]) if len(ages) > 1 else triangle.origin_months
        return cls(triangle, np.arange(reached), step)

    @cached_property
    def ages(self) -> Integers:
        return np.array(self.triangle.ages)[self.columns]

    @cached_property
    def age_now(self) -> Integers:
        """The age at the latest diagonal of each origin that has begun by then."""
        ages = np.array([3 * (self.triangle.valuation - origin + 1) for origin in self.triangle.origins])
        return ages[ages > 0]

    @cached_property
    def labels(self) -> list[str]:
        """Each origin as 2001 or, unless it is a calendar year, by its first quarter as 2001Q3."""
        yearly = self.triangle.origin_months == 12
        begun = self.triangle.origins[: len(self.age_now)]
        return [str(origin.year if yearly and origin.number == 1 else origin) for origin in begun]

    @cached_property
    def observed(self) -> Flags:
        return np.asarray(self.ages <= self.age_now[:, None])

    @property
    def earned(self) -> Floats:
        """The share of each origin period that has passed."""
        return np.minimum(self.age_now / self.triangle.origin_months, 1.0)

    @property
    def closed(self) -> Flags:
        """Origins older than the last age, which have no cell on the latest diagonal."""
        return np.asarray(self.age_now >= self.ages[-1] + self.step)

    @property
    def diagonals_back(self) -> Integers:
        """For each link, how many diagonals before the latest it ends."""
        return np.asarray((self.age_now[:, None] - self.ages[1:]) // self.step)

    @cached_property
    def measures(self) -> dict[Measure, Floats]:
        """The cells of each measure that the file has."""
        given: dict[Measure, Floats | None] = {
            "paid": self.triangle.paid,
            "case_incurred": self.triangle.case_incurred,
        }
        known = {measure: self._known(cells) for measure, cells in given.items() if cells is not None}
        return {measure: cells for measure, cells in known.items() if not np.isnan(cells).all()}

    @property
    def absent(self) -> Flags:
        """Origins with no amount at all."""
        return np.asarray(np.isnan(list(self.measures.values())).all(axis=(0, 2)))

    def lacking(self, measure: Measure) -> Flags:
        """Origins with no cell of a measure that others have."""
        if measure not in self.measures:
            return np.zeros(len(self.age_now), dtype=bool)
        return np.asarray(np.isnan(self.measures[measure]).all(axis=1))

    @cached_property
    def incurred(self) -> Floats:
        """All NaN if the file has none."""
        given = self.triangle.incurred
        return np.full(self.observed.shape, np.nan) if given is None else self._known(given)

    @cached_property
    def outstanding(self) -> Floats:
        """Incurred less paid, in each cell that has both."""
        return self.incurred - self.measures.get("paid", np.nan)

    @property
    def unbooked(self) -> Flags:
        """Open origins that have amounts, but unlike the others no age with both paid and incurred."""
        unknown = np.isnan(self.outstanding).all(axis=1)
        return np.asarray(unknown & ~unknown.all() & ~self.absent & ~self.closed)

    @cached_property
    def paid(self) -> Floats | None:
        """Paid to date, by origin."""
        return latest_cells(self.measures["paid"])[0] if "paid" in self.measures else None

    @cached_property
    def held(self) -> Floats | None:
        """Incurred less paid by origin, at the last age that has both."""
        return None if np.isnan(self.outstanding).all() else latest_cells(self.outstanding)[0]

    @cached_property
    def booked(self) -> Floats | None:
        return None if self.held is None else np.where(self.closed, 0.0, self.held)

    @property
    def premium(self) -> Floats:
        given = self.triangle.premium
        return np.full(len(self.age_now), np.nan) if given is None else given[: len(self.age_now)]

    def name(self, which: Flags) -> str:
        """The chosen origins, for a message."""
        return listed([label for label, chosen in zip(self.labels, which, strict=True) if chosen])

    def _known(self, cells: Floats) -> Floats:
        return np.where(self.observed, cells[: len(self.age_now), self.columns], np.nan)
