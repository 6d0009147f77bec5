"""Scrambled Sobol points.

SciPy supplies Joe and Kuo's direction numbers. The scramble is done here, because it must be keyed by
each dimension's name and any chunk must be reachable at once.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from layercap.tasks.arrays import Floats, Singles

Bits = NDArray[np.uint64]

_DIGITS = 52
_SCIPY_DIGITS = 30
# The coarse normal's cells, and how many at each end are too wide to stand for by their mean.
_COARSE_BITS = 13
_WIDE_CELLS = 16


@cache
def direction_numbers(dimensions: int, index_bits: int) -> Bits:
    """Dimensions by bits of the point's index."""
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions, scramble=False, bits=_SCIPY_DIGITS)
    directions = []
    for bit in range(index_bits):
        # SciPy walks in Gray-code order, where point 2**(bit + 1) - 1 is direction `bit` alone.
        sequence.fast_forward(2 ** (bit + 1) - 1 - sequence.num_generated)
        directions.append(sequence.random(1)[0])
    return np.array(np.ldexp(np.array(directions).T, _DIGITS), np.uint64)


class SobolDimension:
    """One dimension under Matoušek's linear scramble and a digital shift, served in chunks."""

    def __init__(self, directions: Bits, random: np.random.Generator, chunk_bits: int) -> None:
        noise = random.bit_generator.random_raw(_DIGITS + 1)
        digits = np.uint64(1) << np.arange(_DIGITS, dtype=np.uint64)
        columns = digits | (noise[1:] & (digits - np.uint64(1)))
        scrambled = np.bitwise_xor.reduce(columns * (directions[:, None] & digits != 0), axis=1)
        self._first = np.empty(2**chunk_bits, np.uint64)
        self._first[0] = noise[0] >> np.uint64(64 - _DIGITS)
        for bit in range(chunk_bits):
            np.bitwise_xor(self._first[: 2**bit], scrambled[bit], out=self._first[2**bit : 2 ** (bit + 1)])
        self._cells = (self._first >> np.uint64(_DIGITS - _COARSE_BITS)).astype(np.uint16)
        self._later: list[int] = scrambled[chunk_bits:].tolist()

    def _offset(self, chunk: int) -> int:
        offset = 0
        for bit in range(chunk.bit_length()):
            offset ^= self._later[bit] * (chunk >> bit & 1)
        return offset

    def uniform(self, chunk: int) -> Floats:
        return _open_unit(self._first ^ np.uint64(self._offset(chunk)))

    def coarse_normal(self, chunk: int, out: Singles) -> None:
        """Normal scores in 8,192 steps, exact in the tails: for draws that a finer one is added to."""
        offset = self._offset(chunk)
        _cell_means().take(self._cells ^ (offset >> _DIGITS - _COARSE_BITS), mode="clip", out=out)
        tails = np.isnan(out).nonzero()[0]
        out[tails] = ndtri(_open_unit(self._first[tails] ^ np.uint64(offset)))


def _open_unit(points: Bits) -> Floats:
    """Half a step is added, so that no point is 0 or 1."""
    return np.asarray((points.view(np.int64) + 0.5) * 2.0**-_DIGITS)


@cache
def _cell_means() -> Singles:
    cells = 2**_COARSE_BITS
    density = np.exp(-0.5 * ndtri(np.arange(cells + 1) / cells) ** 2) / np.sqrt(2 * np.pi)
    means: Singles = (-cells * np.diff(density)).astype(np.float32)
    means[:_WIDE_CELLS] = means[-_WIDE_CELLS:] = np.nan
    return means
