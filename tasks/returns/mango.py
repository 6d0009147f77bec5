"""Catastrophe risk loads by account (Mango 1998, An Application of Game Theory).

Events are independent, each comes at most once a year, and each costs an account a fixed amount.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from layercap.schemas.model.catastrophes import LoadMode, LoadRule
from layercap.tasks.arrays import Floats


@dataclass(frozen=True, eq=False)
class Portfolio:
    # Each event's chance of happening in a year.
    probability: Floats
    # Accounts, in their order of entry, by events. No stored entry is zero.
    loss: csr_array

    @property
    def spread(self) -> Floats:
        """The variance of each event's count."""
        return self.probability * (1 - self.probability)

    @property
    def means(self) -> Floats:
        return np.asarray(self.loss @ self.probability)

    @property
    def variances(self) -> Floats:
        return np.asarray(self.loss.power(2) @ self.spread)

    @property
    def variance(self) -> float:
        """Of all accounts together (Mango, Exhibit 1)."""
        return float((self.spread * self.loss.sum(axis=0) ** 2).sum())

    @property
    def sd(self) -> float:
        return math.sqrt(self.variance)


@dataclass(frozen=True, eq=False)
class Loads:
    marginal: Floats
    multiplier: float

    @property
    def risk_load(self) -> Floats:
        return self.marginal * self.multiplier


def sd_multiplier(required_return: float, standard_deviations: float) -> float:
    """The load per unit of standard deviation at which the surplus behind it earns the return."""
    return required_return * standard_deviations / (1 + required_return)


def risk_loads(portfolio: Portfolio, rule: LoadRule, mode: LoadMode, per_sd: float) -> Loads:
    """The rules on variance are scaled to give the whole portfolio the load it has on standard deviation."""
    marginal = _RULES[rule](portfolio, mode)
    if rule == "marginal_surplus":
        return Loads(marginal, per_sd)
    sd = portfolio.sd
    return Loads(marginal, per_sd / sd if sd else 0.0)


def covariances(portfolio: Portfolio, mode: LoadMode) -> Floats:
    """Each account's covariance with the accounts that it is priced against."""
    loss, spread = portfolio.loss, portfolio.spread
    held = np.zeros(len(spread)) if mode == "build_up" else loss.sum(axis=0)
    result = np.zeros(loss.shape[0])
    for account, (events, own) in enumerate(_rows(loss)):
        if mode == "build_up":
            others = held[events]
            held[events] += own
        else:
            others = held[events] - own
        result[account] = (spread[events] * own * others).sum()
    return result


def _rows(loss: csr_array) -> list[tuple[np.ndarray, Floats]]:
    cuts = loss.indptr[1:-1]
    return list(zip(np.split(loss.indices, cuts), np.split(loss.data, cuts), strict=True))


def _marginal_variance(portfolio: Portfolio, mode: LoadMode) -> Floats:
    """Mango, Table 2."""
    return portfolio.variances + 2 * covariances(portfolio, mode)


def _marginal_surplus(portfolio: Portfolio, mode: LoadMode) -> Floats:
    """Mango, Tables 1 and 3. Dividing by the sum of the two roots keeps a small account's digits."""
    added = _marginal_variance(portfolio, mode)
    after = np.cumsum(added) if mode == "build_up" else np.full(len(added), portfolio.variance)
    roots = np.sqrt(after) + np.sqrt(np.maximum(after - added, 0))
    return np.asarray(np.divide(added, roots, out=np.zeros(len(added)), where=roots > 0))


def _shapley(portfolio: Portfolio, mode: LoadMode) -> Floats:
    """Mango, Tables 7 and 10: two accounts halve what their covariance adds."""
    return portfolio.variances + covariances(portfolio, mode)


def _covariance_share(portfolio: Portfolio, mode: LoadMode) -> Floats:
    """Mango, Table 8: in each event, two accounts share their covariance in proportion to their losses."""
    by_event, spread = portfolio.loss.tocsc(), portfolio.spread
    marginal = portfolio.variances
    for account, (events, losses) in enumerate(_rows(portfolio.loss)):
        hit = by_event[:, events].tocoo()
        paired = hit.row < account if mode == "build_up" else hit.row != account
        event, other = hit.col[paired], hit.data[paired]
        own = losses[event]
        marginal[account] += (own / (own + other) * 2 * spread[events][event] * own * other).sum()
    return marginal


_RULES: dict[LoadRule, Callable[[Portfolio, LoadMode], Floats]] = {
    "marginal_surplus": _marginal_surplus,
    "marginal_variance": _marginal_variance,
    "shapley": _shapley,
    "covariance_share": _covariance_share,
}
