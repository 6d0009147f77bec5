"""The yield that lines are credited and the tax on it, stated or from a portfolio of asset classes."""

from dataclasses import dataclass

from layercap.schemas.model.pricing import AssetClass, InvestmentAccounts, Portfolio
from layercap.schemas.model.returns import Returns


@dataclass(frozen=True)
class Yield:
    pre_tax: float
    after_tax: float

    @property
    def tax_rate(self) -> float:
        return 1 - self.after_tax / self.pre_tax if self.pre_tax else 0.0


def credited_yield(returns: Returns) -> tuple[float, float]:
    """The pre-tax rate, and the tax rate on it."""
    portfolio = returns.portfolio
    if portfolio is None:
        return (
            returns.risk_free if returns.credited_rate is None else returns.credited_rate,
            returns.tax_rate if returns.investment_tax_rate is None else returns.investment_tax_rate,
        )
    earned = portfolio_yield(portfolio, returns.tax_rate)
    if portfolio.accounts is not None:
        earned = net_yield(earned, portfolio.accounts, returns.tax_rate)
    return earned.pre_tax, earned.tax_rate


def class_yield(holding: AssetClass, portfolio: Portfolio, tax_rate: float) -> Yield:
    """Gains are taxed in full; of income that is exempt or deducted, the prorated part is taxed.

    Feldblum 1992, section II.D.
    """
    relieved = {"taxable": 0.0, "tax_exempt": 1.0, "dividends": portfolio.dividend_deduction}[holding.income]
    income_tax = holding.tax_rate
    if income_tax is None:
        income_tax = tax_rate * (1 - relieved * (1 - portfolio.proration))
    return Yield(
        holding.income_yield + holding.gain_yield,
        holding.income_yield * (1 - income_tax) + holding.gain_yield * (1 - tax_rate),
    )


def portfolio_yield(portfolio: Portfolio, tax_rate: float) -> Yield:
    """The classes' yields, weighted by their assets (Robbin 1992, exhibit 1)."""
    assets = sum(holding.assets for holding in portfolio.classes)
    parts = [(c.assets / assets, class_yield(c, portfolio, tax_rate)) for c in portfolio.classes]
    return Yield(
        sum(weight * part.pre_tax for weight, part in parts),
        sum(weight * part.after_tax for weight, part in parts),
    )


def gain_share(accounts: InvestmentAccounts) -> float:
    return accounts.realised_gains / (accounts.realised_gains + accounts.investment_income)


def expense_ratio(accounts: InvestmentAccounts) -> float:
    return accounts.investment_expense / accounts.mean_assets


def net_yield(gross: Yield, accounts: InvestmentAccounts, tax_rate: float) -> Yield:
    """Net of the after-tax cost of investing, with the past share of gains taxed in full.

    Feldblum 1992, table III-A.
    """
    gains, cost = gain_share(accounts), (1 - tax_rate) * expense_ratio(accounts)
    after_tax = (1 - tax_rate) * gross.pre_tax * gains + gross.after_tax * (1 - gains)
    return Yield(gross.pre_tax - cost, after_tax - cost)
