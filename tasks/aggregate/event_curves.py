"""The year's largest and total loss under a Poisson event table, by calculation."""

import math
from functools import cache

import numpy as np
from scipy.fft import irfft, rfft
from scipy.optimize import brentq
from scipy.special import betainc, betaln, xlog1py, xlogy

from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.load.catalogue import EventTable

# The beta distributions of a table are cut into about this many cells in all, which takes seconds.
_CELLS = 6_000_000
_FEWEST_CELLS, _MOST_CELLS = 2**3, 2**14
_CELLS_AT_ONCE = 2**18
# Losses within this share of each other are pooled at their mean, which bounds the work of each grid.
_POOLING = 2e-5
_COARSE_GRID, _FINE_GRID = 2**12, 2**19
# Damps what wraps round the transform by exp(-20) (Grübel and Hermesmeier 1999).
_TILT = 20.0


class PoissonLosses:
    def __init__(self, table: EventTable) -> None:
        mean, varies = table.mean.sum(axis=0), table.alpha > 0
        self._rate, self._alpha, self._beta, self._maximum = (
            values[varies] for values in (table.rate, table.alpha, table.beta, table.maximum)
        )
        variance = mean[varies] * (self._maximum - mean[varies]) / (self._alpha + self._beta + 1)
        self.mean = float(table.average_loss.sum())
        self.sd = math.sqrt((table.rate * mean**2).sum() + (self._rate * variance).sum())
        order = np.argsort(mean[~varies])
        self._fixed = mean[~varies][order]
        self._fixed_rate_above = np.append(np.cumsum(table.rate[~varies][order][::-1])[::-1], 0.0)
        pieces = [_pooled(mean[~varies], table.rate[~varies]), *self._cells(mean[varies], np.sqrt(variance))]
        # The whole table as fixed losses, smallest first, with the same average.
        self._loss, self._frequency = _pooled(*(np.concatenate(part) for part in zip(*pieces, strict=True)))
        self._largest = cache(self._largest_loss)

    def largest(self, years: float) -> tuple[float, float]:
        """The occurrence loss at a return period, and its tail average."""
        loss = self._largest(years)
        beyond = self._loss > loss
        chance = -np.expm1(-np.cumsum(self._frequency[beyond][::-1])[::-1])
        return loss, loss + years * float((chance * np.diff(self._loss[beyond], prepend=loss)).sum())

    def total(self, years: float) -> tuple[float, float]:
        """The aggregate loss at a return period, and its tail average."""
        floor = self._largest(years)
        if floor == 0:
            return 0.0, years * self.mean
        # Cantelli's inequality bounds the loss; coarse grids then close in on it.
        bound = self.mean + self.sd * math.sqrt(years)
        while True:
            step = 2 * bound / _COARSE_GRID
            tighter = max(self._total_on_grid(years, step, _COARSE_GRID)[0] + step, floor) * 1.25
            if tighter > bound / 2:
                break
            bound = tighter
        loss, tail = self._total_on_grid(years, _round_step(2.5 * tighter / _FINE_GRID), _FINE_GRID)
        return max(loss, floor), max(tail, self.largest(years)[1])

    def _rate_above(self, loss: float) -> float:
        reach = self._maximum > loss
        exceeds = betainc(self._beta[reach], self._alpha[reach], 1 - loss / self._maximum[reach])
        fixed = self._fixed_rate_above[np.searchsorted(self._fixed, loss, side="right")]
        return float(fixed + (self._rate[reach] * exceeds).sum())

    def _largest_loss(self, years: float) -> float:
        """The least x with 1 - exp(-rate of losses above x) at most 1 / years."""
        allowed = -math.log1p(-1 / years) * (1 + 1e-12) if years > 1 else math.inf
        excess = cache(lambda loss: self._rate_above(loss) - allowed)
        if excess(0.0) <= 0:
            return 0.0
        if not len(self._rate):
            return float(self._fixed[np.argmax(self._fixed_rate_above[1:] <= allowed)])
        rank = np.searchsorted(np.cumsum(self._frequency[::-1]), allowed)
        low = high = float(self._loss[::-1][min(int(rank), len(self._loss) - 1)])
        width = 1.002
        while excess(low) <= 0:
            low, high, width = low / width, low, width * width
        while excess(high) > 0:
            low, high, width = high, high * width, width * width
        root = float(brentq(excess, low, high, xtol=high * 1e-9))
        jumps = self._fixed[np.abs(self._fixed - root) <= 4e-9 * high]
        return float(jumps[0]) if len(jumps) else root

    def _total_on_grid(self, years: float, step: float, size: int) -> tuple[float, float]:
        """The compound Poisson by Fourier transform. Losses past the grid cannot change what is on it."""
        on_grid = self._loss < step * (size - 1)
        position, frequency = self._loss[on_grid] / step, self._frequency[on_grid]
        below = position.astype(np.int64)
        upper = frequency * (position - below)
        rates = np.bincount(below, frequency - upper, size) + np.bincount(below + 1, upper, size)
        tilt = np.exp(-_TILT * np.arange(size) / size)
        chances = irfft(np.exp(rfft(rates * tilt) - self._frequency.sum()), size) / tilt
        survival = 1 - np.cumsum(chances)
        rank = int(np.argmax(survival <= 1 / years))
        return rank * step, rank * step + years * (self.mean - step * float(survival[:rank].sum()))

    def _cells(self, mean: Floats, sd: Floats) -> list[tuple[Floats, Floats]]:
        """Each beta as fixed losses. Events that add more to the variance get more of them."""
        weight = np.cbrt(self._rate * sd**2)
        share = weight / (weight.sum() or 1.0)
        counts = 2 ** np.log2(np.clip(_CELLS * share, _FEWEST_CELLS, _MOST_CELLS)).round().astype(int)
        pieces = []
        for count in np.unique(counts):
            events = np.flatnonzero(counts == count)
            for batch in np.array_split(events, math.ceil(len(events) * count / _CELLS_AT_ONCE)):
                pieces.append(_pooled(*self._cut(batch, mean[batch], sd[batch], count)))
        return pieces

    def _cut(self, events: Integers, mean: Floats, sd: Floats, count: int) -> tuple[Floats, Floats]:
        """Two losses for each cell, which keep its mean and variance, and their yearly rates."""
        a, b, top = self._alpha[events, None], self._beta[events, None], self._maximum[events, None]
        mean, sd = mean[:, None] / top, sd[:, None] / top
        low, high = np.maximum(mean - 6 * sd, 0), np.minimum(mean + 6 * sd + 15 * sd**2 / mean, 1)
        edges = low + (high - low) * np.linspace(0, 1, count + 1) ** 2
        edges[:, 0], edges[:, -1] = 0, 1
        chance = betainc(a, b, edges)
        # The moments below an edge follow from the chance below it, by the recurrence in the first shape.
        kernel = np.exp(xlogy(a, edges) + xlog1py(b, -edges) - betaln(a, b))
        first = mean * chance - kernel / (a + b)
        second = ((a + 1) * first - edges * kernel) / (a + b + 1)
        mass = np.maximum(np.diff(chance), 0)
        divisor = np.maximum(mass, 1e-100)
        centre = np.clip(np.diff(first) / divisor, edges[:, :-1], edges[:, 1:])
        spread = np.sqrt(np.maximum(np.diff(second) / divisor - centre**2, 0))
        spread = np.minimum(spread, np.minimum(np.diff(edges) / 2, np.minimum(centre, 1 - centre)))
        losses = np.array([centre - spread, centre + spread]) * top
        return losses.ravel(), np.tile((mass * self._rate[events, None] / 2).ravel(), 2)


def _pooled(loss: Floats, frequency: Floats) -> tuple[Floats, Floats]:
    kept = loss * frequency > 0
    loss, frequency = loss[kept], frequency[kept]
    _, pool = np.unique(np.floor(np.log(loss) / _POOLING), return_inverse=True)
    pooled = np.bincount(pool, frequency)
    return np.bincount(pool, loss * frequency) / pooled, np.asarray(pooled, dtype=float)


def _round_step(least: float) -> float:
    """A step of 1, 2 or 5 times a power of ten, so that round losses fall on the grid."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(digit * power for digit in (1, 2, 5, 10) if digit * power >= least)
