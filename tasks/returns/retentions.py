"""How much of each large loss a profit centre keeps, and what it pays the pool (Butsic 1985).

He derives his rules for a Pareto. They are stated here in limited moments, which gives his formulas for
that curve and holds for any other, capped or not.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import exprel, gammainc, gammaincc, ndtr

from layercap.schemas.model.profit_centres import RetentionRule
from layercap.schemas.model.section import LARGEST_AMOUNT
from layercap.tasks.returns.business import Row
from layercap.tasks.simulate.severity import Gamma, GeneralisedPareto, Lognormal, Severity

# Below this a generalised Pareto's formula loses more to rounding than the exponential's is wrong by.
_EXPONENTIAL = 1e-8


def excess(severity: Severity, retention: float) -> float:
    """The mean part of a loss above the retention."""
    return max(severity.limited_mean() - severity.limited_mean(retention), 0.0)


def limited_square(severity: Severity, limit: float = math.inf) -> float:
    """The mean square of the smaller of the loss and `limit`, which may be infinite."""
    curve, limit = severity.curve, min(limit, severity.cap)
    if isinstance(curve, GeneralisedPareto):
        return _pareto_square(curve, limit)
    if isinstance(curve, Lognormal):
        whole = math.exp(2 * curve.mu + 2 * curve.sigma**2)
        if not curve.sigma or math.isinf(limit):
            return min(whole, limit**2)
        score = (math.log(limit) - curve.mu) / curve.sigma
        return float(whole * ndtr(score - 2 * curve.sigma) + limit**2 * ndtr(-score))
    if isinstance(curve, Gamma):
        whole, scaled = curve.shape * (curve.shape + 1) * curve.scale**2, limit / curve.scale
        if math.isinf(limit):
            return whole
        return float(whole * gammainc(curve.shape + 2, scaled) + limit**2 * gammaincc(curve.shape, scaled))
    return float(np.square(np.minimum(curve.largest_first, limit)).mean())


def _pareto_square(curve: GeneralisedPareto, limit: float) -> float:
    start, scale, shape = curve.threshold, curve.scale, curve.shape
    if limit <= start:
        return limit**2
    reach = (limit - start) / scale
    if math.isinf(limit) or shape * reach <= -1:
        above = 1 / ((1 - shape) * (1 - 2 * shape)) if shape < 0.5 else math.inf
    elif abs(shape) < _EXPONENTIAL:
        above = float(gammainc(2, reach))
    else:
        hazard = math.log1p(shape * reach) / shape
        above = hazard * float(exprel((2 * shape - 1) * hazard) - exprel((shape - 1) * hazard)) / shape
    return start * (2 * curve.limited_mean(limit) - start) + 2 * scale**2 * above


def scaled_retention(severity: Severity, smallest: float, size: float, rule: RetentionRule) -> float | None:
    """The retention of a centre `size` times the one that keeps `smallest`; None if it should keep all.

    `equal_variance` gives both the same variance of loss ratio. `credibility` weighs that variance against
    the error of the charge, which is least when retention is in proportion to the expected charge.
    """
    if size == 1:
        return smallest
    if rule == "equal_variance":
        wanted = size * limited_square(severity, smallest)
        if limited_square(severity) <= wanted:
            return None
        return _root_above(smallest, lambda retention: limited_square(severity, retention) - wanted)
    ceded = excess(severity, smallest)
    if not ceded:
        return None
    return _root_above(smallest, lambda limit: limit * ceded - smallest * size * excess(severity, limit))


def _root_above(low: float, gap: Callable[[float], float]) -> float | None:
    while low < LARGEST_AMOUNT:
        if gap(2 * low) >= 0:
            return float(brentq(gap, low, 2 * low, xtol=1e-14 * low))
        low *= 2
    return None


def pool_terms(severity: Severity, count: float, retention: float | None) -> Row:
    """The cost of a retention, and the variance it leaves, for a Poisson number of losses."""
    limit = math.inf if retention is None else retention
    terms: Row = {
        "claim_count": count,
        "retention": retention,
        "retained_losses": count * severity.limited_mean(limit),
        "charge": count * excess(severity, limit),
    }
    if 0 < (whole := limited_square(severity)) < math.inf:
        terms["variance_kept"] = limited_square(severity, limit) / whole
        terms["frequency_share"] = severity.limited_mean() ** 2 / whole
    return terms
