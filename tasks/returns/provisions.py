"""Seven ways to set the underwriting profit provision (Robbin 1992), all on one policy."""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.model.pricing import CalendarYear, ProfitProvisions, capm_rate
from layercap.tasks.arrays import Floats
from layercap.tasks.returns.irr import present_value
from layercap.tasks.returns.ledger import Ledger, change, lengths, opening, post
from layercap.tasks.returns.measures import indicated_premium, premium_for_income, solve_premium
from layercap.tasks.returns.policy import Policy


@dataclass(frozen=True)
class SteadyState:
    """Average balances of a book that writes the policy at the same pace, year after year."""

    funds: float
    surplus: float

    @classmethod
    def of(cls, ledger: Ledger) -> "SteadyState":
        years = lengths(ledger.period_end)
        return cls(
            float(ledger.funds_at_interest @ years),
            float(opening(ledger.surplus) @ years),
        )


def premium_at_provision(policy: Policy, provision: float) -> float | None:
    return solve_premium(lambda premium: policy.underwriting_profit(premium) - provision * premium, policy)


def unearned_balance(year: CalendarYear) -> float:
    return year.unearned_premium * (1 - year.prepaid_expense_ratio) - year.receivable


def policyholder_funds(year: CalendarYear, loss_ratio: float) -> float:
    """Funds that policyholders supply, for 1 of premium (exhibit 2)."""
    return unearned_balance(year) / year.earned_premium + loss_ratio * year.reserves_to_incurred


def calendar_year_offset(traditional: float, funds: float, after_tax_yield: float) -> float:
    """Algorithm 1: the traditional provision less the interest on policyholders' funds."""
    return traditional - after_tax_yield * funds


def present_value_offset(traditional: float, loss_ratio: float, reference: float, line: float) -> float:
    """Algorithm 2: less what paying later than the reference line is worth. Each value is of 1 of claims."""
    return traditional - loss_ratio * (reference - line)


@dataclass(frozen=True)
class CalendarYearReturn:
    """Algorithm 3: one calendar year's income over equity."""

    underwriting_income: float
    surplus: float
    investible_funds: float
    investment_income: float
    income: float
    equity: float

    @classmethod
    def at(
        cls, premium: float, policy: Policy, funds: float, equity_to_surplus: float
    ) -> "CalendarYearReturn":
        underwriting = policy.underwriting_profit(premium)
        surplus = SteadyState.of(post(policy, premium)).surplus
        investible = funds * premium + surplus
        interest = policy.rates.after_tax_yield * investible
        income = (1 - policy.rates.tax) * underwriting + interest
        return cls(underwriting, surplus, investible, interest, income, equity_to_surplus * surplus)


def calendar_year_premium(policy: Policy, funds: float, equity_to_surplus: float) -> float | None:
    def gap(premium: float) -> float:
        year = CalendarYearReturn.at(premium, policy, funds, equity_to_surplus)
        return year.income - policy.rates.hurdle * year.equity

    return solve_premium(gap, policy)


@dataclass(frozen=True)
class CashValues:
    """Present values of the policy's cash, and of simple interest on its surplus."""

    premium: float
    loss: float
    expense: float
    surplus_income: float

    @classmethod
    def of(cls, ledger: Ledger, earned: float, rate: float, loss_rate: float, at: float = 0) -> "CashValues":
        interest = earned * opening(ledger.surplus) * lengths(ledger.period_end)
        return cls(
            present_value(ledger.paid_premium, ledger.time, rate, at),
            present_value(ledger.paid_loss, ledger.time, loss_rate, at),
            present_value(ledger.paid_expense, ledger.time, rate, at),
            present_value(interest, ledger.time, rate, at),
        )

    @property
    def underwriting(self) -> float:
        return self.premium - self.loss - self.expense


def equity_charge(equity: Floats, times: Floats, hurdle: float, at: float = 0) -> float:
    """What owners give up by lending this equity and taking it back (chapter VII)."""
    return present_value(change(equity), times, hurdle, at)


@dataclass(frozen=True)
class CashFlowReturn:
    """Algorithm 5: after-tax cash at present value, against the cost of the equity."""

    values: CashValues
    total: float
    required: float

    @classmethod
    def at(cls, premium: float, policy: Policy, settings: ProfitProvisions) -> "CashFlowReturn":
        ledger, rates, rate = post(policy, premium), policy.rates, discount_rate(policy, settings)
        values = CashValues.of(ledger, rates.credited, rate, rate)
        return cls(
            values,
            (1 - rates.tax) * values.underwriting + (1 - rates.investment_tax) * values.surplus_income,
            equity_charge(settings.equity_to_surplus * ledger.surplus, ledger.time, rates.hurdle),
        )


def cash_flow_premium(policy: Policy, settings: ProfitProvisions) -> float | None:
    def gap(premium: float) -> float:
        found = CashFlowReturn.at(premium, policy, settings)
        return found.total - found.required

    return solve_premium(gap, policy)


@dataclass(frozen=True)
class FairCost:
    """Algorithm 6, after Myers and Cohn: claims at a risk-adjusted rate, expenses, and tax."""

    loss_rate: float
    values: CashValues
    underwriting_tax: float
    surplus_tax: float

    @classmethod
    def at(cls, premium: float, policy: Policy, settings: ProfitProvisions) -> "FairCost":
        rates, free = policy.rates, policy.rates.risk_free
        loss_rate = capm_rate(free, settings.liability_beta, settings.market_premium or 0)
        values = CashValues.of(post(policy, premium), free, free, loss_rate, settings.valuation_time)
        return cls(
            loss_rate, values, rates.tax * values.underwriting, rates.investment_tax * values.surplus_income
        )

    @property
    def total(self) -> float:
        return self.values.loss + self.values.expense + self.underwriting_tax + self.surplus_tax


def fair_premium(policy: Policy, settings: ProfitProvisions) -> float | None:
    def gap(premium: float) -> float:
        cost = FairCost.at(premium, policy, settings)
        return cost.values.premium - cost.total

    return solve_premium(gap, policy)


def discount_rate(policy: Policy, settings: ProfitProvisions) -> float:
    return policy.rates.credited if settings.discount_rate is None else settings.discount_rate


def claims_value(policy: Policy) -> float:
    """The value of 1 of the policy's claims at the after-tax yield."""
    return present_value(policy.paid_loss, post(policy, 0).time, policy.rates.after_tax_yield)


def reference_value(settings: ProfitProvisions, policies: list[Policy]) -> float:
    """That value for the stated reference payout, or else for the line that pays soonest."""
    if settings.reference_payout is None:
        return claims_value(min(policies, key=lambda policy: float(policy.paid_loss @ policy.times)))
    years = np.arange(1.0, len(settings.reference_payout) + 1)
    return present_value(np.array(settings.reference_payout), years, policies[0].rates.after_tax_yield)


def indicated_premiums(
    policy: Policy, settings: ProfitProvisions, year: CalendarYear | None, reference: float
) -> dict[str, float | None]:
    """Each method's premium. The first three take the loss ratio and funds at the traditional provision."""
    traditional = settings.traditional_provision
    premiums: dict[str, float | None] = dict.fromkeys(
        ("calendar_year_offset", "present_value_offset", "calendar_year_roe")
    )
    if (start := premium_at_provision(policy, traditional)) is not None:
        loss_ratio = policy.claims / start
        steady = SteadyState.of(post(policy, start)).funds / start
        funds = steady if year is None else policyholder_funds(year, loss_ratio)
        premiums = {
            "calendar_year_offset": premium_at_provision(
                policy, calendar_year_offset(traditional, funds, policy.rates.after_tax_yield)
            ),
            "present_value_offset": premium_at_provision(
                policy, present_value_offset(traditional, loss_ratio, reference, claims_value(policy))
            ),
            "calendar_year_roe": calendar_year_premium(policy, funds, settings.equity_to_surplus),
        }
    return premiums | {
        "pvi_pve": premium_for_income(policy, discount_rate(policy, settings)),
        "cash_flow_return": cash_flow_premium(policy, settings),
        "risk_adjusted_dcf": fair_premium(policy, settings),
        "irr": indicated_premium(policy),
    }
