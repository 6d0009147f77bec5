"""Capital allocation by percentile layer (Bodoff 2007).

Each thin layer of capital is shared by the years that pierce it. A year with total x so gets the integral,
from the floor up to x or to the capital, of one over the chance of exceeding each point. That is
piecewise linear, with a corner at each total, so the sorted totals give it exactly.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from layercap.tasks.allocate.leverage import Terms, UndefinedError
from layercap.tasks.arrays import Floats
from layercap.tasks.measures import Distribution
from layercap.tasks.simulate.lookup import Lottery

# Enough for every corner of a run of two million years. A longer run keeps evenly spaced ones, at which
# the integral is still exact; between them it is off by less than one part in a hundred million.
MOST_CORNERS = 2**20
_BLOCK = 2**20
_BAND_EDGES = (0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999)


@dataclass(frozen=True, eq=False)
class Layers:
    # Totals from the floor up, and the capital that a year with each would get if it were certain.
    corners: Floats
    capital: Floats

    @cached_property
    def _stretches(self) -> tuple[Lottery, Floats]:
        """Finds the stretch between corners that a total is in; and each one's start, capital and slope."""
        widths = np.diff(self.corners)
        return Lottery(widths), np.column_stack(
            [self.corners[:-1], self.capital[:-1], np.diff(self.capital) / widths]
        )

    def year_capital(self, totals: Floats) -> Floats:
        find, stretches = self._stretches
        inside = np.flatnonzero(totals > self.corners[0])
        reached = np.minimum(totals.take(inside), self.corners[-1])
        start, below, slope = stretches.take(find(reached - self.corners[0]), axis=0).T
        capital = np.zeros(len(totals))
        capital[inside] = below + slope * (reached - start)
        return capital

    def per_loss(self, totals: Floats) -> Floats:
        """One over each year's loss above the floor. Capital times this is bounded, so nothing is capped."""
        above = totals - self.corners[0]
        return np.asarray(np.divide(1, above, out=np.zeros(len(totals)), where=above > 0))

    def __call__(self, totals: Floats) -> Floats:
        return self.year_capital(totals) * self.per_loss(totals)


def percentile_layers(totals: Distribution, terms: Terms, most_corners: int = MOST_CORNERS) -> Layers:
    """Under TVaR the layers stop at VaR, and a year beyond it adds its excess over the tail's chance."""
    measure, values = terms.measure, totals.values
    top = totals.var(measure.level) if measure.kind == "tvar" else terms.capital
    if top <= terms.floor:
        raise UndefinedError("the loss at the level is not above the point where the layers start")
    first, last = int(np.searchsorted(values, terms.floor, "right")), int(np.searchsorted(values, top))
    step = (last - first) // most_corners + 1
    corners, capital = [np.array([terms.floor])], [np.zeros(1)]
    below, so_far = terms.floor, 0.0
    for start in range(first, last, _BLOCK):
        stop = min(start + _BLOCK, last)
        block = values[start:stop]
        running = so_far + np.cumsum(np.diff(block, prepend=below) / totals.reach(start, stop))
        corners.append(block[::step].copy())
        capital.append(running[::step].copy())
        below, so_far = float(block[-1]), float(running[-1])
    so_far += (top - below) / totals.exceedance(top, inclusive=True)
    corners.append(np.array([top]))
    capital.append(np.array([so_far]))
    if measure.kind == "tvar" and values[-1] > top:
        # Twice as far as the worst year, so that the line also serves years that thinning dropped.
        reach = 2 * (values[-1] - top)
        corners.append(np.array([top + reach]))
        capital.append(np.array([so_far + reach / (1 - measure.level)]))
    joined = np.concatenate(corners)
    distinct = np.diff(joined, prepend=-np.inf) > 0
    return Layers(joined[distinct], np.concatenate(capital)[distinct])


def bands_of(totals: Distribution, terms: Terms, layers: Layers) -> tuple[Floats, Floats]:
    """The percentiles that bound each band of layers, and a year's capital from the layers below each."""
    measure = terms.measure
    top = measure.level if measure.kind != "epd" else 1 - totals.exceedance(terms.capital)
    bottom = 1 - totals.exceedance(terms.floor)
    inner = [edge for edge in _BAND_EDGES if bottom < edge < top]
    losses = [terms.floor, *map(totals.var, inner)]
    percentiles = [bottom, *inner, top]
    if measure.kind == "tvar":
        losses, percentiles = [*losses, totals.var(top)], [*percentiles, 1.0]
    edges = np.append(np.interp(losses, layers.corners, layers.capital), layers.capital[-1])
    # Where many years tie, a band can hold no capital; it joins the next.
    wide = np.append(True, np.diff(edges) > 0)
    return np.array(percentiles)[wide], edges[wide]
