"""Tables that stand in for slow searches and special functions."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from layercap.tasks.arrays import Floats, Integers, Singles

Function = Callable[[Floats], Floats]
Real = TypeVar("Real", np.float32, np.float64)

_CELLS_PER_UNIT = 256


class Interpolation(Generic[Real]):
    """A function as a straight line in each cell between `edges`.

    Where the line would be off at the cell's middle by more than the tolerance, the function itself is used.
    """

    def __init__(
        self, function: Function, edges: Floats, dtype: type[Real], absolute: float = 0, relative: float = 0
    ) -> None:
        self._function = function
        with np.errstate(all="ignore"):
            values, middles = function(edges), function((edges[:-1] + edges[1:]) / 2)
            slope = np.diff(values) / np.diff(edges)
            intercept = values[:-1] - slope * edges[:-1]
            error = np.abs((values[:-1] + values[1:]) / 2 - middles)
        good = np.isfinite(intercept) & (error <= absolute + relative * np.abs(middles))
        self._slope: NDArray[Real] = np.where(good, slope, np.nan).astype(dtype)
        self._intercept: NDArray[Real] = np.where(good, intercept, 0).astype(dtype)

    def at(self, points: NDArray[Real], cells: Integers) -> NDArray[Real]:
        values = self._slope.take(cells, mode="clip")
        values *= points
        values += self._intercept.take(cells, mode="clip")
        if len(steep := np.isnan(values).nonzero()[0]):
            values[steep] = self._function(points[steep].astype(np.float64))
        return values


class ScoreTable(Interpolation[np.float32]):
    """A function of any real number, tabled evenly up to `reach` either side of zero, to five figures."""

    def __init__(self, function: Function, reach: int) -> None:
        self._zero = reach * _CELLS_PER_UNIT + 1
        edges = np.arange(-self._zero, self._zero + 1) / _CELLS_PER_UNIT
        # The first and last cells take all points beyond them.
        edges[[0, -1]] = np.nan
        super().__init__(function, edges, np.float32, absolute=2e-6, relative=1e-5)

    def __call__(self, points: Singles) -> Singles:
        cells = points * np.float32(_CELLS_PER_UNIT)
        cells += np.float32(self._zero)
        return self.at(points, cells.astype(np.int64))


class ChanceTable(Interpolation[np.float64]):
    """A function of a chance above 0 and at most 1, to within one part in a million.

    A number's leading bits are its cell, so each halving of the chance has 2 ** `bits` cells.
    """

    # Smaller chances are too rare to be worth their cells.
    _SMALLEST = 2.0**-20

    def __init__(self, function: Function, bits: int) -> None:
        self._shift = 52 - bits
        first, last = np.array([self._SMALLEST, 1.0]).view(np.int64) >> self._shift
        self._first = int(first) - 1
        edges = (np.arange(self._first, last + 1) << self._shift).view(np.float64)
        edges[0] = np.nan
        super().__init__(function, edges, np.float64, relative=1e-6)

    def __call__(self, chances: Floats) -> Floats:
        cells = chances.view(np.int64) >> self._shift
        cells -= self._first
        return self.at(chances, cells)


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
        # For each cell, how many weights end in the cells before it.
        ending = np.bincount((self._ends[:-1] * self._scale).astype(np.int64) + 1, minlength=cells + 2)
        self._guide = np.cumsum(ending)

    def __call__(self, points: Floats) -> Integers:
        """For points between zero and `total`."""
        found = self._guide.take((points * self._scale).astype(np.int64), mode="clip")
        behind = np.flatnonzero(self._ends.take(found) <= points)
        for _ in range(3):
            found[behind] += 1
            behind = behind[self._ends.take(found[behind]) <= points[behind]]
        found[behind] = np.searchsorted(self._ends, points[behind], "right")
        return found
