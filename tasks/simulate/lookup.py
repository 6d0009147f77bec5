"""Tables that stand in for slow searches and special functions."""

from collections.abc import Callable

import numpy as np

from layercap.tasks.arrays import Floats, Integers

Function = Callable[[Floats], Floats]


class Interpolation:
    """A function as a straight line in each cell between `edges`.

    Where the line would be off at the cell's middle by more than the tolerance, the function itself is used.
    """

    def __init__(self, function: Function, edges: Floats, absolute: float = 0, relative: float = 0) -> None:
        self._function = function
        with np.errstate(all="ignore"):
            values, middles = function(edges), function((edges[:-1] + edges[1:]) / 2)
            self._slope = np.diff(values) / np.diff(edges)
            self._intercept = values[:-1] - self._slope * edges[:-1]
            error = np.abs((values[:-1] + values[1:]) / 2 - middles)
        good = np.isfinite(self._intercept) & (error <= absolute + relative * np.abs(middles))
        self._slope[~good] = np.nan
        self._everywhere = bool(good.all())

    def at(self, points: Floats, cells: Integers) -> Floats:
        values = self._slope.take(cells, mode="clip")
        values *= points
        values += self._intercept.take(cells, mode="clip")
        if not self._everywhere and len(steep := np.isnan(values).nonzero()[0]):
            values[steep] = self._function(points[steep])
        return values


class ScoreTable(Interpolation):
    """A function of any real number, tabled evenly up to `reach` either side of zero, to six figures."""

    def __init__(self, function: Function, reach: int, cells_per_unit: int) -> None:
        self._cells_per_unit = cells_per_unit
        self._zero = reach * self._cells_per_unit + 1
        edges = np.arange(-self._zero, self._zero + 1) / self._cells_per_unit
        # The first and last cells take all points beyond them.
        edges[[0, -1]] = np.nan
        super().__init__(function, edges, absolute=1e-6, relative=1e-6)

    def __call__(self, points: Floats) -> Floats:
        cells = points * self._cells_per_unit
        cells += self._zero
        return self.at(points, cells.astype(np.int64))


class ChanceTable(Interpolation):
    """A function of a chance above 0 and at most 1, to within one part in a million.

    A number's leading bits are its cell, which gives each halving of the chance 512 cells.
    """

    _SHIFT = 52 - 9
    # No chance is drawn below this: the smallest uniform, over the largest frequency.
    _FIRST = int(np.array(2.0**-80).view(np.int64)) >> _SHIFT
    _LAST = int(np.array(1.0).view(np.int64)) >> _SHIFT

    def __init__(self, function: Function) -> None:
        edges = (np.arange(self._FIRST, self._LAST + 1) << self._SHIFT).view(np.float64)
        super().__init__(function, edges, relative=1e-6)

    def __call__(self, chances: Floats) -> Floats:
        cells = chances.view(np.int64) >> self._SHIFT
        cells -= self._FIRST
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
