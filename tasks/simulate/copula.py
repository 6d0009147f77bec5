"""Standard normal scores joined by a normal or a t copula."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.special import gammainccinv, gammaincinv, ndtr, ndtri, stdtr, stdtrit

from layercap.tasks.arrays import Floats, Singles
from layercap.tasks.simulate.lookup import ScoreTable
from layercap.tasks.simulate.streams import CHUNK, Draws

# Names of the draws that all joined risks share.
COMMON = "(common factor)"
MIXING = "(mixing)"
# A reserve's weight in the typical total, against new business. It affects precision alone. The true sizes
# would be more precise, but then a change to one line would move every other line's years.
_RESERVE_WEIGHT = 2.0

# Gives a name's scores for the years of a chunk.
Scores = Callable[[str], Singles]


@dataclass(frozen=True, eq=False)
class Copula:
    names: tuple[str, ...]
    # Names by draws: each name's own, then the common one.
    loadings: Singles
    # None for the normal copula.
    degrees_of_freedom: float | None

    @classmethod
    def of(cls, names: tuple[str, ...], correlation: Floats, degrees_of_freedom: float | None) -> "Copula":
        """The names' own draws lose their part along a typical total, and one common draw takes its place.

        The symmetric root favours no name, and moves smoothly when a correlation does.
        """
        variances, axes = np.linalg.eigh(correlation)
        root = (axes * np.sqrt(np.maximum(variances, 0))) @ axes.T
        total = root @ np.array([_RESERVE_WEIGHT if name.endswith(".reserve") else 1.0 for name in names])
        # A perfect hedge leaves no total, and then no common draw.
        direction = total / length if (length := np.linalg.norm(total)) > 1e-6 else np.zeros(len(names))
        common = root @ direction
        loadings = np.column_stack([root - np.outer(common, direction), common])
        return cls(names, loadings.astype(np.float32), degrees_of_freedom)

    @cached_property
    def rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.names)}

    def scores(self, draws: Draws) -> Scores:
        independent = np.empty((len(self.names) + 1, CHUNK), np.float32)
        for name, own in zip(self.names, independent, strict=False):
            draws.coarse_normal(name, own)
        independent[-1] = draws.normal(COMMON)
        if self.degrees_of_freedom is None:
            joined = self.loadings @ independent
            return lambda name: joined[self.rows[name]]
        # The common draw is made a t variable, and the chi-squared that all share is drawn given it. A bad
        # year then depends mostly on one Sobol dimension, and not on two at once.
        to_t, to_chi_squared, to_normal = _t_tables(self.degrees_of_freedom)
        common = to_t(independent[-1])
        chi_squared = to_chi_squared(draws.normal(MIXING).astype(np.float32))
        stretch = np.sqrt((np.float32(self.degrees_of_freedom) + common**2) / chi_squared)
        independent[-1] = common / stretch
        joined = self.loadings @ independent
        return lambda name: to_normal(joined[self.rows[name]] * stretch)


@cache
def _t_tables(freedom: float) -> tuple[ScoreTable, ScoreTable, ScoreTable]:
    """Each works from the nearer tail, where probabilities are precise."""

    def to_t(score: Floats) -> Floats:
        return np.asarray(-np.sign(score) * stdtrit(freedom, ndtr(-np.abs(score))))

    def to_chi_squared(score: Floats) -> Floats:
        shape, tail = (freedom + 1) / 2, ndtr(-np.abs(score))
        return 2 * np.where(score < 0, gammaincinv(shape, tail), gammainccinv(shape, tail))

    def to_normal(t: Floats) -> Floats:
        return np.asarray(-np.sign(t) * ndtri(stdtr(freedom, -np.abs(t))))

    return ScoreTable(to_t, 4), ScoreTable(to_chi_squared, 4), ScoreTable(to_normal, 32)
