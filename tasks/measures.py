"""Risk measures of a loss distribution, and standard errors from replicates."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from layercap.tasks.arrays import Floats

# Probabilities that should reach a level exactly may fall short of it by rounding.
_ROUNDING = 1e-12
# A thinned distribution keeps this many years for each factor of e in the chance of exceeding them.
_THINNED_DETAIL = 2**14


@dataclass(frozen=True, eq=False)
class Distribution:
    """Losses in ascending order.

    Without `probability` they are the largest of `count` equally likely years, which may be all of them.
    """

    values: Floats
    mean: float
    count: int
    probability: Floats | None = None

    @classmethod
    def of(cls, losses: Floats, probability: Floats | None = None) -> "Distribution":
        if probability is None:
            return cls(np.sort(losses), float(losses.mean()), len(losses))
        possible = np.flatnonzero(probability)
        order = possible[np.argsort(losses[possible], kind="stable")]
        return cls(losses[order], float(losses[order] @ probability[order]), len(order), probability[order])

    @classmethod
    def pooled(cls, parts: Sequence["Distribution"]) -> "Distribution":
        """Samples of equally likely years, taken together."""
        count = sum(part.count for part in parts)
        mean = math.fsum(part.mean * part.count for part in parts) / count
        return cls(np.sort(np.concatenate([part.values for part in parts])), mean, count)

    def thinned(self) -> "Distribution":
        """A small copy of a whole sample: exact in the far tail, where neighbours are far apart."""
        if self.count <= 4 * _THINNED_DETAIL:
            return Distribution(self.values.copy(), self.mean, self.count)
        steps = np.arange(_THINNED_DETAIL * math.log(self.count / _THINNED_DETAIL))
        deep = (_THINNED_DETAIL * np.exp(steps / _THINNED_DETAIL)).astype(np.int64)
        depths = np.concatenate([np.arange(_THINNED_DETAIL), deep, [self.count]])
        edges = self.count - depths[np.diff(depths, prepend=-1) > 0][::-1]
        middles = (edges[:-1] + edges[1:]) // 2
        return Distribution(self.values[middles], self.mean, self.count, np.diff(edges) / self.count)

    @cached_property
    def _weighted_reach(self) -> Floats:
        assert self.probability is not None
        return np.append(np.cumsum(self.probability[::-1])[::-1], 0.0)

    def reach(self, start: int, stop: int) -> Floats:
        """The probability of `values[i:]`, for each i from `start` up to `stop`."""
        if self.probability is None:
            return np.arange(len(self.values) - start, len(self.values) - stop, -1) / self.count
        return self._weighted_reach[start:stop]

    def exceedance(self, loss: float, inclusive: bool = False) -> float:
        """The chance of a larger loss or, if `inclusive`, of one at least as large."""
        first = int(np.searchsorted(self.values, loss, "left" if inclusive else "right"))
        return float(self.reach(first, first + 1)[0])

    def var(self, level: float) -> float:
        """The smallest loss that is not exceeded with probability `level`. Never interpolated."""
        if self.probability is None:
            rank = max(1, math.ceil(self.count * level * (1 - _ROUNDING)))
            return float(self.values[rank - 1 - self.count])
        return float(self.values[np.argmax(self._weighted_reach[1:] <= 1 - level + _ROUNDING)])

    def deficit(self, capital: float) -> float:
        """The expected amount by which the loss exceeds `capital`."""
        first = int(np.searchsorted(self.values, capital, "right"))
        beyond = self.values[first:]
        if self.probability is None:
            return max(0.0, (float(beyond.sum()) - capital * len(beyond)) / self.count)
        return float((beyond - capital) @ self.probability[first:])

    def tvar(self, level: float) -> float:
        """The mean of the worst 1 - `level` of probability, which is right with ties too."""
        var = self.var(level)
        return var + self.deficit(var) / (1 - level)

    def capital_for_deficit(self, target: float) -> float:
        """The capital that leaves an expected deficit of `target` (Goldfarb 2010, on EPD).

        The deficit is convex and piecewise linear in capital, so Newton's steps from below end on the root.
        """
        capital, before = self.mean - target, 2.0
        while 0 < (chance := self.exceedance(capital)) < before:
            capital, before = capital + (self.deficit(capital) - target) / chance, chance
        return capital

    def sum_of_squares(self, term: Callable[[Floats], Floats]) -> float:
        """Over a whole sample of equally likely years, a block at a time to spare memory."""
        blocks = np.array_split(self.values, self.count // 2**18 + 1)
        return math.fsum(np.square(term(block)).sum() for block in blocks)

    def standard_deviation(self) -> float:
        return math.sqrt(self.sum_of_squares(lambda years: years - self.mean) / self.count)


@dataclass(frozen=True)
class RiskMeasure:
    kind: Literal["var", "tvar", "epd"]
    level: float
    epd_ratio: float = 0.0

    @property
    def depth(self) -> float:
        """The share of the worst years that the measure can depend on."""
        return 1.0 if self.kind == "epd" else 1 - self.level

    def of(self, losses: Distribution, liabilities: float) -> float:
        """`liabilities` are the expected claims that a policyholder deficit is a ratio of."""
        if self.kind == "epd":
            return losses.capital_for_deficit(self.epd_ratio * max(liabilities, 0))
        return losses.var(self.level) if self.kind == "var" else losses.tvar(self.level)


def worst(losses: Floats, depth: float, years: int | None = None) -> Floats:
    """Enough of the largest losses to hold this batch's part of the worst `depth`.

    The batch has `years` years; `losses` may have been cut down already. By Bernstein's inequality the
    chance that its part is larger than what is kept is below 1e-13.
    """
    expected = depth * (years or len(losses))
    dropped = len(losses) - math.ceil(expected + math.sqrt(60 * expected) + 20)
    return (np.partition(losses, dropped)[dropped:] if dropped > 0 else losses).copy()


class Tail:
    """Gathers the worst `depth` of a batch's years, a chunk at a time."""

    def __init__(self, depth: float) -> None:
        self._depth, self._sum, self._count = depth, 0.0, 0
        self._parts: list[Floats] = []
        # What one chunk can safely drop, so can the rest; and comparing is cheaper than partitioning.
        self._least: float | None = None

    def add(self, losses: Floats) -> None:
        self._sum += float(losses.sum())
        self._count += len(losses)
        if self._least is not None:
            self._parts.append(losses.take(np.flatnonzero(losses >= self._least)))
            return
        self._parts.append(kept := worst(losses, self._depth))
        if len(kept) < len(losses):
            self._least = float(kept.min())

    def unsorted(self) -> Distribution:
        """For `Distribution.pooled`, which sorts."""
        values = worst(np.concatenate(self._parts), self._depth, self._count)
        return Distribution(values, self._sum / self._count, self._count)


def standard_error(estimates: Floats) -> Floats:
    """The error of `estimates[0]`, from all years, given the others, each from one replicate.

    The spread is taken about the pooled figure, so a replicate's small-sample bias widens it.
    """
    replicates = len(estimates) - 1
    squares = np.square(estimates[1:] - estimates[0]).sum(axis=0)
    return np.asarray(np.sqrt(squares / (replicates * (replicates - 1))))
