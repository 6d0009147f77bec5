"""Robbin's quarterly policy (1992) and annual one (2007)."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from layercap.schemas.model.pricing import CalendarYear, ProfitProvisions
from layercap.tasks.returns import provisions
from layercap.tasks.returns.growth import book_years
from layercap.tasks.returns.irr import find_irr, present_value
from layercap.tasks.returns.ledger import opening, post
from layercap.tasks.returns.measures import (
    IncomeOverEquity,
    growth_leverage,
    income_over_equity,
    indicated_premium,
    premium_for_income,
)
from tests.reference.policies import business, policy, shares

# The model states expenses as a ratio to the planned premium; any plan gives the same policy.
PLANNED = 100


def _policy(given, terms, **returns):
    patterns = given.get("patterns", {})
    fixed, variable = given["fixed_expense"] / PLANNED, given["variable_expense_ratio"]
    timing = {
        "paid": patterns.get("paid_expense"),
        "statutory": patterns.get("stat_expense"),
        "gaap": patterns.get("gaap_expense"),
    }
    expenses = [
        {"name": name, "share": share, "fixed": name == "fixed", **timing}
        for name, share in zip(("fixed", "variable"), shares([fixed, variable]), strict=True)
    ]
    terms |= {"expenses": expenses} | {key: patterns.get(key) for key in ("earned", "paid_premium")}
    line = business(PLANNED, given.get("expected_loss", given["loss"]), fixed + variable)
    built = policy(
        line, terms, tax_rate=given["tax_rate"], hurdle=given.get("target_return", 0.12), **returns
    )
    return replace(built, claims=given["loss"])


def _quarterly(given, **returns):
    terms = {
        "periods_per_year": 4,
        "timing": "robbin_1992",
        "premium_to_surplus": given["premium_to_surplus"],
    }
    if "paid_loss" in given:
        terms["paid_loss"] = shares(given["paid_loss"])
    return _policy(given, terms, **{"credited_rate": given.get("yield")} | returns)


def _annual(given):
    terms = {
        "paid_loss": given["patterns"]["paid_loss"],
        "surplus_to_unpaid": given["surplus_ratio"],
        "surplus_discount_rate": given["surplus_discount_rate"],
    }
    return _policy(
        given, terms, credited_rate=given["yield"], reserve_discount_rate=given["reserve_discount_rate"]
    )


def _priced(built, premium):
    ledger = post(built, premium)
    return vars(ledger) | {
        "premium": premium,
        "provision": built.provision(premium),
        "combined_ratio": 1 - built.provision(premium),
        "expense": built.expense(premium),
        "irr": find_irr(ledger.equity_flow, ledger.time).rate,
        "dac": ledger.deferred_expense,
        "income": ledger.gaap_income,
        "stat_income": ledger.statutory_income,
        "uw_cash_flow": ledger.underwriting_cash,
        "assets": ledger.invested_assets + ledger.receivable,
        "average_invested_assets": ledger.funds_at_interest + ledger.surplus_at_interest,
        "equity_during": opening(ledger.equity),
    }


def _book(ledger, growth):
    years = book_years(ledger, growth)
    names = {
        "book_earned_premium": "earned_premium",
        "book_income": "income",
        "book_surplus_boy": "opening_surplus",
        "book_invested_assets_boy": "opening_invested_assets",
        "book_equity_boy": "opening_equity",
        "book_equity_eoy": "closing_equity",
        "book_roe": "roe",
        "book_premium_to_surplus": "premium_to_surplus",
    }
    return {theirs: [year[ours] for year in years] for theirs, ours in names.items()}


def _values(values):
    return {
        "pv_premium": values.premium,
        "pv_loss": values.loss,
        "pv_expense": values.expense,
        "pv_uw_cash_flow": values.underwriting,
        "pv_surplus_income": values.surplus_income,
    }


def cy_offset(given):
    year = CalendarYear.model_validate({key: given[key] for key in CalendarYear.model_fields})
    funds = provisions.policyholder_funds(year, given["permissible_loss_ratio"])
    traditional = given["traditional_provision"]
    provision = provisions.calendar_year_offset(traditional, funds, given["after_tax_yield"])
    return {
        "unearned_balance": provisions.unearned_balance(year),
        "phsf": funds,
        "offset": traditional - provision,
        "provision": provision,
    }


def pv_offset(given):
    reference, line = (
        provisions.claims_value(
            policy(
                business(),
                {"periods_per_year": 4, "paid_loss": shares(given[key])},
                credited_rate=given["discount_rate"],
            )
        )
        for key in ("reference_pattern", "paid_loss")
    )
    traditional = given["traditional_provision"]
    provision = provisions.present_value_offset(traditional, given["loss_ratio"], reference, line)
    return {
        "pv_reference": reference,
        "pv_line": line,
        "offset": traditional - provision,
        "provision": provision,
    }


def cy_roe(given):
    built = _quarterly(given, credited_rate=given["after_tax_yield"], investment_tax_rate=0)
    funds, equity = given["phsf"], given["equity_to_surplus"]
    premium = given["premium"] or provisions.calendar_year_premium(built, funds, equity)
    year = provisions.CalendarYearReturn.at(premium, built, funds, equity)
    return vars(year) | {
        "premium": premium,
        "provision": built.provision(premium),
        "uw_income": year.underwriting_income,
        "after_tax_investment_income": year.investment_income,
        "roe": year.income / year.equity,
    }


def pvi_pve_quarterly(given):
    built, rate = _quarterly(given), given["discount_rate"]
    premium = premium_for_income(built, rate)
    found, measure = _priced(built, premium), income_over_equity(post(built, premium), rate)
    found["incurred_expense"] = found["gaap_expense"]
    parts = ("earned_premium", "incurred_loss", "incurred_expense", "investment_income", "tax")
    values = {f"pv_{part}": present_value(found[part], found["time"], rate, at=1) for part in parts}
    return found | values | vars(measure) | {"pvi_pve": measure.rate}


def pv_cash_flow(given):
    built = _quarterly(given)
    settings = ProfitProvisions(
        discount_rate=given["discount_rate"], equity_to_surplus=given["equity_to_surplus"]
    )
    premium = provisions.cash_flow_premium(built, settings)
    found = provisions.CashFlowReturn.at(premium, built, settings)
    totals = {"pv_total_cash_flow": found.total, "pv_equity_changes": found.required}
    return _priced(built, premium) | _values(found.values) | totals


def risk_adjusted_dcf(given):
    built = _quarterly(given, risk_free=given["risk_free"])
    settings = ProfitProvisions(
        liability_beta=given["beta"],
        market_premium=given["market_return"] - given["risk_free"],
        valuation_time=given["valuation_time"],
    )
    premium = given["premium"] or provisions.fair_premium(built, settings)
    cost = provisions.FairCost.at(premium, built, settings)
    costs = {
        "risk_adjusted_rate": cost.loss_rate,
        "pv_uw_tax": cost.underwriting_tax,
        "pv_surplus_tax": cost.surplus_tax,
        "pv_total_cost": cost.total,
    }
    return _priced(built, premium) | _values(cost.values) | costs


def irr_quarterly(given):
    built = _quarterly(given)
    return _priced(built, indicated_premium(built))


def equity_charge(given):
    equity = np.array(given["equity"], dtype=float)
    charge = provisions.equity_charge(equity, np.arange(len(equity)), given["target_return"], at=1)
    return {"required_profit_at_year_1": charge}


def income_equity(given):
    income, equity = np.array(given["income"]), np.array(given["equity"], dtype=float)
    times, none = np.arange(float(len(income))), np.zeros(len(income))
    measure = IncomeOverEquity.of(income, equity, times, given["discount_rate"])
    ledger = SimpleNamespace(
        period_end=times,
        gaap_income=income,
        equity=equity,
        earned_premium=none,
        surplus=none,
        invested_assets=none,
    )
    return vars(measure) | {"pvi_pve": measure.rate} | _book(ledger, given["growth"])


def single_policy_annual(given):
    built = _annual(given)
    found, ledger = _priced(built, given["premium"]), post(built, given["premium"])
    rate, growth = (
        found["irr"] if given[key] == "irr" else given[key] for key in ("discount_rate", "growth")
    )
    measure = income_over_equity(ledger, rate)
    return {
        **found,
        **vars(measure),
        **_book(ledger, growth),
        "pv_unpaid_loss": post(_annual(given | {"surplus_ratio": 1}), given["premium"]).surplus,
        "pvi_pve": measure.rate,
        "growth_roe": income_over_equity(ledger, growth).rate,
        "growth_premium_to_surplus": growth_leverage(ledger, growth),
    }


def indicated_premium_annual(given):
    built = _annual(given)
    growing = premium_for_income(built, given["growth"])
    return {
        "provision_irr": built.provision(indicated_premium(built)),
        "provision_pvi_pve": built.provision(premium_for_income(built, given["discount_rate"])),
        "provision_growth_roe": built.provision(growing),
        "growth_premium_to_surplus": growth_leverage(post(built, growing), given["growth"]),
    }


METHODS = {
    method.__name__: method
    for method in (
        cy_offset,
        pv_offset,
        cy_roe,
        pvi_pve_quarterly,
        pv_cash_flow,
        risk_adjusted_dcf,
        irr_quarterly,
        equity_charge,
        income_equity,
        single_policy_annual,
        indicated_premium_annual,
    )
}
