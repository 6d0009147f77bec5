"""Risk measures and allocations: Bodoff (2007), Kreps (2005) and Goldfarb (2010)."""

import json
from functools import cache

import numpy as np
from scipy import stats

import layercap
from layercap.schemas.model.capital import Capital
from layercap.tasks.allocate.methods import in_proportion, increments, return_on_surplus, risk_load
from layercap.tasks.allocate.myers_read import myers_read
from layercap.tasks.allocate.table import allocate_table
from layercap.tasks.measures import Distribution, RiskMeasure
from layercap.tasks.simulate.severity import lognormal_parameters

RULES = {
    "percentile_layer_tvar": "percentile_layer",
    "co_tvar_above_mean": "downside_deviation",
    "tvar": "co_tvar",
    "var": "co_var",
    "power": "downside_power",
}


def allocated(inputs, losses, probability=None, **settings):
    rule = inputs.get("rule", "percentile_layer")
    measure = "tvar" if rule == "percentile_layer_tvar" else "var"
    settings = {
        "level": inputs.get("level", 0.99),
        "method": RULES.get(rule, rule),
        "measure": measure,
    } | settings
    return allocate_table(np.array(losses, float), probability, Capital(**settings))


def scenarios(inputs):
    losses, probability = np.transpose(inputs["losses"]), np.array(inputs["probabilities"])
    result = allocated(inputs, losses, probability, basis="as_given")
    means = result.evidence.means
    return {
        "var": result.evidence.totals.var(inputs["level"]),
        "total_capital": result.capital,
        "unit_capital": result.units,
        "share": in_proportion(result.units, 1),
        # Each scenario as a unit of its own.
        "scenario_capital": allocated(
            inputs, np.diag(losses.sum(axis=0)), probability, basis="as_given"
        ).units,
        "premium": means + risk_load(result.units - means, inputs.get("cost_of_capital", 0)),
    }


def exponential_layer(inputs):
    """A grid of step 1e-3 whose points carry the exponential's probability between midpoints."""
    total, points = stats.expon(scale=inputs["theta"]), np.array(inputs["x"], float)
    grid = np.arange(60_001) / 1000
    probability = np.diff([0, *total.cdf(grid[:-1] + 0.0005), 1])
    layers = allocated(inputs, [grid], probability, basis="as_given").evidence.leverage("percentile_layer")
    capital = layers.year_capital(points)
    return {
        "capital_density": total.pdf(points) * capital,
        "cost_given_event": points + inputs["cost_of_capital"] * capital,
    }


def three_perils(inputs):
    random, shape = np.random.default_rng(1), (inputs["trials"], len(inputs["units"]))
    losses = (
        (random.random(shape) < inputs["loss_probability"])
        * random.exponential(inputs["exponential_mean"], shape)
    ).T
    plain = allocated(inputs, losses, basis="as_given")
    return {
        "share": in_proportion(allocated(inputs, losses, basis="gross_less_mean").units, 1),
        "share_before_offset": in_proportion(plain.units, 1),
        "var": plain.capital,
    }


def mini_dfa(inputs):
    company, random = inputs["company"], np.random.default_rng(1)
    joint = np.eye(3)
    joint[0, 1] = joint[1, 0] = company["copula_correlation"]
    means, deviations = (
        [*company["loss_mean"], 1 + company["return_mean"]],
        [*company["loss_sd"], company["return_sd"]],
    )
    mu, sigma = np.transpose(
        [lognormal_parameters(m, sd / m) for m, sd in zip(means, deviations, strict=True)]
    )
    drawn = np.exp(mu + sigma * random.multivariate_normal(np.zeros(3), joint, inputs["trials"])).T
    losses = [*(drawn[:2].T - company["premium"]).T, company["surplus"] * (1 - drawn[2])]
    if treaty := company.get("reinsurance"):
        recovery = np.clip(
            drawn[company["units"].index(treaty["line"])] - treaty["attachment"], 0, treaty["limit"]
        )
        losses.append(recovery.mean() + treaty["sd_load"] * recovery.std() - recovery)
    level = 1 - inputs.get("tail_probability", 0.01)
    result = allocated(inputs, losses, basis="as_given", level=level, downside_power=inputs.get("power", 2))
    totals, surplus = result.evidence.totals, company["surplus"]
    assert inputs.get("relative_half_width", 0.01) == result.evidence.terms.window
    return {
        "income_threshold": -totals.var(level),
        "mean_income": -result.unscaled.sum(),
        "measure": result.unscaled.sum(),
        "share": in_proportion(result.units, 1),
        "mean_return": return_on_surplus(np.array([totals.mean]), np.array([surplus]))[0],
        "unit_return": return_on_surplus(result.evidence.means, in_proportion(result.units, surplus)),
        "ruin_probability": totals.exceedance(surplus),
    }


@cache
def insurer_run(insurer, level, basis, years):
    """Goldfarb's sample insurer as a model: a line with a stated reserve for each liability."""
    insurer = json.loads(insurer)
    names = insurer["units"][1:]
    liabilities = zip(
        names, *(insurer[f"liability_{key}"] for key in ("mean", "sigma", "funds")), strict=True
    )
    model = {
        "name": "Sample",
        "valuation": "2003Q4",
        "lines": {
            name: {
                "reserve": {"booked": funds, "mean": mean, "cv": float(np.expm1(sigma**2) ** 0.5)},
                "payout": [1],
            }
            for name, mean, sigma, funds in liabilities
        },
        "dependence": {
            "copula": "normal",
            "pairs": [
                [f"{names[i]}.reserve", f"{names[k]}.reserve", insurer["copula_correlation"][i][k]]
                for i in range(len(names))
                for k in range(i)
            ],
        },
        "investments": {
            "assets": insurer["invested_assets"],
            "expected_return": insurer["return_mean"],
            "volatility": insurer["return_sd"],
        },
        "capital": {"level": level, "basis": basis, "extra_methods": ["standalone_tvar", "incremental"]},
    }
    results = layercap.evaluate(model, years=years)
    table = results.allocations.set_index(["method", "line"]).sort_index()
    return results.capital.iloc[0], lambda method: table.loc[method].loc[["investments", *names]]


def insurer_figures(inputs):
    basis = inputs.get("basis", "net").replace("net", "as_given")
    capital, units = insurer_run(json.dumps(inputs["insurer"]), inputs["level"], basis, inputs["trials"])
    layered = units("percentile_layer")
    return {
        "total_capital": layered["unscaled"].sum(),
        "share": layered["share"],
        "var": capital["var"],
        "cte": units("standalone_tvar")["unscaled"]
        if inputs["method"] == "standalone_cte"
        else capital["tvar"],
        "co_cte": units("co_tvar")["unscaled"],
        "all_other_var": capital["var"] - units("incremental")["unscaled"],
    }


def standalone_var(inputs):
    """The paper's figures are exact quantiles, so each unit is given as its quantiles at 1%, 2%, ..., 99%."""
    insurer, scores = inputs["insurer"], stats.norm.ppf(np.arange(1, 100) / 100)[:, None]
    sigma = np.array(insurer["liability_sigma"])
    claims = insurer["liability_mean"] * np.exp(sigma * scores - sigma**2 / 2) - insurer["liability_funds"]
    market = insurer["invested_assets"] * (insurer["return_sd"] * scores - insurer["return_mean"])
    probability = np.array([0.01] * 98 + [0.02])
    result = allocated(
        inputs, np.hstack([market, claims]).T, probability, basis="as_given", method="standalone_var"
    )
    return {"var": result.unscaled, "allocated": in_proportion(result.unscaled, inputs["total_capital"])}


def sample_tail(inputs):
    largest, level = inputs["largest_liabilities"], inputs["level"]
    claims = np.array([*largest, *[inputs["other_liabilities"]] * (inputs["n"] - len(largest))], float)
    losses = Distribution.of(claims - inputs["premium"])
    return {
        "var": losses.var(level),
        "cte": losses.tvar(level),
        "relative_var": Distribution.of(claims - inputs["expected_liability"]).var(level),
        "ruin_probability_at_cte": losses.exceedance(losses.tvar(level)),
    }


def epd_capital(inputs):
    scores = stats.norm.ppf((np.arange(1_000_000) + 0.5) / 1_000_000)
    claims = inputs["mean"] * np.exp(inputs["sigma"] * scores - inputs["sigma"] ** 2 / 2)
    measure = RiskMeasure("epd", 0.99, inputs["epd_ratio"])
    return {"capital": measure.of(Distribution.of(claims - inputs["premium"]), inputs["mean"])}


def lognormal_moments(inputs):
    mu, sigma = zip(*map(lognormal_parameters, inputs["mean"], inputs["cv"]), strict=True)
    return {"mu": mu, "sigma": sigma}


def pro_rata(inputs):
    return {"allocated": in_proportion(np.array(inputs["measure"], float), inputs["total_capital"])}


def incremental(inputs):
    added = increments(inputs["total_capital"], np.array(inputs["all_other"], float))
    return {"incremental": added, "allocated": in_proportion(added, inputs["total_capital"])}


def default_put(inputs):
    sigma = np.array([*inputs["liability_sigma"], inputs["asset_sigma"]])
    correlation = np.eye(len(sigma))
    correlation[:-1, :-1] = inputs["correlation"]
    liabilities = np.array(inputs["expected_liability"], float)
    return myers_read(liabilities, correlation * np.outer(sigma, sigma), inputs["total_capital"])._asdict()


METHODS = {
    "scenarios": scenarios,
    "exponential_layer": exponential_layer,
    "three_perils": three_perils,
    "mini_dfa": mini_dfa,
    **dict.fromkeys(("layer_basis", "standalone_cte", "aggregate", "all_other"), insurer_figures),
    "standalone_var": standalone_var,
    "sample_tail": sample_tail,
    "epd_capital": epd_capital,
    "lognormal_moments": lognormal_moments,
    "pro_rata": pro_rata,
    "incremental": incremental,
    "myers_read": default_put,
}
