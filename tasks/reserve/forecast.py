"""Development expected in each coming quarter (after Weissner and Beaudoin 1985)."""

from dataclasses import dataclass

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.reserve.mack import MackFit


@dataclass(frozen=True, eq=False)
class Forecast:
    """Origins by quarters after the diagonal, from one. NaN beyond the last age, and with no latest cell."""

    development: Floats
    variance: Floats


def forecast_development(fit: MackFit) -> Forecast:
    """Whole steps follow Mack's recursion. Within a step the factor grows geometrically."""
    grid, factors = fit.grid, fit.factors
    steps, quarters = len(grid.ages) - 1, grid.step // 3
    on_diagonal = ~np.isnan(fit.cells).all(axis=1) & (grid.ages[fit.column] == grid.age_now)
    amount, variance = np.where(on_diagonal, fit.latest, np.nan), np.zeros(len(fit.latest))
    amounts, variances = np.empty((2, len(amount), steps * quarters))
    part = np.arange(1, quarters + 1) / quarters
    by_step = np.column_stack([factors.factor, factors.sigma2, factors.variance])[:steps]
    by_step = np.vstack([by_step, np.full(3, np.nan)])
    for ahead in range(steps):
        factor, sigma2, factor_variance = by_step[np.minimum(fit.column + ahead, steps)].T[:, :, None]
        growth = np.where(factor > 0, np.abs(factor) ** part, 1 + part * (factor - 1))
        start, span = amount[:, None], slice(ahead * quarters, (ahead + 1) * quarters)
        amounts[:, span] = start * growth
        variances[:, span] = (
            growth**2 * variance[:, None]
            + part * sigma2 * np.abs(start)
            + (part * start) ** 2 * factor_variance
        )
        amount, variance = amounts[:, span.stop - 1], variances[:, span.stop - 1]
    return Forecast(amounts - fit.latest[:, None], variances)
