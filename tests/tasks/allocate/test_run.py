"""A run's figures, recomputed from its years by plain NumPy."""

import numpy as np
import pytest

import layercap
from layercap.schemas.model.capital import METHODS, Capital
from layercap.tasks.allocate import layers
from layercap.tasks.allocate.table import allocate_table
from layercap.tasks.simulate import stage
from tests.models import bare_line, line, mixed, model, wide


def capital_of(losses, level=0.995):
    return np.sort(losses)[round(len(losses) * level) - 1] - losses.mean()


def allocation(results, method, column="capital"):
    rows = results.allocations[results.allocations["method"] == method]
    return rows.set_index(["line", "risk"])[column]


@pytest.fixture(scope="module")
def results():
    return layercap.evaluate(mixed(capital={"extra_methods": list(METHODS)}))


@pytest.fixture(scope="module")
def years(results):
    return wide(results)


def test_capital_is_that_of_the_stored_years(results, years):
    total, capital = years.sum(axis=1).to_numpy(), results.capital.iloc[0]
    gross = years.drop(columns="reinsurance", level="risk").sum(axis=1).to_numpy()
    alone = years.T.groupby("line").sum().T.apply(capital_of)
    claims = results.units.query("risk != 'market'").eval("mean_loss + funds").sum()
    expected = {
        "mean_loss": total.mean(),
        "sd_loss": total.std(),
        "economic_capital": capital_of(total),
        "tvar": np.sort(total)[-100:].mean(),
        "gross_economic_capital": capital_of(gross),
        "gross_risk_capital": capital_of(gross) + gross.mean(),
        "diversification": alone.sum() - capital_of(total),
        "solvency_ratio": 120 / (capital_of(total) + total.mean()),
        "ruin_probability": np.mean(total > 120),
        "epd_ratio": np.maximum(total - 120, 0).mean() / claims,
    }
    assert capital[list(expected)].to_dict() == pytest.approx(expected)
    assert results.standalone.set_index("line")["economic_capital"].to_dict() == pytest.approx(
        alone.to_dict()
    )
    assert results.units.set_index(["line", "risk"])["mean_loss"].to_dict() == pytest.approx(
        years.mean().to_dict()
    )


def test_each_method_is_its_definition(results, years):
    deviations = (years - years.mean()).to_numpy()
    x = deviations.sum(axis=1)
    ranked, capital = np.sort(x), capital_of(x)
    layer_sums = np.cumsum(np.diff(np.clip(ranked, 0, capital), prepend=0) / np.arange(len(x), 0, -1))
    weights = {
        "percentile_layer": layer_sums[np.searchsorted(ranked, x)] / x,
        "co_tvar": x > ranked[-101],
        "co_var": abs(x - capital) <= 0.01 * capital,
        "covariance": x,
        "semivariance": np.maximum(x, 0),
        "downside_deviation": x > 0,
        "linear_downside": (x > 0) * (1 + x / 120),
        "downside_power": np.maximum(x, 0) ** 2,
        "regulator": years.sum(axis=1).to_numpy() > 60,
    }
    figures = {method: weight @ deviations for method, weight in weights.items()} | {
        "standalone_var": np.array([capital_of(unit) for unit in deviations.T]),
        "standalone_tvar": np.sort(deviations, axis=0)[-100:].mean(axis=0),
        "incremental": np.array([capital - capital_of(x - unit) for unit in deviations.T]),
    }
    for method, figure in figures.items():
        found = allocation(results, method)[years.columns].to_numpy()
        assert found == pytest.approx(capital * figure / figure.sum(), rel=1e-8, abs=1e-8), method


def test_every_method_adds_up_to_capital_and_to_surplus(results):
    sums = results.allocations.groupby("method")[["capital", "share", "surplus"]].sum()
    assert sorted(sums.index) == sorted(METHODS)
    assert np.allclose(sums, [results.capital["economic_capital"][0], 1, 120])


def test_the_capital_a_treaty_saves_is_what_a_run_without_it_adds():
    quota = {"name": "qs", "kind": "quota_share", "lines": ["b"], "share": 0.3, "rank": 2}
    document = mixed(investments={"assets": 300, "volatility": 0.03})
    document["treaties"] = [treaty | {"rank": 1} for treaty in document["treaties"]] + [quota]
    whole = layercap.evaluate(document)
    for name, saved in whole.treaties.set_index("treaty")["capital_saved"].items():
        without = layercap.evaluate(document, overrides={f"treaties.{name}": None})
        assert saved == pytest.approx(
            (without.capital - whole.capital.select_dtypes("number"))["economic_capital"][0]
        )


@pytest.mark.parametrize("measure", ["var", "tvar", "epd"])
@pytest.mark.parametrize("basis", ["excess_of_mean", "as_given", "gross_less_mean", "gross_less_funds"])
def test_bands_add_to_the_layer_allocation_which_a_table_of_the_years_also_gives(measure, basis):
    results = layercap.evaluate(mixed(capital={"measure": measure, "basis": basis, "epd_ratio": 0.0005}))
    layered = allocation(results, "percentile_layer")
    bands = results.allocation_bands.groupby(["line", "risk"])["capital"].sum()
    assert bands.to_dict() == pytest.approx(layered.to_dict())
    years, units = wide(results)[layered.index], results.units.set_index(["line", "risk"])
    if measure == "epd":
        deficit = np.maximum(years.sum(axis=1) - results.capital["risk_capital"][0], 0).mean()
        assert deficit == pytest.approx(
            0.0005 * units.query("risk != 'market'").eval("mean_loss + funds").sum()
        )
        return
    funds = units["funds"] * basis.startswith("gross")
    settings = Capital(measure=measure, basis=basis.replace("gross_less_funds", "as_given"))
    figures = allocate_table((years + funds).to_numpy().T, None, settings).units - funds * basis.endswith(
        "funds"
    )
    assert (figures / figures.sum()).to_numpy() == pytest.approx(
        (layered / layered.sum()).to_numpy(), abs=1e-9
    )


def test_capital_does_not_depend_on_price_or_on_margins_in_reserves():
    fixed = {"investments.assets": 300}
    dearer = fixed | {"lines.a.expense_ratio": 0.1, "lines.a.reserve.booked": 400}
    before, after = (
        allocation(layercap.evaluate(mixed(), overrides=o), "percentile_layer") for o in (fixed, dearer)
    )
    assert after.to_dict() == pytest.approx(before.to_dict())


def test_myers_read_on_simulated_moments_is_near_goldfarbs_closed_form():
    liabilities = {"old": (18_091_233, 0.126502), "a": (5_860_732, 0.211268), "b": (5_860_732, 0.316903)}
    document = model(
        200_000,
        lines={
            k: {"reserve": {"booked": m, "mean": m, "cv": cv}, "payout": [1]}
            for k, (m, cv) in liabilities.items()
        },
        dependence={"copula": "normal", "pairs": [["old.reserve", "a.reserve", 0.5]]},
        investments={"volatility": 0.04},
        # The level at which economic capital is about the paper's 8,949,750.
        capital={"level": 0.975, "method": "myers_read"},
    )
    shares = allocation(layercap.evaluate(document), "myers_read", "share").droplevel("risk")
    assert shares.to_dict() == pytest.approx(
        {"old": 0.44, "a": 0.222, "b": 0.338, "investments": 0}, abs=0.01
    )


def test_bodoffs_premium_pays_the_hurdle_on_the_capital_it_leaves_to_owners(results):
    layered = allocation(results, "percentile_layer").drop(["reserve", "market"], level="risk")
    for row in results.risk_loads.itertuples():
        funds_needed = row.expected_loss + layered[row.line].sum()
        assert row.premium == pytest.approx(row.expected_loss + 0.12 * (funds_needed - row.premium))
    assert len(results.risk_loads) == 2


def test_a_rating_sets_the_level():
    assert layercap.evaluate(mixed(capital={"rating": "BBB"})).capital["level"][0] == pytest.approx(0.997)


def test_a_peril_too_rare_for_var_is_refused_and_tvar_serves():
    peril = {
        "name": "p",
        "line": "a",
        "frequency": 0.002,
        "severity": {"kind": "gamma", "shape": 2, "scale": 50},
    }
    document = model(lines={"a": bare_line()}, catastrophes=[peril])
    with pytest.raises(layercap.InputError, match=r"not above the mean.*co_tvar"):
        layercap.evaluate(document)
    with pytest.raises(layercap.InputError, match="percentile_layer cannot allocate"):
        layercap.evaluate(document | {"capital": {"measure": "tvar"}})
    results = layercap.evaluate(document | {"capital": {"measure": "tvar", "method": "co_tvar"}})
    assert allocation(results, "co_tvar", "share")["a", "catastrophe"] == 1
    assert results.warnings["message"].str.contains("percentile_layer cannot allocate").any()


def test_a_riskless_unit_gets_exactly_nothing():
    results = layercap.evaluate(model(lines={"a": line(), "b": line(premium=1e4 / 3, loss_ratio_cv=0)}))
    assert (results.allocations.query("line != 'a'")["capital"] == 0).all()
    assert (results.standalone.query("line != 'a'")["economic_capital"] == 0).all()


def test_the_short_cuts_of_very_long_runs_barely_move_the_figures(monkeypatch):
    document = model(1_200_000, lines={"a": line(), "b": line(loss_ratio_cv=0.5)})
    exact = layercap.evaluate(document)
    monkeypatch.setattr(layers.percentile_layers, "__defaults__", (2**16,))
    monkeypatch.setattr(layers, "_BLOCK", 100_001)
    monkeypatch.setattr(stage, "_TAIL_VALUES", 1)
    short = layercap.evaluate(document)
    assert short.allocations["capital"].to_numpy() == pytest.approx(exact.allocations["capital"], rel=1e-8)
    assert short.capital["gross_economic_capital"][0] == exact.capital["economic_capital"][0]
    difference = short.standalone["economic_capital"] - exact.standalone["economic_capital"]
    assert difference.any()
    assert (difference.abs() <= 3 * short.standalone["economic_capital_se"]).all()


def test_the_error_of_covariance_shares_is_the_jackknifes():
    results = layercap.evaluate(mixed(16_000, capital={"method": "covariance"}))
    years = wide(results)
    losses, replicate = years.to_numpy(), (years.index.to_numpy() - 1) % 16

    def covariances(rows):
        return (rows.sum(axis=1) - rows.sum(axis=1).mean()) @ (rows - rows.mean(axis=0)) / len(rows)

    pooled, pseudo = covariances(losses), []
    for number in range(16):
        rest = 16 * pooled - covariances(losses[replicate == number])
        shares = 16 * pooled / pooled.sum() - 15 * rest / rest.sum()
        pseudo.append(shares * capital_of(losses[replicate == number].sum(axis=1)))
    capital = pooled / pooled.sum() * capital_of(losses.sum(axis=1))
    expected = np.sqrt(np.square(pseudo - capital).sum(axis=0) / (16 * 15))
    assert allocation(results, "covariance", "capital_se")[years.columns].to_numpy() == pytest.approx(
        expected
    )


@pytest.mark.parametrize(
    ("method", "sigma", "warned"),
    [("covariance", 2.5, True), ("covariance", 0.3, False), ("percentile_layer", 2.5, False)],
)
def test_a_moment_that_one_year_sways_draws_a_warning(method, sigma, warned):
    severity = {"kind": "lognormal", "mu": 1, "sigma": sigma}
    peril = {"name": "storm", "line": "a", "frequency": 1, "severity": severity}
    results = layercap.evaluate(model(lines={"a": line()}, catastrophes=[peril], capital={"method": method}))
    assert results.warnings["message"].str.contains("few extreme years").any() == warned
