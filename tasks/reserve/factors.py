"""Chain-ladder factors and their variances (Mack 1993, sections 2 and 3)."""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.reserves import LastSigma
from layercap.tasks.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Factors:
    """One entry for each step from an age to the next. A tail is one more step, with no links."""

    factor: Floats
    sigma2: Floats
    # The variance of the estimate of `factor`.
    variance: Floats
    # What the step's links add to at their start.
    volume: Floats
    links: Integers

    @property
    def to_ultimate(self) -> Floats:
        return np.cumprod(self.factor[::-1], dtype=np.float64)[::-1]

    def with_step(self, factor: float, sigma: float, se: float) -> "Factors":
        # The volume that would give this standard error sets how much next year's data can move the factor.
        volume = (sigma / se) ** 2 if se > 0 else 0.0
        return Factors(
            np.append(self.factor, factor),
            np.append(self.sigma2, sigma**2),
            np.append(self.variance, se**2),
            np.append(self.volume, volume),
            np.append(self.links, 0),
        )


def usable_links(cells: Floats) -> Flags:
    """The links that have both ends and start above zero. `cells` is origins by ages, NaN where absent."""
    return np.asarray((cells[:, :-1] > 0) & ~np.isnan(cells[:, 1:]))


def estimate_factors(cells: Floats, used: Flags, last_sigma: LastSigma = "mack") -> Factors:
    """Volume-weighted factors over the `used` links. A step with none has a factor of 1, known exactly."""
    start, end = np.where(used, cells[:, :-1], 0.0), np.where(used, cells[:, 1:], 0.0)
    volume, links = start.sum(axis=0), used.sum(axis=0)
    divisor = np.where(links > 0, volume, 1.0)
    factor = np.where(links > 0, end.sum(axis=0) / divisor, 1.0)
    residual = end - factor * start
    # Equal link ratios leave rounding noise, which a fit to ln(sigma) would take for a tiny sigma.
    residual[np.abs(residual) <= 1e-13 * np.abs(end)] = 0.0
    squares = (residual**2 / np.where(used, start, 1.0)).sum(axis=0)
    sigma2 = _fill_variances(squares / np.maximum(links - 1, 1), links > 1, last_sigma)
    return Factors(factor, sigma2, np.where(links > 0, sigma2 / divisor, 0.0), volume, links)


def extrapolate_last_variance(second_last: float, last: float) -> float:
    """Variance for an age with a single link ratio (Mack 1993, section 3)."""
    if second_last == 0:
        return 0.0
    return min(last**2 / second_last, second_last, last)


def log_line(values: Floats, keep: Flags) -> tuple[float, float]:
    """Intercept and slope of the least-squares line through ln(values) against position."""
    position, logs = np.flatnonzero(keep), np.log(values[keep])
    centred = position - position.mean()
    slope = float(centred @ logs / (centred @ centred))
    return float(logs.mean() - slope * position.mean()), slope


def _fill_variances(sigma2: Floats, estimated: Flags, rule: LastSigma) -> Floats:
    positive = estimated & (sigma2 > 0)
    gaps = np.flatnonzero(~estimated)
    if rule == "log-linear" and positive.sum() >= 2:
        intercept, slope = log_line(sigma2, positive)
        # A steep line through a few ages must not run away beyond them.
        sigma2[gaps] = np.exp(np.minimum(intercept + slope * gaps, np.log(sigma2.max())))
        return sigma2
    for step in gaps:
        if step >= 2:
            sigma2[step] = extrapolate_last_variance(sigma2[step - 2], sigma2[step - 1])
        else:
            sigma2[step] = sigma2[0] if step else sigma2[np.argmax(estimated)]
    return sigma2
