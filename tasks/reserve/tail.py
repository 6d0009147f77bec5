"""Development beyond the last age, as one more step (Mack 1999, section 3)."""

import math

import numpy as np

from layercap.schemas.model.reserves import LARGEST_TAIL, StatedTail, Tail
from layercap.tasks.arrays import Floats
from layercap.tasks.reserve.factors import Factors, log_line

_FEWEST_POINTS = 3
# A fitted tail multiplies this many further factors, by when any usable decay has died away.
_FITTED_STEPS = 400


class TailError(ValueError):
    """The triangle cannot supply what the tail leaves out. The message is the cause."""


def add_tail(factors: Factors, tail: Tail | None) -> Factors:
    """`factors` with the tail's step. Its sigma and standard error, unless stated, follow the others'."""
    if tail is None or tail == 1:
        return factors
    if isinstance(tail, str):
        tail = _fitted_factor(factors)
    stated = tail if isinstance(tail, StatedTail) else StatedTail(factor=tail)
    sigma, se = stated.sigma, stated.se
    if sigma is None:
        sigma = _read_off(np.sqrt(factors.sigma2), _position(factors, stated.factor))
    if se is None:
        se = _read_off(np.sqrt(factors.variance), _position(factors, stated.factor))
    return factors.with_step(stated.factor, sigma, se)


def _decay(factors: Factors) -> tuple[float, float]:
    """The line through ln(f − 1)."""
    rising = factors.factor > 1
    if rising.sum() < _FEWEST_POINTS:
        raise TailError("fewer than three factors are above 1")
    intercept, slope = log_line(factors.factor - 1, rising)
    if slope >= 0:
        raise TailError("the factors do not fall with age")
    return intercept, slope


def _fitted_factor(factors: Factors) -> float:
    intercept, slope = _decay(factors)
    beyond = len(factors.factor) + np.arange(_FITTED_STEPS)
    log_factor = np.log1p(np.exp(intercept + slope * beyond)).sum()
    if log_factor > math.log(LARGEST_TAIL):
        raise TailError(f"the factors fall so slowly that the tail would be above {LARGEST_TAIL:g}")
    return math.exp(log_factor)


def _position(factors: Factors, tail: float) -> float:
    """The step at which the factors' decay passes the tail factor."""
    if tail <= 1:
        raise TailError("a tail of 1 or less has no place among the factors above 1")
    intercept, slope = _decay(factors)
    return (math.log(tail - 1) - intercept) / slope


def _read_off(values: Floats, position: float) -> float:
    if (values > 0).sum() < _FEWEST_POINTS:
        raise TailError("fewer than three ages have a sigma above 0")
    intercept, slope = log_line(values, values > 0)
    if intercept + slope * position > math.log(10 * values.max()):
        raise TailError("the tail lies far outside the triangle's own factors")
    return math.exp(intercept + slope * position)
