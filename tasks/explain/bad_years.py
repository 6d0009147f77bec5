"""A pass over a batch of years, on a worker: those that exhaust surplus, and those as bad as an event."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.simulate.book import Book
from layercap.tasks.simulate.streams import Batch, Sampling


@dataclass(frozen=True, eq=False)
class Search:
    book: Book
    sampling: Sampling
    surplus: float
    # Each unit's mean, before funds.
    means: Floats
    # Events by units, 1 where the event strikes; and each event's loss.
    struck: Floats
    losses: Floats


class Found(NamedTuple):
    # By unit, over the years that exhaust surplus: the sum of its excess over its mean, and of the squares.
    excess: Floats
    squares: Floats
    # By event: the years in which the units that it strikes are as far above their mean as its loss.
    as_bad: Floats


def search_batch(search: Search, batch: Batch) -> Found:
    found = Found(np.zeros(len(search.means)), np.zeros(len(search.means)), np.zeros(len(search.losses)))
    for draws in search.sampling.chunks(batch):
        years = search.book.simulate(draws)
        excess = years.units - search.means[:, None]
        ruinous = excess[:, years.total > search.surplus]
        found.excess[:] += ruinous.sum(axis=1)
        found.squares[:] += np.square(ruinous).sum(axis=1)
        found.as_bad[:] += (search.struck @ excess >= search.losses[:, None]).sum(axis=1)
    return found
