"""Measures of return read from a ledger, and the premium at which one meets its target."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.returns.irr import discounted, present_value
from layercap.tasks.returns.ledger import Ledger, lengths, opening, post
from layercap.tasks.returns.policy import Policy, Rates

# A gap that moves by less than this for 1 more of premium does not depend on premium.
_FLAT = 1e-9


def ratio(part: float | None, whole: float | None) -> float | None:
    """None unless the whole is positive: a return on no capital, or on less, means nothing."""
    return None if part is None or whole is None or whole <= 0 else part / whole


def pre_tax(rates: Rates) -> float:
    """The total return before tax that leaves the hurdle after it."""
    return rates.hurdle / (1 - rates.tax)


def npv(ledger: Ledger, rate: float) -> float:
    return present_value(ledger.equity_flow, ledger.time, rate)


def annual_balance(balance: Floats, times: Floats, rate: float) -> float:
    """The level balance for one year that is worth as much as this one (Robbin 1992, chapter VI).

    Each period counts by its share of a year's interest, which extends his quarterly divisor to any grid.
    """
    share_of_year = np.expm1(np.log1p(rate) * lengths(times)) / rate if rate else lengths(times)
    return present_value(opening(balance) * share_of_year, times, rate, at=1)


@dataclass(frozen=True)
class IncomeOverEquity:
    """PVI/PVE at a discount rate; at a growth rate, the ROE of a book growing so (Robbin 2007, 4 and 5)."""

    pvi: float
    pve: float

    @classmethod
    def of(cls, income: Floats, equity: Floats, times: Floats, rate: float) -> "IncomeOverEquity":
        return cls(present_value(income, times, rate, at=1), annual_balance(equity, times, rate))

    @property
    def rate(self) -> float | None:
        return ratio(self.pvi, self.pve)


def income_over_equity(ledger: Ledger, rate: float) -> IncomeOverEquity:
    return IncomeOverEquity.of(ledger.gaap_income, ledger.equity, ledger.time, rate)


def growth_leverage(ledger: Ledger, growth: float) -> float | None:
    """Premium to surplus of a book that grows steadily (Robbin 2007, section 5)."""
    return ratio(float(ledger.earned_premium.sum()), annual_balance(ledger.surplus, ledger.time, growth))


def underwriting_values(ledger: Ledger, risk_free: float) -> Floats:
    """Underwriting cash at present value; over premium, its sum is the return on sales (McClenahan 1999)."""
    return discounted(ledger.underwriting_cash, ledger.time, risk_free)


def solve_premium(gap: Callable[[float], float], policy: Policy) -> float | None:
    """The premium that closes the gap, or None if more premium does not help or none is needed.

    Every entry in the ledger is a straight line in premium, so two points give the exact answer.
    """
    at_zero = gap(0)
    step = max(abs(policy.claims), abs(at_zero))
    slope = (gap(step) - at_zero) / step if step else 0
    return -at_zero / slope if slope > _FLAT and at_zero < 0 else None


def indicated_premium(policy: Policy) -> float | None:
    """The premium at which the equity flows earn the hurdle."""
    return solve_premium(lambda premium: npv(post(policy, premium), policy.rates.hurdle), policy)


def premium_for_income(policy: Policy, rate: float) -> float | None:
    """The premium at which income over equity, each valued at `rate`, equals the hurdle."""

    def gap(premium: float) -> float:
        measure = income_over_equity(post(policy, premium), rate)
        return measure.pvi - policy.rates.hurdle * measure.pve

    return solve_premium(gap, policy)
