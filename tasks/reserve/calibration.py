"""From Mack's standard error to a lognormal wide enough for real outcomes. See docs/backtest.md."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from layercap.schemas.model.reserves import Calibration, PowerRule, ReserveBasis
from layercap.tasks.arrays import Floats

Horizon = Literal["ultimate", "one_year"]
HORIZONS: tuple[Horizon, ...] = ("ultimate", "one_year")

# Maximum-likelihood fits to the CAS Schedule P data valued at 1997 and 2007.
RULES: dict[tuple[ReserveBasis, Horizon], PowerRule] = {
    ("blend", "ultimate"): PowerRule(a=1.02, b=0.72, c=0.49),
    ("blend", "one_year"): PowerRule(a=0.97, b=0.84, c=0.46),
    ("paid", "ultimate"): PowerRule(a=1.09, b=0.67, c=0.70),
    ("paid", "one_year"): PowerRule(a=1.31, b=0.92, c=0.98),
    ("case_incurred", "ultimate"): PowerRule(a=0.84, b=0.57, c=1.30),
    ("case_incurred", "one_year"): PowerRule(a=1.08, b=0.77, c=0.63),
}
# The rules are fitted with Mack's coefficient of variation held in this range.
LOWEST_CV, HIGHEST_CV = 0.02, 1.0
# The lognormal's coefficient of variation where a triangle gives none: such a line is new or erratic.
ASSUMED_CV = 1.0
WORKERS_COMPENSATION_WIDENING = 1.3


def rule_for(basis: ReserveBasis, horizon: Horizon, own: Calibration) -> PowerRule:
    return getattr(own, horizon) or RULES[basis, horizon]


def calibrated_sigma(mack_cv: ArrayLike, rule: PowerRule, irregular_share: ArrayLike = 0.0) -> Floats:
    power = rule.a * np.clip(np.asarray(mack_cv, dtype=float), LOWEST_CV, HIGHEST_CV) ** rule.b
    return np.asarray(np.hypot(power, rule.c * np.asarray(irregular_share)))


def sigma_of(cv: ArrayLike) -> Floats:
    """The standard deviation of the logarithm of a lognormal."""
    return np.asarray(np.sqrt(np.log1p(np.square(cv))))


def cv_of(sigma: ArrayLike) -> Floats:
    return np.asarray(np.sqrt(np.expm1(np.square(sigma))))


def mu_of(mean: ArrayLike, sigma: ArrayLike) -> Floats:
    """The mean of the logarithm of a lognormal."""
    return np.asarray(np.log(mean) - np.square(sigma) / 2)


def percentile(outcome: ArrayLike, mean: ArrayLike, sigma: ArrayLike) -> Floats:
    """Where each outcome falls in its lognormal, from 0 to 1. With no spread, the mean is at a half."""
    with np.errstate(divide="ignore", invalid="ignore"):
        score = (np.log(np.maximum(outcome, 0)) - mu_of(mean, sigma)) / np.asarray(sigma)
    return np.asarray(ndtr(np.where(np.isnan(score), 0.0, score)))
