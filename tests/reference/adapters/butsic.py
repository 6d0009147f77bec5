"""Butsic's profit-centre measures, and Kneuer's allocation."""

import numpy as np

from layercap.schemas.model.losses import Pareto
from layercap.schemas.model.profit_centres import CentreResult
from layercap.tasks.returns import imputed_equity, kneuer
from layercap.tasks.returns.internal_reinsurance import income_statement
from layercap.tasks.returns.retentions import pool_terms, scaled_retention
from layercap.tasks.simulate.severity import severity_of
from tests.reference.policies import shares
from tests.tasks.returns.insurer import LINE, measure


def _pareto(given, cap=None):
    return severity_of(Pareto(kind="pareto", minimum=given.get("r", 1), shape=given["a"], cap=cap), None)


def mini_company(given):
    premium, paid = given["premium"], given["loss_payments"][1:]
    keys = {"loss_ratio": sum(paid) / premium, "expense_ratio": given["expenses"] / premium}
    tables = measure(
        {"a": LINE | keys | {"premium": premium, "payout": shares(paid)}},
        {("a", "attritional"): 1},
        returns={"risk_free": given["interest"]},
        imputed_equity={"reference_line": "a", "premium_to_equity": premium / given["equity"]},
    )
    years, line = (
        tables["economic_accounts"].query("basis == @given['basis']"),
        tables["economic_returns"].iloc[0],
    )
    return {
        **years,
        **{f"year_end_{name}": years[name] for name in ("assets", "reserve", "equity")},
        "interest_on_reserves": years.interest_on_reserve,
        "total_profit_margin": line.total_margin,
        "roe": line.economic_roe,
    }


def equalise(given):
    interest, margins, spreads = given["interest"], given["margin_mean"], given["margin_sd"]
    before = [
        imputed_equity.leverage_for(roe, m, interest) for roe, m in zip(given["roe"], margins, strict=True)
    ]
    after = [imputed_equity.equalised_leverage(spread, spreads[0], before[0]) for spread in spreads]

    def each(function, figures, leverages):
        return [function(figure, k, interest) for figure, k in zip(figures, leverages, strict=True)]

    return {
        "k_before": before,
        "k_after": after,
        "roe_sd_before": each(imputed_equity.roe_sd, spreads, before),
        "roe_sd_after": each(imputed_equity.roe_sd, spreads, after),
        "roe_after": each(imputed_equity.economic_roe, margins, after),
    }


def retentions(given):
    severity, first, counts = _pareto(given), given["first_retention"], given["expected_claims"]
    return {
        "retention": [
            scaled_retention(severity, first, count / counts[0], "equal_variance") for count in counts
        ],
        "max_size_ratio": 1 / pool_terms(severity, 1, first).get("variance_kept", np.nan),
    }


def variance_split(given):
    terms = pool_terms(_pareto(given), 1, 1)
    return {
        "frequency": terms["frequency_share"],
        "max_excess_reduction": 1 - terms["variance_kept"],
        "max_size_ratio_frequency_stop": 1 / (1 - terms["frequency_share"]),
    }


def tradeoff(given):
    """His table is an index, with the highest retention as its base if the variance is infinite."""
    charges = np.array([pool_terms(_pareto(given), 1, b)["charge"] for b in given["b"]])
    capped = _pareto(given, None if given["a"] > 2 else max(given["b"]))
    return {
        "error_variance": 1000 * (charges / charges[0]) ** 2,
        "random_variance": [1000 * pool_terms(capped, 1, b)["variance_kept"] for b in given["b"]],
    }


def ceded(given):
    terms = pool_terms(_pareto(given), 1, given["retention"])
    return {"ceded_per_claim": terms["charge"], "retained_per_claim": terms["retained_losses"]}


def statement(given):
    # He gives only the recoveries, so one claim stands for those behind them.
    retention, premium = 100, given["earned_premium"]
    result = CentreResult(
        line="a",
        large_claims=[retention + given["excess_recoveries"]],
        **{key: given[key] for key in ("earned_premium", "gross_losses", "expenses")},
    )
    row = income_statement(
        result, retention, given["reinsurance_charge"] / premium, given["catastrophe_charge"] / premium
    )
    return row | {"underwriting": row["underwriting_margin"]}


def regression_error(given):
    premiums, losses = np.array(given["premiums"], dtype=float), np.array(given["losses"], dtype=float)
    sse = np.array(list(map(kneuer.regression_error, premiums, losses)))
    found = kneuer.regression_shares(sse, losses, np.array(given["annual_loss_volume"]))
    return {"sse": sse, "surplus": found * given["surplus"]}


METHODS = {
    method.__name__: method
    for method in (
        mini_company,
        equalise,
        retentions,
        variance_split,
        tradeoff,
        ceded,
        statement,
        regression_error,
    )
}
