"""Picks out the years that a run stores, on a worker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.simulate.book import Book, Years
from layercap.tasks.simulate.streams import Batch, Draws, Sampling


class Kept(NamedTuple):
    year: Integers
    # Units by years.
    loss: Floats
    # Years exactly at the threshold, of which only some may fit.
    tied: Flags


class Keeping(NamedTuple):
    threshold: float
    funds: Floats

    def pick(self, draws: Draws, years: Years) -> Kept:
        chosen = np.flatnonzero(years.total >= self.threshold)
        loss = years.units.take(chosen, axis=1)
        loss -= self.funds[:, None]
        return Kept(draws.year_numbers()[chosen], loss, years.total[chosen] == self.threshold)


def joined(parts: Sequence[Kept]) -> Kept:
    return Kept(*(np.concatenate(arrays, axis=-1) for arrays in zip(*parts, strict=True)))


def keep_batch(shared: tuple[Book, Sampling, Keeping], batch: Batch) -> Kept:
    book, sampling, keeping = shared
    return joined([keeping.pick(draws, book.simulate(draws)) for draws in sampling.chunks(batch)])
