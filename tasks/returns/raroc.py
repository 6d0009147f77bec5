"""Risk-adjusted return on capital, before tax and without interest on the capital (Goldfarb 2010)."""

import numpy as np

from layercap.tasks.arrays import Floats
from layercap.tasks.returns.business import Business
from layercap.tasks.returns.irr import discounted
from layercap.tasks.returns.measures import ratio
from layercap.tasks.returns.policy import Policy
from layercap.tasks.returns.terms import capital_held


def economic_profit(business: Business, policy: Policy, premium: float) -> float:
    """Day-one funds with a year's interest, less what claims are worth at the year end (table 22)."""
    reinstatement = business.cession.reinstatement
    funds = policy.net_premium(premium) + reinstatement - policy.expense(premium)
    return funds * (1 + policy.rates.credited) - reinstatement - business.claims * business.discount_factor


def additional_margin(required_profit: float, profit: float, credited: float) -> float:
    """What must be added on the first day, after expenses, to earn the required profit (tables 25 to 27)."""
    return (required_profit - profit) / (1 + credited)


def yearly_capital(business: Business) -> Floats:
    """The capital held through each year of the run-off."""
    times = np.arange(len(business.payout) + 1.0)
    paid = np.concatenate(([0.0], business.payout))
    return capital_held(business, times, (times == 0).astype(float), paid)[:-1]


def holding_costs(capital: Floats, cost: float, rate: float) -> Floats:
    """Each year's cost of capital, due at the year end, at present value (table 29)."""
    return discounted(cost * capital, np.arange(1.0, len(capital) + 1), rate)


def multi_year_raroc(business: Business, profit: float, credited: float) -> float | None:
    """The yearly cost of capital that the profit can pay. Both are valued at the same date."""
    return ratio(profit / (1 + credited), float(holding_costs(yearly_capital(business), 1, credited).sum()))
