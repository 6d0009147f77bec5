"""Standard normal scores joined by a normal or a t copula."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri, stdtr

from layercap.tasks.arrays import Floats
from layercap.tasks.simulate.lookup import ScoreTable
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
            yield name, to_normal(score)


@cache
def _t_tables(freedom: float) -> tuple[ScoreTable, ScoreTable]:
    def log_stretch(score: Floats) -> Floats:
        """One over the root of a chi-squared variable per degree of freedom, precise in both tails."""
        tail = ndtr(-np.abs(score))
        gamma = np.where(score < 0, gammaincinv(freedom / 2, tail), gammainccinv(freedom / 2, tail))
        return np.asarray(-0.5 * np.log(2 * gamma / freedom))

    def to_normal(t: Floats) -> Floats:
        return np.asarray(-np.sign(t) * ndtri(stdtr(freedom, -np.abs(t))))

    return ScoreTable(log_stretch, 5), ScoreTable(to_normal, 32)
