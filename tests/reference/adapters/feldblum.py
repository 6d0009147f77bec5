"""Feldblum's equity flows, rate filing, investment yields and cost of equity; and Robbin's yield."""

from dataclasses import replace

import numpy as np

from layercap.schemas.model.pricing import InvestmentAccounts, Portfolio
from layercap.schemas.model.returns import Returns
from layercap.tasks.returns import yields
from layercap.tasks.returns.irr import find_irr, present_value
from layercap.tasks.returns.ledger import post
from layercap.tasks.returns.provisions import SteadyState
from tests.reference.policies import business, policy, shares


def irr(given):
    flows = np.array(given["flows"], dtype=float)
    times = np.arange(float(len(flows)))
    values = [present_value(flows, times, rate) for rate in given.get("npv_rates", ())]
    return {"roots": find_irr(flows, times).roots, "npv": values}


def _reserve_funded(premium, times, paid, reserves_to_surplus, **returns):
    terms = {
        "times": times,
        "earned": [1],
        "paid_loss": shares(paid),
        "reserves_to_surplus": reserves_to_surplus,
    }
    return policy(business(premium, sum(paid)), terms, **returns)


def reserve_funded(given):
    keys = ("premium", "times", "paid_loss", "reserve_to_surplus")
    ledger = post(_reserve_funded(*map(given.get, keys), credited_rate=given["yield"]), given["premium"])
    return vars(ledger) | {"irr": find_irr(ledger.equity_flow, ledger.time).rate}


def steady_state_reserves(given):
    books = []
    for premium, loss_ratio, lag in zip(
        given["premium"], given["loss_ratio"], given["mean_lag"], strict=True
    ):
        built = _reserve_funded(premium, [0, lag], [0, premium * loss_ratio], 1)
        books.append(SteadyState.of(post(built, premium)))
    return {
        "reserves": [book.funds for book in books],
        "relative_surplus": [book.surplus / books[0].surplus for book in books],
    }


def policy_year_filing(given):
    # The filing's first row is a quarter; ours is the instant at which that quarter starts.
    times = [given["period_end"][0] - given["period_length"][0], *given["period_end"]]
    patterns = {name: [0, *pattern] for name, pattern in given["patterns"].items()}
    ratios = {
        name: given[f"{name}_ratio"] for name in ("other_expense", "premium_tax", "guaranty", "dividend")
    }
    parts = [
        ("commission", given["commission_ratio"], patterns["premium"]),
        ("refund", -ratios["guaranty"] * ratios["dividend"], patterns["dividend"]),
        *((name, ratio, patterns[name]) for name, ratio in ratios.items()),
    ]
    expense_ratio = sum(ratio for _, ratio, _ in parts)
    premium, claims = (
        given["manual_premium"] * (1 - given["deviation"]),
        given["manual_premium"] * given["loss_ratio"],
    )
    deducted = np.sum([given[key] for key in given if key.startswith(("tax_paid", "tax_reserve"))], axis=0)
    terms = {
        "times": times,
        "timing": "middle",
        "writing": "evenly",
        "paid_premium": patterns["premium"],
        "paid_loss": patterns["loss"],
        "overdue_after": given["overdue_after"],
        "reserves_to_surplus": given["reserve_to_surplus"],
        "expenses": [
            {"name": name, "share": ratio / expense_ratio, "paid": paid} for name, ratio, paid in parts
        ],
        "tax": {"revenue_offset": given["revenue_offset"], "losses": (deducted / claims).tolist()},
    }
    built = policy(
        business(premium, claims, expense_ratio),
        terms,
        credited_rate=given["yield"],
        tax_rate=given["underwriting_tax_rate"],
        investment_tax_rate=given["investment_tax_rate"],
    )
    ledger = post(built, premium)
    without_dividends = post(replace(built, expenses=built.expenses[: len(parts) - 1]), premium)
    columns = {
        "equity_flow": ledger.equity_flow,
        "premium_net_of_reserves": np.cumsum(ledger.earned_premium - ledger.incurred_loss)
        - ledger.overdue_premium,
        "unearned_premium": ledger.unearned_premium,
        "admitted_balances": ledger.receivable,
        "loss_reserve": ledger.loss_reserve,
        "cash_level": ledger.invested_assets - ledger.surplus,
        "surplus": ledger.surplus,
        "expenses": without_dividends.paid_expense,
        "underwriting_flow": ledger.statutory_income
        - ledger.investment_income
        + ledger.tax
        - ledger.underwriting_tax,
        "income_on_cash": ledger.interest * ledger.funds_at_interest,
        "income_on_surplus": ledger.interest * ledger.surplus_at_interest,
    }
    years = np.ceil(ledger.period_end) - 1
    return {name: values[1:] for name, values in columns.items()} | {
        "irr": find_irr(ledger.equity_flow, ledger.time).rate,
        "annual_tax_credit": [-ledger.underwriting_tax[years == year].sum() for year in given["tax_years"]],
    }


def dgm(given):
    hurdle = {"kind": "dividend_growth", "dividend_yield": given["dividend_yield"], "growth": given["growth"]}
    return {"cost_of_equity": Returns.model_validate({"hurdle": hurdle}).hurdle_rate}


def capm(given):
    hurdle = {"kind": "capm", "beta": given["beta"], "market_premium": given["market_premium"]}
    return {"rate": Returns.model_validate({"hurdle": hurdle, "risk_free": given["risk_free"]}).hurdle_rate}


def _portfolio(classes, **keys):
    return Portfolio.model_validate(
        {"classes": [{"name": "class", "assets": 1} | c for c in classes], **keys}
    )


def asset_tax_rates(given):
    gains = given["gain_share"]
    classes = {
        "municipal": {"income": "tax_exempt", "income_yield": 1},
        "dividends": {"income": "dividends", "income_yield": 1},
        "common_stock": {"income": "dividends", "income_yield": 1 - gains, "gain_yield": gains},
    }
    held = _portfolio(
        classes.values(), proration=given["proration"], dividend_deduction=given["dividend_deduction"]
    )
    return {
        name: yields.class_yield(holding, held, given["tax_rate"]).tax_rate
        for name, holding in zip(classes, held.classes, strict=True)
    }


def portfolio_yield(given):
    rows = zip(given["weights"], given["yields"], given["tax_rates"], strict=True)
    held = _portfolio({"assets": assets, "income_yield": rate, "tax_rate": tax} for assets, rate, tax in rows)
    each = [yields.class_yield(holding, held, 0).after_tax for holding in held.classes]
    return vars(yields.portfolio_yield(held, 0)) | {"class_after_tax": each}


def filing_yield(given):
    keys = ("investment_income", "investment_expense", "mean_assets")
    accounts = InvestmentAccounts(realised_gains=given["realized_gains"], **{key: given[key] for key in keys})
    net = yields.net_yield(yields.Yield(given["pre_tax"], given["after_tax"]), accounts, given["tax_rate"])
    return {
        "gain_share": yields.gain_share(accounts),
        "expense_ratio": yields.expense_ratio(accounts),
        "net_pre_tax": net.pre_tax,
        "net_after_tax": net.after_tax,
        "investment_tax_rate": net.tax_rate,
    }


def calendar_yield(given):
    rows = list(
        zip(given["assets"], given["income"], given["tax_rates"], given["realized_gains"], strict=True)
    )
    income, total = (
        yields.portfolio_yield(
            _portfolio(
                {
                    "assets": a,
                    "income_yield": i / a,
                    "tax_rate": tax,
                    "gain_yield": gains / a if counted else 0,
                }
                for a, i, tax, gains in rows
            ),
            given["gain_tax_rate"],
        )
        for counted in (False, True)
    )
    return vars(total) | {"income_yield": income.pre_tax, "income_tax_rate": income.tax_rate}


METHODS = {
    method.__name__: method
    for method in (
        irr,
        reserve_funded,
        steady_state_reserves,
        policy_year_filing,
        dgm,
        capm,
        asset_tax_rates,
        portfolio_yield,
        filing_yield,
        calendar_yield,
    )
}
