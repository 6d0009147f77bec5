"""Scrambled Sobol points, as the bits of floating-point numbers.

SciPy supplies Joe and Kuo's direction numbers. The scramble is done here, because it must be keyed by
each dimension's name and any chunk must be reachable at once.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from layercap.tasks.arrays import Floats

Bits = NDArray[np.uint64]

_DIGITS = 52
_SCIPY_DIGITS = 30
# A point u is held as the double (1 + u) * _CELLS, so its whole part indexes the table of normal quantiles.
_CELLS = 2**13
_EXPONENT = np.array(float(_CELLS)).view(np.uint64)
# The quantile bends too fast to interpolate in this many cells at each end. Elsewhere the error is
# below 2e-5, and it averages 1e-7.
_STEEP_CELLS = 48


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
    return (np.array(directions).T * 2.0**_DIGITS).astype(np.uint64)


class SobolDimension:
    """One dimension under Matoušek's linear scramble and a digital shift, served in chunks."""

    def __init__(self, directions: Bits, random: np.random.Generator, chunk_bits: int) -> None:
        noise = random.bit_generator.random_raw(_DIGITS + 1)
        digits = np.uint64(1) << np.arange(_DIGITS, dtype=np.uint64)
        columns = digits | (noise[1:] & (digits - np.uint64(1)))
        scrambled = np.bitwise_xor.reduce(columns * (directions[:, None] & digits != 0), axis=1)
        self._first = np.empty(2**chunk_bits, np.uint64)
        self._first[0] = noise[0] >> np.uint64(64 - _DIGITS) | _EXPONENT
        for bit in range(chunk_bits):
            np.bitwise_xor(self._first[: 2**bit], scrambled[bit], out=self._first[2**bit : 2 ** (bit + 1)])
        self._later: list[int] = scrambled[chunk_bits:].tolist()

    def _places(self, chunk: int) -> Floats:
        offset = 0
        for bit in range(chunk.bit_length()):
            offset ^= self._later[bit] * (chunk >> bit & 1)
        return (self._first ^ np.uint64(offset)).view(np.float64)

    def uniform(self, chunk: int) -> Floats:
        return _open_unit(self._places(chunk))

    def normal(self, chunk: int) -> Floats:
        intercept, slope = _normal_table()
        places = self._places(chunk)
        cell = places.astype(np.int64)
        normal = slope.take(cell, mode="clip")
        normal *= places
        normal += intercept.take(cell, mode="clip")
        steep = np.flatnonzero(np.isnan(normal))
        normal[steep] = ndtri(_open_unit(places[steep]))
        return normal


def _open_unit(places: Floats) -> Floats:
    """Half a step is added, so that no point is 0 or 1."""
    return places / _CELLS - (1 - 2.0 ** -(_DIGITS + 1))


@cache
def _normal_table() -> tuple[Floats, Floats]:
    places = np.arange(2 * _CELLS + 1)
    quantiles = np.full(len(places), np.nan)
    gentle = slice(_CELLS + _STEEP_CELLS, 2 * _CELLS - _STEEP_CELLS + 1)
    quantiles[gentle] = ndtri(places[gentle] / _CELLS - 1)
    slope = np.diff(quantiles)
    return quantiles[:-1] - slope * places[:-1], slope
