"""The calibration's constants: the spread they give each case, and their maximum-likelihood fit."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from layercap.schemas.model.reserves import Calibration, PowerRule
from layercap.tasks.arrays import Floats
from layercap.tasks.reserve.backtest_cases import LOSS_RATIO
from layercap.tasks.reserve.calibration import (
    ASSUMED_CV,
    HORIZONS,
    RULES,
    calibrated_sigma,
    mu_of,
    rule_for,
    sigma_of,
    widening_for,
)
from layercap.tasks.reserve.loss_ratio import loss_ratio_cv, systemic_cv

# Fewer cases than this cannot tell two constants apart.
FEWEST_CASES = 20
# A lognormal cannot give an outcome of zero or less, so the likelihood takes those at this share of the mean.
_FLOOR = 0.01


def reserve_sigma(cases: pd.DataFrame, rule: PowerRule, widening: ArrayLike = 1.0) -> Floats:
    fitted = np.asarray(widening) * calibrated_sigma(cases["cv"], rule)
    return np.where(np.isnan(fitted), sigma_of(ASSUMED_CV), fitted)


def power_sigma(cases: pd.DataFrame, a: float, b: float) -> Floats:
    return reserve_sigma(cases, PowerRule(a=a, b=b))


def with_sigmas(cases: pd.DataFrame, constants: Calibration) -> pd.DataFrame:
    """The cases with the calibrated sigma on each centre, and the power rule's with no other help."""
    ratios = cases[cases["target"] == LOSS_RATIO]
    parts = [ratios.assign(sigma=sigma_of(loss_ratio_cv(ratios["cv"], systemic_cv(constants))))]
    for basis, horizon in RULES:
        part = cases[(cases["target"] == horizon) & (cases["basis"] == basis)]
        rule = rule_for(basis, horizon, constants)
        widening, irregular = (widening_for(horizon, constants, flag) for flag in (False, True))
        sigmas = {
            "sigma": reserve_sigma(part, rule, np.where(part["irregular"], irregular, widening)),
            "booked_sigma": reserve_sigma(part, rule, widening),
            "bare_sigma": widening * calibrated_sigma(part["se"] / part["projected"], rule),
        }
        parts.append(part.assign(**sigmas))
    return pd.concat(parts)


def log_loss(cases: pd.DataFrame, sigma: ArrayLike) -> Floats:
    """Minus the log-likelihood of each outcome, less terms that are the same under every model."""
    share = np.maximum(cases["outcome"].to_numpy() / cases["mean"].to_numpy(), _FLOOR)
    sigma = np.asarray(sigma)
    return np.asarray(np.log(sigma) + ((np.log(share) - mu_of(1.0, sigma)) / sigma) ** 2 / 2)


def best_fit(
    cases: pd.DataFrame,
    sigma: Callable[..., ArrayLike],
    start: Sequence[float],
    bounds: Sequence[tuple[float, float]],
) -> list[float]:
    """The arguments after the cases at which `sigma(cases, ...)` makes the outcomes likeliest."""
    # Only a refit needs it, and it takes longer to import than a back-test takes to score.
    from scipy.optimize import minimize

    def loss(values: Floats) -> float:
        return float(log_loss(cases, sigma(cases, *values)).sum())

    return [float(value) for value in minimize(loss, np.array(start), bounds=bounds, method="L-BFGS-B").x]


def fit_constants(cases: pd.DataFrame) -> Calibration:
    """Each constant that `cases` are enough to fit; the others are left unset."""
    rules: dict[str, PowerRule] = {}
    for horizon in HORIZONS:
        part = cases[(cases["target"] == horizon) & (cases["group"] == "validated")]
        if len(part) >= FEWEST_CASES:
            a, b = best_fit(part, power_sigma, [1, 0.7], [(0.01, 3), (0, 2)])
            rules[horizon] = PowerRule(a=a, b=b)
    ratios, systemic = cases[cases["target"] == LOSS_RATIO], None
    if len(ratios) >= FEWEST_CASES:
        (systemic,) = best_fit(
            ratios, lambda x, cv: sigma_of(loss_ratio_cv(x["cv"], cv)), [0.2], [(0.001, 1)]
        )
    return Calibration(
        ultimate=rules.get("ultimate"), one_year=rules.get("one_year"), loss_ratio_systemic_cv=systemic
    )
