"""Tables that stand in for slow searches and special functions."""

from collections.abc import Callable

import numpy as np

from layercap.tasks.arrays import Floats, Integers


class SmoothCurve:
    """A smooth function between `-reach` and `reach`, interpolated linearly on an even grid."""

    # Errors are about an eighth of the curvature over the square of this: under 1e-7 for ours.
    _STEPS_PER_UNIT = 1024

    def __init__(self, function: Callable[[Floats], Floats], reach: int) -> None:
        self._middle = reach * self._STEPS_PER_UNIT
        places = np.arange(2 * self._middle + 1)
        values = function((places - self._middle) / self._STEPS_PER_UNIT)
        self._slope = np.diff(values)
        self._intercept = values[:-1] - self._slope * places[:-1]

    def __call__(self, points: Floats) -> Floats:
        place = points * self._STEPS_PER_UNIT
        place += self._middle
        cell = place.astype(np.int64)
        place *= self._slope.take(cell, mode="clip")
        place += self._intercept.take(cell, mode="clip")
        return place


class Lottery:
    """Finds which of many weights a point falls in, in a time that does not grow with their number.

    This is Chen and Asau's guide table. Unlike the alias method it keeps the weights' order, which
    stratified sampling needs.
    """

    def __init__(self, weights: Floats) -> None:
        self._ends = np.cumsum(weights)
        self.total = float(self._ends[-1])
        self._ends[-1] = np.inf
        cells = 2 * len(weights)
        self._scale = cells / self.total
        self._guide = np.searchsorted(self._ends, np.arange(cells) / self._scale, "right")

    def __call__(self, points: Floats) -> Integers:
        """For points between zero and `total`."""
        found = self._guide.take((points * self._scale).astype(np.int64), mode="clip")
        behind = np.flatnonzero(self._ends.take(found) <= points)
        for _ in range(3):
            found[behind] += 1
            behind = behind[self._ends.take(found[behind]) <= points[behind]]
        found[behind] = np.searchsorted(self._ends, points[behind], "right")
        return found
