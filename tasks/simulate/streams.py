"""Where randomness comes from: chunks of years, in replicates, with a stream for each name.

Year y (from 0) is number y // 16 of replicate y % 16. A chunk is always drawn whole, so a longer run
starts with the years of a shorter one, and no result depends on who computes which chunk.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISeedSequence
from scipy.special import ndtri

from layercap.tasks.arrays import Floats, Integers, Singles
from layercap.tasks.simulate.sobol import Bits, SobolDimension, direction_numbers

REPLICATES = 16
CHUNK_BITS = 13
CHUNK = 2**CHUNK_BITS
# Each replicate's first batch is short: exceedance curves come from it, and a default run needs no more.
_FIRST_BATCH = 8 * CHUNK
_LATER_BATCH = 32 * CHUNK


class _Key(ISeedSequence):
    """Seeds a generator from a hash, several times faster than NumPy's own SeedSequence."""

    def __init__(self, *parts: object) -> None:
        self.digest = hashlib.blake2b(repr(parts).encode()).digest()

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> Any:
        return np.frombuffer(self.digest, np.dtype(dtype).newbyteorder("<"), n_words).astype(dtype)


def _stream(*key: object) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(_Key(*key)))  # type: ignore[arg-type]


class Batch(NamedTuple):
    """Years `start` up to `stop` of one replicate: what a worker does at a time."""

    replicate: int
    start: int
    stop: int


@dataclass(frozen=True, eq=False)
class Sampling:
    seed: int
    years: int
    # The direction numbers of each name that Sobol points drive. Other names are sampled plainly.
    directions: Mapping[str, Bits]

    def length(self, replicate: int) -> int:
        return len(range(replicate, self.years, REPLICATES))

    def batches(self) -> list[Batch]:
        return [
            Batch(
                replicate, start, min(start + _LATER_BATCH if start else _FIRST_BATCH, self.length(replicate))
            )
            for start in (0, *range(_FIRST_BATCH, self.length(0), _LATER_BATCH))
            for replicate in range(REPLICATES)
            if start < self.length(replicate)
        ]

    def chunks(self, batch: Batch) -> Iterator["Draws"]:
        sobol = {
            name: SobolDimension(directions, _stream(self.seed, batch.replicate, name), CHUNK_BITS)
            for name, directions in self.directions.items()
        }
        for start in range(batch.start, batch.stop, CHUNK):
            yield Draws(self.seed, batch.replicate, start // CHUNK, min(CHUNK, batch.stop - start), sobol)


@dataclass(frozen=True, eq=False)
class Draws:
    """The random numbers of one chunk, of whose years the first `used` count."""

    seed: int
    replicate: int
    chunk: int
    used: int
    sobol: Mapping[str, SobolDimension]

    def stream(self, name: str, purpose: str) -> np.random.Generator:
        return _stream(self.seed, self.replicate, self.chunk, name, purpose)

    def normal(self, name: str) -> Floats:
        return np.asarray(ndtri(self.uniform(name)))

    def coarse_normal(self, name: str, out: Singles) -> None:
        if name in self.sobol:
            self.sobol[name].coarse_normal(self.chunk, out)
        else:
            self.stream(name, "normal").standard_normal(dtype=np.float32, out=out)

    def uniform(self, name: str) -> Floats:
        """Strictly between 0 and 1."""
        if name in self.sobol:
            return self.sobol[name].uniform(self.chunk)
        return np.asarray((self.stream(name, "uniform").integers(2**52, size=CHUNK) + 0.5) / 2**52)

    def year_numbers(self) -> Integers:
        """As stored: from 1."""
        first = self.chunk * CHUNK * REPLICATES + self.replicate + 1
        return np.arange(first, first + self.used * REPLICATES, REPLICATES, dtype=np.int64)


def sobol_directions(tiers: Iterable[tuple[int, Iterable[str]]], years: int) -> dict[str, Bits]:
    """A dimension for each name. Each tier, a number of dimensions and their names, follows the last.

    Early dimensions are the most even. Within a tier a name's hash picks its place, so that a new line or
    peril seldom moves the others.
    """
    places: dict[str, int] = {}
    first = 0
    for size, names in tiers:
        ordered = sorted(names)
        while size < len(ordered):
            size *= 2
        taken: set[int] = set()
        for name in ordered:
            place = int.from_bytes(_Key(name).digest) % size
            while place in taken:
                place = (place + 1) % size
            taken.add(place)
            places[name] = first + place
        first += size
    table = direction_numbers(first, max(CHUNK_BITS, ((years - 1) // REPLICATES).bit_length()))
    return {name: table[place] for name, place in places.items()}
