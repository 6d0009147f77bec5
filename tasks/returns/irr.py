"""Present values, and every internal rate of return of flows on any time grid."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.optimize import brentq

from layercap.tasks.arrays import Floats

# Roots are sought in the force of interest, ln(1 + rate). Flows that change sign several times have
# roots far out that mean nothing, so only -99% to 1,000% is searched. One change has just one root.
_WINDOW = (math.log(0.01), math.log(11))
_EVERYWHERE = (-30.0, 30.0)
# Relative to the largest flow, anything smaller is rounding left by the ledger's running sums.
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Irr:
    roots: tuple[float, ...]
    status: str

    @property
    def rate(self) -> float | None:
        return self.roots[0] if self.status == "unique" else None


def discounted(flows: Floats, times: Floats, rate: float, at: float = 0) -> Floats:
    """Each flow's value at time `at`, at an annual effective rate."""
    return flows * (1 + rate) ** (at - times)


def present_value(flows: Floats, times: Floats, rate: float, at: float = 0) -> float:
    return float(discounted(flows, times, rate, at).sum())


def find_irr(flows: Floats, times: Floats) -> Irr:
    """The rates at which the flows are worth nothing (Feldblum 1992, section VI).

    A root is `unique` only if the value falls through zero there, as an investment's does. If it rises,
    the owners are `borrowing` and a lower rate is better; if it only touches zero, the root is `multiple`.
    """
    times, position = np.unique(times, return_inverse=True)
    flows = np.bincount(position, flows).astype(float)
    real = np.abs(flows) > _ROUNDING * np.abs(flows).max()
    flows, times = flows[real], times[real]
    window = _EVERYWHERE if len(_sign_changes(flows)) == 1 else _WINDOW
    forces = _zeros(flows, times, window)
    roots = tuple(math.expm1(force) for force in forces)
    if len(roots) != 1:
        return Irr(roots, "multiple" if roots else "none")
    below, above = (_relative_value(edge, flows, times) > 0 for edge in window)
    return Irr(roots, "multiple" if below == above else "unique" if below else "borrowing")


def _sign_changes(flows: Floats) -> list[int]:
    signs = np.signbit(flows)
    return [int(index) for index in np.flatnonzero(signs[1:] != signs[:-1])]


def _relative_value(force: float, flows: Floats, times: Floats) -> float:
    """Present value over the present value of the absolute flows, which cannot overflow."""
    exponents = -force * times
    terms = flows * np.exp(exponents - exponents.max())
    return float(terms.sum() / np.abs(terms).sum())


def _zeros(flows: Floats, times: Floats, window: tuple[float, float]) -> list[float]:
    """Every zero in the window, by the argument that proves Descartes's rule of signs.

    Valued at a time between two flows of opposite sign, the sum has a derivative with one sign change
    fewer. The derivative's zeros cut the window into pieces that hold one zero at most (Rolle).
    """
    chain = []
    while changes := _sign_changes(flows):
        chain.append(flows)
        flows = flows * (times[changes[0] : changes[0] + 2].mean() - times)
        flows = flows / np.abs(flows).max()
    zeros: list[float] = []
    for level in reversed(chain):
        points = [(x, _relative_value(x, level, times)) for x in (window[0], *zeros, window[1])]
        points = [(x, 0.0 if abs(value) < _ROUNDING else value) for x, value in points]
        crossings = [
            float(brentq(_relative_value, left, right, args=(level, times), xtol=1e-14))
            for (left, at_left), (right, at_right) in pairwise(points)
            if at_left * at_right < 0
        ]
        zeros = sorted({*crossings, *(x for x, value in points if value == 0)})
    return zeros
