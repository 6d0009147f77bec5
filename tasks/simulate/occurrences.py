"""Draws the large losses and catastrophes of a chunk of years."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.load.catalogue import EventTable, YearTable
from layercap.tasks.simulate.lookup import Lottery
from layercap.tasks.simulate.severity import Severity
from layercap.tasks.simulate.streams import CHUNK, Draws

_BITS_OF_ONE = np.array(1.0).view(np.uint64)


class Occurrences(NamedTuple):
    """Losses in no particular order, undiscounted and before adjusting expense."""

    year: Integers
    # Lines by occurrences.
    loss: Floats
    # When in its year each falls, from 0 up to 1. Only a treaty with aggregate terms asks.
    times: Callable[[], Floats]

    def by_year(self, amounts: Floats) -> Floats:
        return np.bincount(self.year, amounts, CHUNK).astype(np.float64, copy=False)


@dataclass(frozen=True)
class Arrivals:
    """Events a year: Poisson or, with `contagion` (the variance of a gamma factor), negative binomial."""

    name: str
    mean: float
    contagion: float = 0.0
    # Whether each year's largest event has a draw of its own, for Sobol points to drive.
    largest_apart: bool = False

    def draw(self, draws: Draws) -> tuple[Integers, Floats]:
        """Each event's year, and the chance that another event would be larger."""
        random = draws.stream(self.name, "events")
        rate: Floats | float = self.mean
        if self.contagion:
            rate = self.mean * self.contagion * random.standard_gamma(1 / self.contagion, CHUNK)
            year = np.repeat(np.arange(CHUNK), random.poisson(rate))
            chance = 1 - random.random(len(year))
        else:
            # The chunk's events fall evenly over its years. One number gives both year and size, and a
            # higher frequency keeps the events of a lower one.
            bits = random.bit_generator.random_raw(random.poisson(self.mean * CHUNK))
            year = bits.view(np.int64) & (CHUNK - 1)
            # The top 52 bits become a number from 1 up to 2. Its last is the year's, and is worth 2e-16.
            bits >>= 12
            bits |= _BITS_OF_ONE
            chance = bits.view(np.float64)
            np.subtract(2, chance, out=chance)
        if not self.largest_apart or not self.mean:
            return year, chance
        # Ranked by size, a year's events are a Poisson process. So the first comes after an exponential
        # wait, and the rest are those of a fresh process that come later.
        with np.errstate(divide="ignore", over="ignore"):
            largest = -np.log1p(-draws.uniform(self.name)) / rate
        struck = np.flatnonzero(largest <= 1)
        rest = np.flatnonzero(chance > largest.take(year))
        return np.concatenate([struck, year.take(rest)]), np.concatenate([largest[struck], chance.take(rest)])

    def occurrences(self, draws: Draws, year: Integers, loss: Floats) -> Occurrences:
        return Occurrences(year, loss, lambda: draws.stream(self.name, "times").random(len(year)))


class Compound:
    """A frequency and a severity, on one line."""

    def __init__(self, arrivals: Arrivals, severity: Severity) -> None:
        self._arrivals, self._severity = arrivals, severity
        self.means = np.array([arrivals.mean * severity.limited_mean()])

    def draw(self, draws: Draws) -> Occurrences:
        year, chance = self._arrivals.draw(draws)
        return self._arrivals.occurrences(draws, year, self._severity.exceeded_with(chance)[None])


class Events:
    """An event table. One draw of an occurrence gives every line its part."""

    def __init__(self, name: str, table: EventTable) -> None:
        self.means = table.average_loss
        size = table.mean.sum(axis=0)
        order = np.argsort(-size, kind="stable")
        order = order[(table.rate[order] > 0) & (size[order] > 0)]
        self._lottery = Lottery(table.rate[order] if len(order) else np.ones(1))
        self._arrivals = Arrivals(name, self._lottery.total if len(order) else 0, largest_apart=True)
        # An event's figures lie side by side, so that a long table costs one cache miss an occurrence.
        columns = (table.alpha[order], table.beta[order], table.maximum[order] / size[order])
        self._rows = np.column_stack([*columns, table.mean.T[order]])

    def draw(self, draws: Draws) -> Occurrences:
        year, chance = self._arrivals.draw(draws)
        rows = self._rows.take(self._lottery(chance * self._lottery.total), axis=0).T
        alpha, beta, headroom = rows[:3]
        uncertain = np.flatnonzero(alpha)
        damage = draws.stream(self._arrivals.name, "damage").beta(alpha[uncertain], beta[uncertain])
        scale = np.ones(len(year))
        scale[uncertain] = damage * headroom[uncertain]
        return self._arrivals.occurrences(draws, year, np.multiply(rows[3:], scale, order="C"))


class CatalogueYears:
    """A year table. A simulated year takes one of its years whole, for all lines."""

    def __init__(self, name: str, table: YearTable) -> None:
        self._name = name
        counts = np.diff(table.start)
        owner = np.repeat(np.arange(len(counts)), counts)
        self.means = table.average_loss
        order = np.argsort(-np.bincount(owner, table.loss.sum(axis=0), len(counts)), kind="stable")
        self._lottery = Lottery(np.append(table.probability[order], max(0, 1 - table.probability.sum())))
        self._start, self._count = np.append(table.start[order], 0), np.append(counts[order], 0)
        self._rows = np.ascontiguousarray(table.loss.T)

    def draw(self, draws: Draws) -> Occurrences:
        picked = self._lottery(draws.uniform(self._name))
        count = self._count.take(picked)
        year = np.repeat(np.arange(CHUNK), count)
        position = np.arange(len(year)) - (np.cumsum(count) - count).take(year)
        loss = np.ascontiguousarray(self._rows.take(self._start.take(picked).take(year) + position, axis=0).T)

        def times() -> Floats:
            # The catalogue's order holds; chance settles the order against other perils.
            jitter = draws.stream(self._name, "times").random(len(year))
            return np.asarray((position + jitter) / count.take(year))

        return Occurrences(year, loss, times)


Generator = Compound | Events | CatalogueYears
