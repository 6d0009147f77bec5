"""The second pass over a batch of years, on a worker: every method's weighted sums at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layercap.tasks.allocate.layers import Layers
from layercap.tasks.allocate.leverage import Leverage
from layercap.tasks.arrays import Floats
from layercap.tasks.simulate.book import Book
from layercap.tasks.simulate.kept import Keeping, Kept, joined
from layercap.tasks.simulate.streams import Batch, Sampling


@dataclass(frozen=True, eq=False)
class Weighing:
    book: Book
    sampling: Sampling
    # From all the years. The percentile layers are weighed band by band.
    leverages: Mapping[str, Leverage]
    layers: Layers | None
    band_edges: Floats
    # Each unit's mean, where covariances between units are wanted.
    centre: Floats | None
    keeping: Keeping | None


class Weighed(NamedTuple):
    """Each row sums weight times each unit's claims, and last the weight alone."""

    pooled: Floats
    bands: Floats
    own: Floats
    cross_products: Floats
    kept: Kept | None


def weigh_batch(weighing: Weighing, item: tuple[Batch, Mapping[str, Leverage]]) -> Weighed:
    """With the batch come the leverages that its replicate has by itself, for standard errors."""
    batch, own = item
    book, layers, edges = weighing.book, weighing.layers, weighing.band_edges
    leverages = [*weighing.leverages.values(), *own.values()]
    bands = max(0, len(edges) - 1)
    sums = np.zeros((len(leverages) + bands, len(book.units) + 1))
    cross_products = np.zeros((len(book.units),) * 2 if weighing.centre is not None else 0)
    kept = []
    for draws in weighing.sampling.chunks(batch):
        years = book.simulate(draws)
        weights = np.empty((len(sums), draws.used))
        for row, leverage in enumerate(leverages):
            weights[row] = leverage(years.total)
        if layers:
            capital, per_loss = layers.year_capital(years.total), layers.per_loss(years.total)
            for band in range(bands):
                weights[band - bands] = (capital.clip(edges[band], edges[band + 1]) - edges[band]) * per_loss
        sums[:, :-1] += weights @ years.units.T
        sums[:, -1] += weights.sum(axis=1)
        if weighing.centre is not None:
            deviations = years.units - weighing.centre[:, None]
            cross_products += deviations @ deviations.T
        if weighing.keeping:
            kept.append(weighing.keeping.pick(draws, years))
    pooled, alone, by_band = np.split(sums, [len(weighing.leverages), len(leverages)])
    return Weighed(pooled, by_band, alone, cross_products, joined(kept) if kept else None)
