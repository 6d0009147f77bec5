"""Myers and Read's allocation, in the form of Goldfarb (2010): each line adds equally to the default put."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtr

from layercap.tasks.allocate.leverage import UndefinedError
from layercap.tasks.arrays import Floats


class MyersRead(NamedTuple):
    cov_with_total: Floats
    liability_volatility: float
    ratio_volatility: float
    d1: float
    d2: float
    put: float
    delta: float
    vega: float
    capital_ratio: Floats
    capital: Floats


def myers_read(liabilities: Floats, covariance: Floats, capital: float) -> MyersRead:
    """`covariance` is of the logs of the liabilities and, last, of the assets."""
    weights, ratio = liabilities / liabilities.sum(), capital / liabilities.sum()
    with_total, with_assets = covariance[:-1, :-1] @ weights, covariance[:-1, -1]
    variance, shared = float(weights @ with_total), float(weights @ with_assets)
    volatility = math.sqrt(max(0, variance + covariance[-1, -1] - 2 * shared))
    if not volatility or ratio <= -1:
        raise UndefinedError("assets never fall short of the liabilities, or always do")
    d1 = math.log1p(ratio) / volatility + volatility / 2
    d2 = d1 - volatility
    log_vega = -(d2**2 + math.log(2 * math.pi)) / 2
    # Vega over delta, in logs because both vanish far out of the money.
    exchange = math.exp(log_vega - log_ndtr(-d1))
    ratios = ratio + exchange * ((with_total - variance) - (with_assets - shared)) / volatility
    put, delta = float(ndtr(-d2) - (1 + ratio) * ndtr(-d1)), -float(ndtr(-d1))
    return MyersRead(
        with_total,
        math.sqrt(variance),
        volatility,
        d1,
        d2,
        put,
        delta,
        math.exp(log_vega),
        ratios,
        ratios * liabilities,
    )


def from_moments(claims: Floats, covariance: Floats, assets: float | None, capital: float) -> Floats:
    """Each unit's capital, from the means and covariance of simulated amounts.

    With `assets`, the last unit is their loss, and gets nothing. The total is matched to a lognormal, which
    keeps covariances additive where a unit is a recovery, or is far from lognormal itself.
    """
    count = len(claims) - (assets is not None)
    owed = np.flatnonzero(claims[:count])
    total = claims[owed].sum()
    if total <= 0:
        raise UndefinedError("the expected claims are not positive")
    cv_squared = covariance[np.ix_(owed, owed)].sum() / total**2
    to_log = math.sqrt(math.log1p(cv_squared) / cv_squared) if cv_squared > 0 else 1.0
    scale = np.append(to_log / claims[owed], -1 / assets if assets else 0)
    rows = np.append(owed, len(claims) - 1)
    allocated = np.zeros(len(claims))
    allocated[owed] = myers_read(
        claims[owed], covariance[np.ix_(rows, rows)] * np.outer(scale, scale), capital
    ).capital
    return allocated
