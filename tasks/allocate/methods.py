"""Turns the evidence of a set of years into each method's figure by unit, for runs and tables alike."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from layercap.schemas.model.capital import Basis, Capital
from layercap.tasks.allocate.layers import percentile_layers
from layercap.tasks.allocate.leverage import LEVERAGES, MOMENTS, Leverage, Terms, UndefinedError
from layercap.tasks.allocate.myers_read import from_moments
from layercap.tasks.arrays import Floats
from layercap.tasks.measures import Distribution, RiskMeasure

PERCENTILE_LAYER = "percentile_layer"
WEIGHTED = (PERCENTILE_LAYER, *LEVERAGES)
# Against the sum of their sizes, figures this small are rounding: a riskless unit gets exactly nothing.
_ROUNDING = 1e-10

# What each basis takes off a unit's claims before it slices layers, and before it counts capital.
_BASES: dict[Basis, tuple[str, str]] = {
    "excess_of_mean": ("mean", "mean"),
    "as_given": ("funds", "funds"),
    "gross_less_mean": ("nothing", "mean"),
    "gross_less_funds": ("nothing", "funds"),
}


@dataclass(eq=False)
class Evidence:
    """Units' amounts are claims, before funds. Totals are after funds."""

    settings: Capital
    totals: Distribution
    means: Floats
    funds: Floats
    liabilities: float
    surplus: float | None = None
    # Given when the last unit is the loss on them.
    assets: float | None = None
    # By method: the mean of weight times each unit's claims, and last of the weight alone.
    weighted: dict[str, Floats] = field(default_factory=dict)
    # For the methods that need them: each unit alone, all units, and all but each.
    alone: Sequence[Distribution] = ()
    together: Distribution | None = None
    without: Sequence[Distribution] = ()
    covariance: Floats | None = None

    def _taken_off(self, what: str) -> tuple[Floats, float]:
        """By unit, and the total at which the units come to that."""
        return {
            "mean": (self.means, self.totals.mean),
            "funds": (self.funds, 0.0),
            "nothing": (np.zeros(len(self.means)), -float(self.funds.sum())),
        }[what]

    @property
    def floors(self) -> Floats:
        return self._taken_off(_BASES[self.settings.basis][0])[0]

    @property
    def origins(self) -> Floats:
        return self._taken_off(_BASES[self.settings.basis][1])[0]

    @cached_property
    def terms(self) -> Terms:
        settings = self.settings
        measure = RiskMeasure(settings.measure, settings.target_level, settings.epd_ratio)
        floor, origin = (self._taken_off(what)[1] for what in _BASES[settings.basis])
        kreps = (settings.downside_power, settings.downside_slope, settings.regulator_fraction)
        return Terms(measure, measure.of(self.totals, self.liabilities), floor, origin, self.surplus, *kreps)

    def leverage(self, method: str) -> Leverage:
        if self.terms.total <= 0:
            raise UndefinedError("the capital is not positive")
        return (percentile_layers if method == PERCENTILE_LAYER else LEVERAGES[method])(
            self.totals, self.terms
        )

    def unscaled(self, method: str) -> Floats:
        """The method's own figure for each unit."""
        return _OTHERS[method](self) if method in _OTHERS else _weighted(self, method)


def above(weighted: Floats, reference: Floats) -> Floats:
    """Weighted claims, less the same weight of `reference`."""
    return weighted[..., :-1] - weighted[..., -1:] * reference


def _weighted(evidence: Evidence, method: str) -> Floats:
    if method not in evidence.weighted:
        raise UndefinedError("it has no weights")
    sums = evidence.weighted[method]
    if method == PERCENTILE_LAYER:
        return above(sums, evidence.floors) - (evidence.origins - evidence.floors)
    figures = above(sums, evidence.means if method in MOMENTS else evidence.origins)
    if method == "downside_power" and figures.sum() > 0:
        # Kreps reports the root, which is an amount again.
        figures *= figures.sum() ** (1 / (evidence.terms.downside_power + 1) - 1)
    return figures


def _standalone(measure: Callable[[Distribution, float], float]) -> Callable[[Evidence], Floats]:
    return lambda e: np.array([measure(unit, e.terms.measure.level) for unit in e.alone]) - e.origins


def increments(together: float, without: Floats, origins: Floats | float = 0.0) -> Floats:
    """What each unit adds to the measure of all the others."""
    return together - without - origins


def _incremental(evidence: Evidence) -> Floats:
    assert evidence.together is not None
    measure, owed = evidence.terms.measure, evidence.means.copy()
    if evidence.assets is not None:
        owed[-1] = 0
    without = [
        measure.of(rest, evidence.liabilities - own) for rest, own in zip(evidence.without, owed, strict=True)
    ]
    return increments(
        measure.of(evidence.together, evidence.liabilities), np.array(without), evidence.origins
    )


def _myers_read(evidence: Evidence) -> Floats:
    assert evidence.covariance is not None
    capital = evidence.terms.capital - evidence.totals.mean
    return from_moments(evidence.means, evidence.covariance, evidence.assets, capital)


_OTHERS: Mapping[str, Callable[[Evidence], Floats]] = {
    "standalone_var": _standalone(Distribution.var),
    "standalone_tvar": _standalone(Distribution.tvar),
    "incremental": _incremental,
    "myers_read": _myers_read,
}


def in_proportion(figures: Floats, total: float) -> Floats:
    """`total`, split as the figures are. Negative ones stay negative."""
    noise = _ROUNDING * np.abs(figures).sum()
    figures = np.where(np.abs(figures) > noise, figures, 0.0)
    if figures.sum() <= noise:
        raise UndefinedError("its figures for the units do not add to a positive amount")
    return np.asarray(total * (figures / figures.sum()))


def return_on_surplus(mean_loss: Floats, surplus: Floats) -> Floats:
    """Kreps's return by unit. A hedge's is the cost of the surplus that it releases."""
    return -mean_loss / np.where(surplus != 0, surplus, np.nan)


def risk_load(capital: Floats, cost_of_capital: float) -> Floats:
    """Bodoff's load on capital above the mean. The load itself stands in for part of that capital."""
    return capital * cost_of_capital / (1 + cost_of_capital)
