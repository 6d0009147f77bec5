"""Whole models against exact figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import layercap
from benchmarks.workload import ECONOMIC_CAPITAL, workload
from tests.models import PARETO, bare_line, layer, line, mixed, model, quota_share, wide


def within_errors(row, column, exact):
    assert abs(row[column] - exact) < 4 * row[f"{column}_se"] < 0.05 * abs(exact)


def test_goldfarbs_sample_insurer_has_its_converged_capital():
    def new_business(cv):
        return line(premium=6_400_000, expense_ratio=0.05, loss_ratio=0.915739, loss_ratio_cv=cv)

    old = {"reserve": {"booked": 19_620_956, "mean": 18_091_233, "cv": 0.126502}, "payout": [1.0]}
    results = layercap.evaluate(
        model(
            1_000_000,
            lines={"old": old, "a": new_business(0.211268), "b": new_business(0.316903)},
            dependence={"copula": "normal", "pairs": [["old.reserve", "a.attritional", 0.5]]},
            investments={"expected_return": 0.05, "volatility": 0.0375},
            capital={"level": 0.99},
        )
    )
    capital = results.capital.iloc[0]
    assert capital["assets"] == 31_780_956
    within_errors(capital, "risk_capital", 7.472e6)
    within_errors(capital, "economic_capital", 11.03e6)
    shares = results.allocations.query("method == 'percentile_layer'").set_index("line")["share"]
    assert shares.to_dict() == pytest.approx(
        {"investments": 0.069, "old": 0.428, "a": 0.2, "b": 0.303}, abs=0.001
    )


def test_the_speed_workload_has_the_capital_that_pal_finds():
    within_errors(
        layercap.evaluate(workload(), years=500_000).capital.iloc[0], "economic_capital", ECONOMIC_CAPITAL
    )


def test_pareto_claims_under_a_layer_match_the_fourier_transform():
    results = layercap.evaluate(
        model(1_000_000, lines={"a": bare_line(large_losses=PARETO)}, treaties=[layer()])
    )
    capital, treaty = results.capital.iloc[0], results.treaties.iloc[0]
    for column, exact in (("mean_loss", 9.15), ("var", 26.563), ("tvar", 44.218)):
        within_errors(capital, column, exact)
    within_errors(treaty, "expected_recovery", 0.8)
    within_errors(treaty, "capital_saved", (43.016 - 9.95) - (26.563 - 9.15))
    assert capital["gross_risk_capital"] == pytest.approx(43.016, rel=0.015)
    assert treaty["attach_probability"] == pytest.approx(1 - np.exp(-5 / 25), abs=0.0016)
    years = wide(results)["a"]
    gross, ceded = np.sort(years["large"]), np.sort(-years["reinsurance"])
    assert [gross.std(), capital["sd_loss"], ceded.std()] == pytest.approx(
        [7.14505, 5.3812, 2.84506], rel=0.01
    )
    assert [gross[-5000:].mean(), ceded[-5000:].mean()] == pytest.approx([64.303, 21.509], rel=0.02)
    assert ceded[-5001] == pytest.approx(20)


def test_units_are_discounted_loaded_and_net_of_funds():
    reserve = {"booked": 90, "mean": 80, "cv": 0, "payout": [0, 1]}
    steady = line(loss_ratio_cv=0, adjusting_expense=0.1, payout=[0.5, 0.5], reserve=reserve)
    results = layercap.evaluate(
        model(
            2000,
            surplus=50,
            lines={"a": steady, "b": line()},
            treaties=[quota_share(share=0.2, commission=0.3)],
            returns={"risk_free": 0.25},
        )
    )
    year = wide(results).iloc[7]
    assert year["a"].to_dict() == pytest.approx(
        {"reserve": 88 / 1.25 - 99, "attritional": 66 * 0.9 - 75, "reinsurance": 20 - 6 - 12 * 0.9}
    )
    assert year["investments", "market"] == pytest.approx(-0.25 * (99 + 75 + 75 - 14 + 50))


@pytest.mark.parametrize("sampling", ["sobol", "plain"])
def test_an_event_table_has_its_closed_forms(sampling):
    table = pd.DataFrame(
        {
            "event": [1, 2, 3, 4],
            "rate": [0.5, 0.1, 0.02, 0.3],
            "loss": [10.0, 50, 200, 5],
            "sd": [8.0, 30, 0, 20],
            "maximum": [100.0, 400, 200, 20],
        }
    )
    document = model(lines={"a": bare_line()}, catastrophes=[{"name": "storm", "file": "t", "line": "a"}])
    results = layercap.evaluate(
        document, years=400_000, overrides={"simulation.sampling": sampling}, files={"t": table}
    )
    capital = results.capital.iloc[0]
    within_errors(capital, "mean_loss", table["rate"] @ table["loss"])
    # No beta has event 4's deviation, so it is cut to the most that its mean and maximum allow.
    variance = np.array([64, 900, 0, 5 * 15])
    assert capital["sd_loss"] ** 2 == pytest.approx(table["rate"] @ (table["loss"] ** 2 + variance), rel=0.03)
    curve = results.exceedance.query("curve == 'oep'").set_index("return_period")["gross"]
    first, second = stats.beta(1.30625, 11.75625, scale=100), stats.beta(2.305556, 16.138889, scale=400)
    for period in (10, 25):
        rate = 0.5 * first.sf(curve[period]) + 0.1 * second.sf(curve[period]) + 0.02
        assert 1 - np.exp(-rate) == pytest.approx(1 / period, rel=0.03)
    assert curve[100] == 200


def test_one_event_hits_all_its_lines_in_the_same_year():
    table = pd.DataFrame(
        {"event": [1, 1, 2], "rate": [0.2, 0.2, 0.1], "line": ["a", "b", "a"], "loss": [30, 10, 7]}
    )
    lines = {"a": bare_line(), "b": bare_line()}
    treaty = layer(lines=["a", "b"], attachment=20, premium=8)
    document = model(lines=lines, catastrophes=[{"name": "storm", "file": "t"}], treaties=[treaty])
    results = layercap.evaluate(document, files={"t": table})
    years = wide(results)
    hits = years["b", "catastrophe"] / 10
    assert hits.max() > 1
    assert ((years["a", "catastrophe"] - 30 * hits) % 7 == 0).all()
    assert np.allclose(years["a", "reinsurance"], 6 - 15 * hits)
    assert np.allclose(years["b", "reinsurance"], 2 - 5 * hits)


def test_a_year_table_is_drawn_a_whole_year_at_a_time_with_its_quiet_years():
    table = pd.DataFrame(
        {"year": [1, 1, 4], "event": [1, 2, 3], "line": ["a", "b", "a"], "loss": [30, 10, 7]}
    )
    peril = {"name": "storm", "file": "t", "years": 8}
    results = layercap.evaluate(
        model(16_384, lines={"a": bare_line(), "b": bare_line()}, catastrophes=[peril]), files={"t": table}
    )
    counts = wide(results).xs("catastrophe", axis=1, level="risk").value_counts().to_dict()
    assert counts == {(0, 0): 12_288, (30, 10): 2048, (7, 0): 2048}
    assert results.warnings["message"].str.contains("8 years.*limits the tail's precision").any()
    assert results.company_exceedance.query("return_period == 10")["gross"].tolist() == [30, 40]


def test_a_negative_binomial_peril_has_its_variance():
    peril = {
        "name": "hail",
        "line": "a",
        "frequency": {"kind": "negative_binomial", "mean": 2, "variance": 5},
        "severity": {"kind": "gamma", "shape": 4, "scale": 0.5},
    }
    capital = layercap.evaluate(model(200_000, lines={"a": bare_line()}, catastrophes=[peril])).capital.iloc[
        0
    ]
    within_errors(capital, "mean_loss", 4)
    assert capital["sd_loss"] ** 2 == pytest.approx(2 * 1 + 5 * 4, rel=0.03)


def test_changing_one_line_leaves_the_others_years_alone():
    changes = {"lines.a.loss_ratio_cv": 0.4, "lines.a.premium": 300, "lines.a.large_losses.frequency": 9}
    before, after = (wide(layercap.evaluate(mixed(2000), overrides=own)) for own in ({}, changes))
    assert before["b"].equals(after["b"])
    assert before["a", "reserve"].equals(after["a", "reserve"])
    assert not before["a", "large"].equals(after["a", "large"])


def test_a_longer_run_starts_with_the_years_of_a_shorter_one_and_another_seed_does_not():
    short, long, other = (
        wide(layercap.evaluate(mixed(years), seed=seed))["b"].drop(columns="reinsurance")
        for years, seed in ((1000, 1), (3001, 1), (1000, 2))
    )
    assert short.equals(long.loc[:1000])
    assert not np.isin(short["attritional"], other["attritional"]).mean() > 0.01


def test_the_order_of_the_model_file_does_not_matter():
    turned = mixed(2000)
    turned["lines"], turned["treaties"] = dict(reversed(turned["lines"].items())), turned["treaties"][::-1]
    assert layercap.evaluate(turned).allocations.equals(layercap.evaluate(mixed(2000)).allocations)


def test_the_worst_years_are_kept_to_the_exact_number_even_with_ties():
    peril = {
        "name": "p",
        "line": "a",
        "frequency": 0.5,
        "severity": {"kind": "lognormal", "mean": 1, "cv": 0},
    }
    document = model(5000, lines={"a": bare_line()}, catastrophes=[peril])
    every, some = (
        wide(layercap.evaluate(document, overrides={"simulation.keep_years": k})) for k in (5000, 700)
    )
    assert np.array_equal(np.sort(some.sum(axis=1)), np.sort(every.sum(axis=1))[-700:])
    assert some.equals(every.loc[some.index])
    assert layercap.evaluate(document, overrides={"simulation.keep_years": 0}).scenarios.empty


def test_precision_adds_years_until_it_is_reached_or_capped():
    capital = layercap.evaluate(mixed(40_000), overrides={"simulation.precision": 0.01}).capital.iloc[0]
    assert capital["years"] > 40_000
    assert capital["economic_capital_se"] <= 0.01 * capital["economic_capital"]
    capped = layercap.evaluate(mixed(2000), overrides={"simulation": {"precision": 1e-5, "max_years": 4000}})
    assert capped.capital["years"][0] == 4000
    messages = " ".join(capped.warnings["message"])
    assert "Raise `simulation.max_years`" in messages
    assert "Only 20 of the 4,000 years lie beyond the level" in messages


def test_convergence_is_what_shorter_runs_give():
    first = layercap.evaluate(mixed(64_000)).convergence.iloc[0]
    short = layercap.evaluate(mixed(int(first["years"]))).capital.iloc[0]
    assert first["years"] == 16_000
    assert first["economic_capital"] == pytest.approx(short["economic_capital"], rel=1e-12)
    assert first["economic_capital_se"] == pytest.approx(short["economic_capital_se"], rel=1e-9)


def test_the_one_year_horizon_scales_new_business_only_by_its_emergence():
    document = model(100_000, lines={"a": line(emergence=0.5), "b": line()}, capital={"horizon": "one_year"})
    spread = wide(layercap.evaluate(document)).std()
    assert [spread["a", "attritional"], spread["b", "attritional"]] == pytest.approx([6, 12], rel=0.01)


def test_market_risk_joins_the_copula_only_where_a_pair_names_it():
    def together(pairs):
        document = model(
            50_000, lines={"a": line()}, investments={"volatility": 0.1}, dependence={"pairs": pairs}
        )
        years = wide(layercap.evaluate(document)).rank(pct=True)
        return years.iloc[:, 0], years.iloc[:, 1]

    claims, market = together([])
    # Uncorrelated t variables would still be extreme together.
    assert abs(np.corrcoef(abs(claims - 0.5), abs(market - 0.5))[0, 1]) < 0.02
    tau = stats.kendalltau(*together([["a.attritional", "investments.market", 0.5]])).statistic
    assert tau == pytest.approx(1 / 3, abs=0.01)
