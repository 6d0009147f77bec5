"""Standard normal scores joined by a normal or a t copula."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri, stdtr

from layercap.tasks.arrays import Floats
from layercap.tasks.simulate.lookup import SmoothCurve
from layercap.tasks.simulate.streams import CHUNK, Draws

# Names of the draws that all joined risks share.
COMMON = "(common factor)"
MIXING = "(mixing)"


@dataclass(frozen=True, eq=False)
class Copula:
    names: tuple[str, ...]
    # Names by draws: each name's own, then the common one.
    loadings: Floats
    # None for the normal copula.
    degrees_of_freedom: float | None

    @classmethod
    def of(cls, names: tuple[str, ...], correlation: Floats, degrees_of_freedom: float | None) -> "Copula":
        """The mean of the names' own draws is replaced by one common draw, which Sobol points stratify best.

        The symmetric root treats all names alike, and moves smoothly when a correlation does.
        """
        variances, axes = np.linalg.eigh(correlation)
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        even = np.full(len(names), max(len(names), 1) ** -0.5)
        common = root @ even
        return cls(names, np.column_stack([root - np.outer(common, even), common]), degrees_of_freedom)

    def scores(self, draws: Draws) -> Iterator[tuple[str, Floats]]:
        independent = np.empty((len(self.names) + 1, CHUNK))
        for row, name in enumerate((*self.names, COMMON)):
            independent[row] = draws.normal(name)
        joined = zip(self.names, self.loadings @ independent, strict=True)
        if self.degrees_of_freedom is None:
            yield from joined
            return
        log_stretch, to_normal = _t_tables(self.degrees_of_freedom)
        stretch = np.exp(log_stretch(draws.normal(MIXING)))
        for name, score in joined:
            score *= stretch
            yield name, to_normal(np.arcsinh(score, out=score))


def gamma_quantile(shape: float, score: Floats) -> Floats:
    """The gamma quantile that matches a normal score, precise in both tails and never zero."""
    tail = ndtr(-np.abs(score))
    quantile = np.where(score < 0, gammaincinv(shape, tail), gammainccinv(shape, tail))
    return np.asarray(np.maximum(quantile, np.finfo(float).tiny))


@cache
def _t_tables(freedom: float) -> tuple[SmoothCurve, SmoothCurve]:
    def log_stretch(score: Floats) -> Floats:
        return -0.5 * np.log(2 * gamma_quantile(freedom / 2, score) / freedom)

    def to_normal(stretched: Floats) -> Floats:
        # A score beyond 12 has no chance of being drawn; the floor only keeps the table finite.
        tail = np.maximum(stdtr(freedom, -np.sinh(np.abs(stretched))), ndtr(-12.0))
        return np.asarray(-np.sign(stretched) * ndtri(tail))

    return SmoothCurve(log_stretch, 9), SmoothCurve(to_normal, 24)
