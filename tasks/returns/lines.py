"""The rows of `returns` and `equity_flows`."""

import numpy as np
import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.model.returns import Returns
from layercap.schemas.tables.returns import EQUITY_FLOWS
from layercap.tasks.returns.business import Row
from layercap.tasks.returns.irr import find_irr
from layercap.tasks.returns.ledger import post
from layercap.tasks.returns.measures import (
    growth_leverage,
    income_over_equity,
    npv,
    premium_for_income,
    ratio,
    underwriting_values,
)
from layercap.tasks.returns.performance import Account, performance
from layercap.tasks.returns.raroc import additional_margin, multi_year_raroc
from layercap.tasks.returns.terms import build_policy

_NO_IRR = {
    "no_capital": "Its new business is allocated no positive capital, so it has no RAROC or IRR.",
    "none": "No rate of return makes its equity flows worth zero, so it has no IRR.",
    "multiple": "Its equity flows have several rates of return, so no IRR is given.",
    "borrowing": "Its owners are paid before they pay in, so the IRR would be a cost and is not given.",
}


def line_returns(account: Account, returns: Returns, findings: Findings) -> Row:
    business, policy, ledger = account.business, account.policy, account.ledger
    premium, rates, indicated = business.premium, policy.rates, account.indicated_premium
    row = performance([(account, 1.0)], rates)
    row |= {
        "line": business.line,
        "net_premium": policy.net_premium(premium),
        "expenses": policy.expense(premium),
        "expected_claims": business.claims,
        "combined_ratio": 1 - policy.provision(premium) if premium else None,
        "additional_margin": additional_margin(row["capital_charge"], account.profit, rates.credited),
        "growth_indicated_premium": premium_for_income(policy, rates.growth),
        "return_on_sales": return_on_sales(account),
        "surplus_rule": account.terms.surplus_rule,
    }
    if indicated is not None:
        # The NPV is a straight line in premium, and is zero at the indicated premium.
        slope = -npv(post(policy, 0), rates.hurdle) / indicated
        row["indicated_premium_se"] = ratio(row["npv_se"], slope)
        row["target_combined_ratio"] = 1 - policy.provision(indicated)
    elif premium:
        findings.warn(
            "No premium is indicated: either more premium does not raise its return, as under a quota "
            "share whose commission falls short of expenses, or it earns the hurdle at any premium.",
            business.line,
        )
    if business.capital > 0:
        row["multi_year_raroc"] = multi_year_raroc(business, account.profit, rates.credited)
    if row["irr_status"] != "no_capital":
        row["statutory_irr"] = _statutory_irr(account, returns)
        row["pvi_pve"] = income_over_equity(ledger, rates.hurdle).rate
        row["growth_roe"] = income_over_equity(ledger, rates.growth).rate
        row["growth_premium_to_surplus"] = growth_leverage(ledger, rates.growth)
    if row["irr_status"] in _NO_IRR:
        findings.warn(f"{_NO_IRR[row['irr_status']]} Judge it by its NPV.", business.line)
    return row


def return_on_sales(account: Account) -> float | None:
    values = underwriting_values(account.ledger, account.policy.rates.risk_free)
    return ratio(float(values.sum()), account.business.premium)


def equity_flows(accounts: list[Account]) -> pd.DataFrame:
    if not accounts:
        return EQUITY_FLOWS.frame()
    columns = {
        column.name: np.concatenate([getattr(account.ledger, column.name) for account in accounts])
        for column in EQUITY_FLOWS.columns[1:]
    }
    lines = [account.business.line for account in accounts for _ in account.ledger.time]
    return EQUITY_FLOWS.frame(pd.DataFrame({"line": lines, **columns}))


def _statutory_irr(account: Account, returns: Returns) -> float | None:
    ledger = account.ledger
    if returns.accounting != "statutory":
        statutory = returns.model_copy(update={"accounting": "statutory", "reserve_discount_rate": None})
        ledger = post(build_policy(account.business, account.terms, statutory), account.business.premium)
    return find_irr(ledger.equity_flow, ledger.time).rate
