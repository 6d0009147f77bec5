"""Allocation methods that are a weight for each year, set by the year's total alone (Kreps 2005).

A method is one function here and its name in the model's schema. It gets the distribution of totals and
returns the weight as a function of a total. That function goes to the workers, so it holds few numbers,
and names no module: cloudpickle would search all that are imported for its submodules.
"""

from collections.abc import Callable
from dataclasses import dataclass

from layercap.tasks.arrays import Floats
from layercap.tasks.measures import Distribution, RiskMeasure

Leverage = Callable[[Floats], Floats]


class UndefinedError(ArithmeticError):
    """The method has no answer for these losses. The message says why, as a clause."""


@dataclass(frozen=True)
class Terms:
    """What a method needs besides the totals."""

    measure: RiskMeasure
    # The measure of the totals.
    capital: float
    # The total at which the basis starts its layers, and the one above which it counts capital.
    floor: float
    origin: float
    surplus: float | None
    downside_power: float
    downside_slope: float
    regulator_fraction: float
    # Kreps's window around VaR, as a share of its distance from the origin.
    window: float = 0.01

    @property
    def total(self) -> float:
        return self.capital - self.origin


def _beyond(totals: Distribution, threshold: float, inclusive: bool = False) -> Leverage:
    chance = totals.exceedance(threshold, inclusive)
    if not chance:
        raise UndefinedError("no year lies beyond its threshold")
    return lambda x: (x >= threshold if inclusive else x > threshold) / chance


def co_tvar(totals: Distribution, terms: Terms) -> Leverage:
    """The worst 1 - level of probability. Years tied at VaR share what the worse ones leave of it."""
    var, tail = totals.var(terms.measure.level), 1 - terms.measure.level
    worse = totals.exceedance(var)
    at_var = max(0.0, 1 - worse / tail) / (totals.exceedance(var, inclusive=True) - worse)
    return lambda x: (x > var) / tail + (x == var) * at_var


def co_var(totals: Distribution, terms: Terms) -> Leverage:
    var = totals.var(terms.measure.level)
    low, high = (var + side * terms.window * abs(var - terms.origin) for side in (-1, 1))
    chance = totals.exceedance(low, inclusive=True) - totals.exceedance(high)
    return lambda x: ((x >= low) & (x <= high)) / chance


def co_tvar_inclusive(totals: Distribution, terms: Terms) -> Leverage:
    """Bodoff's co-TVaR: every year at or beyond VaR, however much probability that is."""
    return _beyond(totals, totals.var(terms.measure.level), inclusive=True)


def co_var_inclusive(totals: Distribution, terms: Terms) -> Leverage:
    """Bodoff's co-VaR: those years count by probability alone, and each is split by its losses."""
    var, origin, beyond = totals.var(terms.measure.level), terms.origin, co_tvar_inclusive(totals, terms)
    if var <= origin:
        raise UndefinedError("VaR is not above the point that capital is counted from")
    return lambda x: beyond(x) * (var - origin) / (x.clip(min=var) - origin)


def regulator(totals: Distribution, terms: Terms) -> Leverage:
    """Years that lose more than a fraction of surplus or, where that is not given, of the capital."""
    if terms.surplus is None:
        return _beyond(totals, terms.origin + terms.regulator_fraction * terms.total)
    return _beyond(totals, terms.regulator_fraction * terms.surplus)


def downside_deviation(totals: Distribution, terms: Terms) -> Leverage:
    return _beyond(totals, totals.mean)


def covariance(totals: Distribution, terms: Terms) -> Leverage:
    mean, scale = totals.mean, terms.surplus or terms.total
    return lambda x: (x - mean) / scale


def semivariance(totals: Distribution, terms: Terms) -> Leverage:
    both_sides = covariance(totals, terms)
    return lambda x: both_sides(x).clip(min=0)


def linear_downside(totals: Distribution, terms: Terms) -> Leverage:
    mean, slope = totals.mean, terms.downside_slope / (terms.surplus or terms.total)
    return lambda x: (x > mean) * (1 + slope * (x - mean))


def downside_power(totals: Distribution, terms: Terms) -> Leverage:
    mean, power, beyond = totals.mean, terms.downside_power, _beyond(totals, totals.mean)
    return lambda x: beyond(x) * abs(x - mean) ** power


# Conditional means, which are measured from the basis's origin.
CONDITIONAL_MEANS = {
    method.__name__: method
    for method in (co_tvar, co_var, co_tvar_inclusive, co_var_inclusive, regulator, downside_deviation)
}
# Moments, which are about the mean on any basis.
MOMENTS = {method.__name__: method for method in (covariance, semivariance, linear_downside, downside_power)}
LEVERAGES = CONDITIONAL_MEANS | MOMENTS
