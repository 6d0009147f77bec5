"""Economic return on equity, with equity imputed so that each line's return is as risky (Butsic 1985)."""

from typing import Literal

import numpy as np

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.tasks.arrays import Floats
from layercap.tasks.returns.business import Row
from layercap.tasks.returns.ledger import change
from layercap.tasks.returns.lines import return_on_sales
from layercap.tasks.returns.measures import pre_tax, ratio
from layercap.tasks.returns.performance import Account
from layercap.tasks.returns.policy import unpaid_value

Basis = Literal["economic", "traditional"]
_BASES: tuple[Basis, ...] = ("economic", "traditional")


def economic_roe(margin: float, leverage: float, interest: float) -> float:
    """1 + ROE = (1 + i)(1 + k m), for a total profit margin m and premium of k times equity."""
    return (1 + interest) * (1 + leverage * margin) - 1


def roe_sd(margin_sd: float, leverage: float, interest: float) -> float:
    return (1 + interest) * leverage * margin_sd


def equalised_leverage(margin_sd: float, reference_sd: float, reference_leverage: float) -> float | None:
    return ratio(reference_leverage * reference_sd, margin_sd) or None


def margin_for(roe: float, leverage: float, interest: float) -> float:
    return ((1 + roe) / (1 + interest) - 1) / leverage


def leverage_for(roe: float, margin: float, interest: float) -> float | None:
    return ratio(margin_for(roe, 1, interest), margin) if roe > interest else None


def yearly_accounts(
    cash: Floats, paid: Floats, equity: float, interest: float, basis: Basis
) -> dict[str, Floats]:
    """Accounts with nothing paid out. `cash`, which includes the claims `paid`, moves as a year starts."""
    years = np.arange(len(cash), dtype=float)
    reserve_rate = interest if basis == "economic" else 0
    opening_reserve = unpaid_value(paid, years, reserve_rate)[:-1]
    opening_assets = ((equity + np.cumsum(cash * (1 + interest) ** -years)) * (1 + interest) ** years)[:-1]
    assets, reserve = opening_assets * (1 + interest), opening_reserve * (1 + reserve_rate)
    gain = cash[:-1] - change(reserve)
    return {
        "assets": assets,
        "reserve": reserve,
        "equity": assets - reserve,
        "underwriting_gain": gain,
        "interest_on_reserve": interest * opening_reserve,
        "interest_on_equity": interest * (opening_assets - opening_reserve),
        "net_income": gain + interest * opening_assets,
    }


def economic_returns(accounts: list[Account], model: Model, findings: Findings) -> list[Row]:
    settings = model.imputed_equity
    if settings is None:
        return []
    written = {a.business.line: a for a in accounts if a.business.premium}
    spreads = {line: _margin_sd(account, model, findings) for line, account in written.items()}
    rows = []
    for line, account in written.items():
        premium, rates, margin = (
            account.business.premium,
            account.policy.rates,
            return_on_sales(account) or 0.0,
        )
        leverage = model.line(line).premium_to_equity or equalised_leverage(
            spreads[line], spreads[settings.reference_line], settings.premium_to_equity
        )
        row: Row = {
            "line": line,
            "premium": premium,
            "total_margin": margin,
            "margin_sd": spreads[line],
            "hurdle_premium_to_equity": leverage_for(pre_tax(rates), margin, rates.risk_free),
        }
        if leverage is None:
            findings.warn(
                "No equity is imputed, as its margin or the reference line's does not vary. "
                "Give the line a `premium_to_equity`.",
                line,
            )
        else:
            roe = economic_roe(margin, leverage, rates.risk_free)
            row |= {
                "premium_to_equity": leverage,
                "imputed_equity": premium / leverage,
                "economic_roe": roe,
                "roe_sd": roe_sd(spreads[line], leverage, rates.risk_free),
                "after_tax_roe": roe * (1 - rates.tax),
                "target_margin": margin_for(pre_tax(rates), leverage, rates.risk_free),
            }
        rows.append(row)
    return rows


def economic_accounts(accounts: list[Account], imputed: dict[str, Row]) -> list[Row]:
    rows = []
    for account in accounts:
        business, policy = account.business, account.policy
        equity = imputed.get(business.line, {}).get("imputed_equity")
        if equity is None:
            continue
        paid = np.concatenate(([0.0], business.claims * business.payout))
        paid[1] += business.cession.reinstatement
        cash = -paid
        cash[0] = policy.underwriting_profit(business.premium) + paid.sum()
        for basis in _BASES:
            columns = yearly_accounts(cash, paid, equity, policy.rates.risk_free, basis)
            rows += [
                {"line": business.line, "basis": basis, "year": k + 1} | {n: v[k] for n, v in columns.items()}
                for k in range(len(business.payout))
            ]
    return rows


def _margin_sd(account: Account, model: Model, findings: Findings) -> float:
    """Large losses and catastrophes are pooled, so the risk that stays is the attritional loss ratio's."""
    business = account.business
    stated = model.line(business.line).margin_sd
    if stated is not None:
        return stated
    value = business.discount_factor / (1 + model.returns.risk_free)
    spread = business.attritional_sd * value * max(1 - business.cession.premium_rate, 0) / business.premium
    findings.default(f"lines.{business.line}.margin_sd", spread, "That of discounted attritional claims.")
    return spread
