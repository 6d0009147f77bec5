"""Goldfarb's RAROC, McClenahan's return on sales, Ferrari, Panning and the beta-star margins."""

import numpy as np

from layercap.schemas.model.capital import Capital
from layercap.schemas.model.pricing import Franchise
from layercap.tasks.returns import raroc as goldfarb
from layercap.tasks.returns.company import leverage_decomposition
from layercap.tasks.returns.franchise import Firm, value_franchise
from layercap.tasks.returns.imputed_equity import economic_roe, margin_for
from layercap.tasks.returns.ledger import post
from layercap.tasks.returns.measures import underwriting_values
from layercap.tasks.returns.prices import beta_star_margin
from tests.reference.policies import business, policy
from tests.tasks.returns.insurer import one_line


def _columns(rows):
    return {name: [row[name] for row in rows] for name in rows[0]}


def raroc(given):
    def line(premium, loss_ratio, capital):
        # With no tax, the hurdle is Goldfarb's target plus the interest that the capital earns.
        interest = given["investment_return"]
        returns = {"credited_rate": interest, "tax_rate": 0, "hurdle": interest + given.get("target", 0)}
        keys = {"premium": premium, "loss_ratio": loss_ratio, "expense_ratio": given["expense_ratio"]}
        row, _ = one_line(capital, returns, **keys)
        return dict(row) | {"required_profit": row["capital_charge"]}

    figures = given["premium"], given["discounted_loss_ratio"], given["capital"]
    return _columns(list(map(line, *figures))) if isinstance(given["premium"], list) else line(*figures)


def multi_period(given):
    held = goldfarb.yearly_capital(business(payout=given["paid_pattern"], capital=given["capital"]))
    cost, value = (
        goldfarb.holding_costs(held, given["cost_of_capital"], r) for r in (0, given["discount_rate"])
    )
    return {
        "beginning_capital": held,
        "cost": cost,
        "pv_cost": value,
        "total_cost": cost.sum(),
        "total_pv_cost": value.sum(),
    }


def threshold(given):
    return {"level": [Capital(rating=rating).target_level for rating in given["rating"]]}


def opportunity_cost(given):
    premium, pattern = given["premium"], given["loss_pattern"]
    terms = {
        "times": [0, *(year + 0.5 for year in range(len(pattern)))],
        "paid_loss": [0, *pattern],
        "expenses": [{"name": "all", "paid": [0, 1]}],
    }
    keys = {"premium": premium, "loss_ratio": given["loss_ratio"], "expense_ratio": given["expense_ratio"]}
    row, _ = one_line(returns={"risk_free": given["risk_free"]}, policy=terms, **keys)
    ledger = post(policy(business(premium, row["expected_claims"], given["expense_ratio"]), terms), premium)
    values = underwriting_values(ledger, given["risk_free"])
    return dict(row) | {
        "times": ledger.time,
        "cash_flow": ledger.underwriting_cash,
        "present_value": values,
        "profit": values.sum(),
    }


def roe_from_sales(given):
    margin = policy(business(claims=given["cost"])).provision(given["premium"])
    return {"roe": economic_roe(margin, given["premium_to_surplus"], 0)}


def sales_from_roe(given):
    return {
        "return_on_sales": [margin_for(given["roe"], leverage, 0) for leverage in given["premium_to_surplus"]]
    }


def ferrari(given):
    assets, reserves = given["assets"], given["reserves"]
    rows = [
        leverage_decomposition(
            assets - reserves, reserves, given["return_on_assets"] * assets, ratio * reserves
        )
        for ratio in given["underwriting_to_reserves"]
    ]
    return rows[0] | {"roe": [row["return_on_assets"] + row["leverage_return"] for row in rows]}


def franchise(given):
    firm = Firm(*(given[key] for key in ("surplus", "loss", "expense", "yield", "liability_duration")))
    settings = Franchise(
        retention=given["retention"], rate_sensitivity=given["b"], asset_duration=given["asset_duration"]
    )
    row = value_franchise(firm, given["a"] + given["b"] * given["yield"], settings)
    values, dollars = (
        np.array([row[f"{part}_{figure}"] for part in ("premium", "loss", "expense")])
        for figure in ("value", "dollar_duration")
    )
    return row | {
        "component_pv": values,
        "component_dollar_duration": dollars,
        "component_duration": dollars / values,
    }


def beta_star(given):
    surplus = given["total_volume"] / given["premium_to_surplus"]
    found = _columns(
        [
            beta_star_margin(beta, volume, given["target_roe"], given["risk_free"], surplus)
            for beta, volume in zip(given["beta_star"], given["volume"], strict=True)
        ]
    )
    return found | {"combined": found["discounted_combined_ratio"]}


METHODS = {
    method.__name__: method
    for method in (
        raroc,
        multi_period,
        threshold,
        opportunity_cost,
        roe_from_sales,
        sales_from_roe,
        ferrari,
        franchise,
        beta_star,
    )
}
