"""A year's business as amounts and timing, with the premium left open so that it can be solved for."""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.policy import TaxAccounts, Timing
from layercap.tasks.arrays import Floats


@dataclass(frozen=True, eq=False)
class Item:
    """Premium or expense of `fixed + rate * premium`, with its share in each row of three sets of books.

    For premium, `booked` is when it is written and `matched` when it is earned. For an expense they are
    when the statutory and the GAAP accounts bear it.
    """

    fixed: float
    rate: float
    booked: Floats
    matched: Floats
    paid: Floats

    def amount(self, premium: float) -> float:
        return self.fixed + self.rate * premium


@dataclass(frozen=True, eq=False)
class Surplus:
    """Surplus held after each row: an amount, plus multiples of net premium and of reserves."""

    fixed: Floats | float = 0.0
    per_premium: Floats | float = 0.0
    per_reserves: float = 0.0


@dataclass(frozen=True)
class Rates:
    risk_free: float
    hurdle: float
    credited: float
    tax: float
    investment_tax: float
    growth: float

    @property
    def after_tax_yield(self) -> float:
        return self.credited * (1 - self.investment_tax)


@dataclass(frozen=True, eq=False)
class Policy:
    """Row 0 is an instant; each later row is the period that ends at its time."""

    times: Floats
    timing: Timing
    premiums: tuple[Item, ...]
    expenses: tuple[Item, ...]
    claims: float
    paid_loss: Floats
    # The loss reserve after each row, for 1 of claims.
    reserved: Floats
    surplus: Surplus
    overdue_after: float | None
    tax_accounts: TaxAccounts | None
    rates: Rates

    def net_premium(self, premium: float) -> float:
        return sum(item.amount(premium) for item in self.premiums)

    def expense(self, premium: float) -> float:
        return sum(item.amount(premium) for item in self.expenses)

    def underwriting_profit(self, premium: float) -> float:
        return self.net_premium(premium) - self.expense(premium) - self.claims

    def provision(self, premium: float) -> float:
        """Underwriting profit as a share of premium: 1 less the combined ratio."""
        return self.underwriting_profit(premium) / premium


def unpaid_value(paid: Floats, times: Floats, rate: float, spread: bool = False) -> Floats:
    """After each row, the fund that with interest meets the payments still to come.

    If payments are `spread` through each period, the fund earns on its average balance, as in the ledger.
    """
    interest = ((1 + rate) ** np.diff(times) - 1).tolist()
    value = [0.0]
    for payment, earned in zip(paid[:0:-1].tolist(), reversed(interest), strict=True):
        on_closing = earned / 2 if spread else 0
        value.append((value[-1] * (1 - on_closing) + payment) / (1 + earned - on_closing))
    return np.array(value[::-1])
