"""The rows of `profit_provisions` and `premium_margins`: other prices to set beside the indicated one."""

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.tasks.outcome import Tables
from layercap.tasks.returns.business import Row, allocation, by_unit, total
from layercap.tasks.returns.measures import pre_tax, ratio, underwriting_values
from layercap.tasks.returns.performance import Account, rate_change
from layercap.tasks.returns.provisions import indicated_premiums, reference_value


def profit_provisions(accounts: list[Account], model: Model, findings: Findings) -> list[Row]:
    if not accounts:
        return []
    settings = model.profit_provisions
    if settings.reference_payout is None:
        findings.default(
            "profit_provisions.reference_payout", "the shortest", "The payout of the line that pays soonest."
        )
    if settings.discount_rate is None:
        rate = accounts[0].policy.rates.credited
        findings.default("profit_provisions.discount_rate", rate, "The rate credited to the lines.")
    reference = reference_value(settings, [account.policy for account in accounts])
    return [
        {
            "line": a.business.line,
            "method": method,
            "provision": None if premium is None else a.policy.provision(premium),
            "premium": premium,
            "rate_change": rate_change(premium, a.business.premium),
        }
        for a in accounts
        for method, premium in indicated_premiums(
            a.policy, settings, model.line(a.business.line).calendar_year, reference
        ).items()
    ]


def beta_star_margin(beta_star: float, volume: float, target: float, risk_free: float, equity: float) -> Row:
    """A line owes the share of the company's excess return that it has of the company's variance."""
    profit = beta_star * (target - risk_free) * equity
    return {
        "beta_star": beta_star,
        "volume": volume,
        "required_profit": profit,
        "margin": ratio(profit, volume),
        "premium": volume + profit,
        "discounted_combined_ratio": ratio(volume, volume + profit),
    }


def premium_margins(accounts: list[Account], tables: Tables, equity: float) -> list[Row]:
    shares = by_unit(allocation(tables, "covariance"))
    rows = []
    for account in (account for account in accounts if account.business.line in shares):
        line, rates = account.business.line, account.policy.rates
        volume = account.business.premium - float(underwriting_values(account.ledger, rates.risk_free).sum())
        margin = beta_star_margin(
            total(shares[line], "share"), volume, pre_tax(rates), rates.risk_free, equity
        )
        rows.append({"line": line, **margin})
    return rows
