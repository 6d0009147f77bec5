"""Scrambled Sobol points, as the bits of floating-point numbers.

SciPy supplies Joe and Kuo's direction numbers. The scramble is done here, because it must be keyed by
each dimension's name and any chunk must be reachable at once.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from layercap.tasks.arrays import Floats
from layercap.tasks.simulate.lookup import Interpolation

Bits = NDArray[np.uint64]

_DIGITS = 52
_SCIPY_DIGITS = 30
# A point u is held as the double (1 + u) * _CELLS, so its whole part indexes the table of normal quantiles.
_CELLS = 2**13
_EXPONENT = np.array(float(_CELLS)).view(np.uint64)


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
    return np.ldexp(np.array(directions).T, _DIGITS).astype(np.uint64)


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
        places = self._places(chunk)
        return _normal_table().at(places, places.astype(np.int64))


def _open_unit(places: Floats) -> Floats:
    """Half a step is added, so that no point is 0 or 1."""
    return places / _CELLS - (1 - 2.0 ** -(_DIGITS + 1))


@cache
def _normal_table() -> Interpolation:
    """The error averages 1e-7; it nears the tolerance only beyond two and a half standard deviations."""
    edges = np.arange(2.0 * _CELLS + 1)
    return Interpolation(lambda places: ndtri(_open_unit(places)), edges, absolute=2e-5)
