"""The company's expected return on equity in the plan year, and where it comes from (Ferrari 1968)."""

from layercap.schemas.model import INVESTMENTS, Model
from layercap.tasks.outcome import Tables
from layercap.tasks.returns.business import Row, allocated_capital, records, total
from layercap.tasks.returns.measures import ratio
from layercap.tasks.returns.performance import Account
from layercap.tasks.returns.policy import Rates


def leverage_decomposition(equity: float, reserves: float, investment: float, underwriting: float) -> Row:
    """ROE = I/A + (R/S)(I/A + U/R), multiplied out so that it holds with no reserves."""
    on_assets = ratio(investment, equity + reserves)
    added = None if on_assets is None else ratio(on_assets * reserves + underwriting, equity)
    return {
        "equity": equity,
        "reserves": reserves,
        "investment_income": investment,
        "underwriting_income": underwriting,
        "return_on_assets": on_assets,
        "leverage": ratio(reserves, equity),
        "underwriting_to_reserves": ratio(underwriting, reserves),
        "leverage_return": added,
        "roe": ratio(investment + underwriting, equity),
    }


def company_returns(
    accounts: list[Account], model: Model, tables: Tables, equity: float, rates: Rates
) -> Row:
    simulated_assets = float(tables["capital"]["assets"].iloc[0])
    # The default assets hold the surplus, so equity that stands in for it is invested too.
    unfunded = model.surplus is None and model.investments.assets is None
    assets = simulated_assets + (equity if unfunded else 0)
    expected = model.investments.expected_return
    expected = rates.risk_free if expected is None else expected
    premium = sum(a.policy.net_premium(a.business.premium) for a in accounts)
    underwriting = (1 - rates.tax) * sum(a.policy.underwriting_profit(a.business.premium) for a in accounts)
    reserves = sum(unit["funds"] for unit in records(tables["units"]) if unit["risk"] != "market")
    market_capital = total(allocated_capital(model, tables)[INVESTMENTS], "capital", ("market",))
    market_profit = (expected - rates.credited) * simulated_assets
    return {
        "hurdle": rates.hurdle,
        "credited_rate": rates.credited,
        "investment_tax_rate": rates.investment_tax,
        **leverage_decomposition(
            equity, reserves, (1 - rates.investment_tax) * expected * assets, underwriting
        ),
        "net_premium": premium,
        "premium_to_equity": ratio(premium, equity),
        "underwriting_margin": ratio(underwriting, premium),
        "market_capital": market_capital,
        "market_profit": market_profit,
        "market_raroc": ratio(market_profit, market_capital),
    }
