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
    ("blend", "ultimate"): PowerRule(a=1.02, b=0.72),
    ("blend", "one_year"): PowerRule(a=0.97, b=0.84),
    ("paid", "ultimate"): PowerRule(a=1.09, b=0.67),
    ("paid", "one_year"): PowerRule(a=1.31, b=0.92),
    ("case_incurred", "ultimate"): PowerRule(a=0.84, b=0.57),
    ("case_incurred", "one_year"): PowerRule(a=1.08, b=0.77),
}
# The rules are fitted with Mack's coefficient of variation held in this range.
LOWEST_CV, HIGHEST_CV = 0.02, 1.0
# The lognormal's coefficient of variation where a triangle gives none: such a line is new or erratic.
ASSUMED_CV = 1.0
# Multiples of the sigma that score better out of sample.
IRREGULAR_WIDENING, WORKERS_COMPENSATION_WIDENING = 1.3, 1.2


def rule_for(basis: ReserveBasis, horizon: Horizon, own: Calibration) -> PowerRule:
    return getattr(own, horizon) or RULES[basis, horizon]


def widening_for(horizon: Horizon, own: Calibration, irregular_mean: bool) -> float:
    """`irregular_mean` is for a mean that the chain ladder takes from zero or negative cells."""
    return own.widening or (IRREGULAR_WIDENING if irregular_mean and horizon == "ultimate" else 1.0)


def calibrated_sigma(mack_cv: ArrayLike, rule: PowerRule) -> Floats:
    return np.asarray(rule.a * np.clip(np.asarray(mack_cv, dtype=float), LOWEST_CV, HIGHEST_CV) ** rule.b)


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
