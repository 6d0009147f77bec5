"""The accounts of a company that writes one year's business and runs it off (Robbin 2007, exhibit 2).

Owners fund any shortfall and take any excess at once, so the equity flow has three forms that agree:
cash less the growth in invested assets, statutory income less the growth in surplus, and GAAP income
less the growth in equity.
"""

import math
from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.policy import TaxAccounts
from layercap.tasks.arrays import Floats
from layercap.tasks.returns.policy import Item, Policy


@dataclass(frozen=True, eq=False)
class Ledger:
    """The columns of `equity_flows`, and the parts of its interest and tax."""

    time: Floats
    equity_flow: Floats
    period_end: Floats
    paid_premium: Floats
    paid_loss: Floats
    paid_expense: Floats
    investment_income: Floats
    tax: Floats
    earned_premium: Floats
    incurred_loss: Floats
    statutory_expense: Floats
    gaap_expense: Floats
    statutory_income: Floats
    gaap_income: Floats
    unearned_premium: Floats
    loss_reserve: Floats
    expense_reserve: Floats
    receivable: Floats
    overdue_premium: Floats
    deferred_expense: Floats
    surplus: Floats
    equity: Floats
    invested_assets: Floats
    # What earns interest over each period, and the interest on 1 for that period.
    funds_at_interest: Floats
    surplus_at_interest: Floats
    interest: Floats
    underwriting_tax: Floats

    @property
    def underwriting_cash(self) -> Floats:
        return self.paid_premium - self.paid_loss - self.paid_expense


def opening(balance: Floats) -> Floats:
    return np.concatenate(([0.0], balance[:-1]))


def change(balance: Floats) -> Floats:
    return balance - opening(balance)


def lengths(times: Floats) -> Floats:
    return np.concatenate(([0.0], times[1:] - times[:-1]))


def post(policy: Policy, premium: float) -> Ledger:
    """The policy's accounts at this premium before treaties."""
    times, rates = policy.times, policy.rates
    written, earned, collected = _totals(policy.premiums, premium)
    statutory_expense, gaap_expense, paid_expense = _totals(policy.expenses, premium)
    paid_loss, loss_reserve = policy.claims * policy.paid_loss, policy.claims * policy.reserved
    incurred = paid_loss + change(loss_reserve)

    unearned = np.cumsum(written - earned)
    expense_reserve = np.cumsum(statutory_expense - paid_expense)
    deferred = np.cumsum(statutory_expense - gaap_expense)
    uncollected = np.cumsum(written - collected)
    overdue = uncollected * (times > (math.inf if policy.overdue_after is None else policy.overdue_after))
    funds = unearned + loss_reserve + expense_reserve - (uncollected - overdue)
    rule = policy.surplus
    surplus = (
        rule.fixed
        + rule.per_premium * policy.net_premium(premium)
        + rule.per_reserves * (unearned + loss_reserve)
    )

    interest = (1 + rates.credited) ** lengths(times) - 1
    funds_at_interest = opening(funds) if policy.timing == "end" else _mean_over_period(funds)
    surplus_at_interest = _surplus_at_interest(surplus, policy)
    investment_income = interest * (funds_at_interest + surplus_at_interest)
    taxable = earned - incurred - gaap_expense
    if policy.tax_accounts is not None:
        taxable = _taxable(policy, policy.tax_accounts, earned - statutory_expense, unearned, incurred)
    tax = rates.tax * taxable + rates.investment_tax * investment_income
    before_expense = earned - incurred + investment_income - tax
    return Ledger(
        time=times - lengths(times) / 2 if policy.timing == "middle" else times,
        equity_flow=collected - paid_loss - paid_expense + investment_income - tax - change(funds + surplus),
        period_end=times,
        paid_premium=collected,
        paid_loss=paid_loss,
        paid_expense=paid_expense,
        investment_income=investment_income,
        tax=tax,
        earned_premium=earned,
        incurred_loss=incurred,
        statutory_expense=statutory_expense,
        gaap_expense=gaap_expense,
        statutory_income=before_expense - statutory_expense - change(overdue),
        gaap_income=before_expense - gaap_expense,
        unearned_premium=unearned,
        loss_reserve=loss_reserve,
        expense_reserve=expense_reserve,
        receivable=uncollected - overdue,
        overdue_premium=overdue,
        deferred_expense=deferred,
        surplus=surplus,
        equity=surplus + deferred + overdue,
        invested_assets=funds + surplus,
        funds_at_interest=funds_at_interest,
        surplus_at_interest=surplus_at_interest,
        interest=interest,
        underwriting_tax=rates.tax * taxable,
    )


def _totals(items: tuple[Item, ...], premium: float) -> tuple[Floats, Floats, Floats]:
    amounts = np.array([item.amount(premium) for item in items])
    return (
        amounts @ np.array([item.booked for item in items]),
        amounts @ np.array([item.matched for item in items]),
        amounts @ np.array([item.paid for item in items]),
    )


def _mean_over_period(balance: Floats) -> Floats:
    return np.concatenate(([0.0], (balance[1:] + balance[:-1]) / 2))


def _surplus_at_interest(surplus: Floats, policy: Policy) -> Floats:
    if policy.timing == "middle":
        return _mean_over_period(surplus)
    if policy.timing == "robbin_1992":
        # His exhibits average balances struck before the owners are paid, so released surplus
        # earns for half a period more.
        return _mean_over_period(np.concatenate((surplus[:1], surplus[:-1])))
    return opening(surplus)


def _taxable(
    policy: Policy, accounts: TaxAccounts, before_claims: Floats, unearned: Floats, incurred: Floats
) -> Floats:
    """Each calendar year's taxable underwriting income, spread evenly over it (Feldblum 1992, table V)."""
    times = policy.times
    year_ends = np.arange(math.floor(times[0]), math.ceil(times[-1]) + 1.0)

    def to_date(balance: Floats) -> Floats:
        return np.concatenate(([0.0], np.interp(year_ends[1:], times, balance)))

    if accounts.losses is None:
        deducted = to_date(np.cumsum(incurred))
    else:
        shares = np.cumsum([0.0, *accounts.losses])
        deducted = policy.claims * np.pad(shares, (0, len(year_ends) - len(shares)), mode="edge")
    income = to_date(np.cumsum(before_claims) + accounts.revenue_offset * unearned) - deducted
    return change(np.interp(times, np.clip(year_ends, times[0], times[-1]), income))
