import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter
from scipy import stats
from scipy.integrate import quad

from layercap.schemas.model import losses
from layercap.schemas.quarter import Quarter
from layercap.tasks.returns.kneuer import regression_error
from layercap.tasks.returns.retentions import limited_square, scaled_retention
from layercap.tasks.simulate.severity import severity_of
from tests.tasks.returns.insurer import LINE, measure

PARETO = {"kind": "pareto", "minimum": 50, "shape": 3}


def severity(keys):
    return severity_of(TypeAdapter(losses.Severity).validate_python(keys), np.array([10.0, 70, 400]))


@pytest.fixture(scope="module")
def grouped():
    lines = {
        "a": LINE | {"groups": {"branch": {"east": 0.25, "west": 0.75}, "segment": "all"}},
        "b": LINE
        | {
            "payout": [0.5, 0.5],
            "loss_ratio_cv": 0.2,
            "reserve": {"booked": 900},
            "groups": {"segment": "all"},
        },
    }
    capital = {
        ("a", "attritional"): 400,
        ("b", "attritional"): 600,
        ("b", "reserve"): 200,
        ("investments", "market"): 50,
    }
    equity = {"reference_line": "a", "premium_to_equity": 2.5}
    return measure(lines, capital, imputed_equity=equity, returns={"risk_free": 0})


def test_every_dimension_accounts_for_all_the_capital_and_profit(grouped):
    centres = grouped["profit_centres"]
    assert centres.query("dimension == 'branch'").centre.tolist() == [
        "east",
        "investments",
        "ungrouped",
        "west",
    ]
    sums = centres.groupby("dimension")[["total_capital", "reserve_capital", "npv"]].sum()
    np.testing.assert_allclose(sums, [[1250, 200, grouped["returns"].npv.sum()]] * 2)


def test_a_centres_irr_is_that_of_its_lines_flows_together(grouped):
    flows = grouped["equity_flows"].groupby("time").equity_flow.sum()
    centres = grouped["profit_centres"].set_index("centre")
    assert centres.irr["all"] == pytest.approx(max(np.roots(flows)) - 1)
    assert centres.raroc["all"] == pytest.approx(0.2)
    assert centres.raroc_target["all"] == pytest.approx(0.12 / 0.79 * (1000 + 300 / 1.12) / 1000)
    assert centres.irr["east"] == pytest.approx(grouped["returns"].irr[0])


def test_imputed_equity_makes_each_lines_return_as_risky(grouped):
    lines = grouped["economic_returns"]
    assert lines.premium_to_equity.tolist() == pytest.approx([2.5, 1.25])
    assert lines.roe_sd.tolist() == pytest.approx([0.15, 0.15])
    assert grouped["profit_centres"].set_index("centre").economic_roe["all"] == pytest.approx(200 / 1200)


def test_both_of_butsics_bases_end_with_the_same_equity():
    equity = {"reference_line": "a", "premium_to_equity": 2}
    tables = measure(
        {"a": LINE | {"payout": [0.2, 0.3, 0.5]}}, {("a", "attritional"): 1}, imputed_equity=equity
    )
    last = tables["economic_accounts"].query("year == 3")
    assert last.equity.tolist() == pytest.approx([1200 * 1.04**3 - 120 * 1.04**2 - 180 * 1.04 - 300] * 2)


def test_a_riskless_line_gets_no_equity_unless_it_is_stated():
    lines = {
        "a": LINE,
        "b": LINE | {"loss_ratio_cv": 0},
        "c": LINE | {"margin_sd": 0, "premium_to_equity": 4},
    }
    capital = {(line, "attritional"): 100 for line in lines}
    tables = measure(lines, capital, imputed_equity={"reference_line": "a", "premium_to_equity": 2})
    assert tables["economic_returns"].imputed_equity.tolist() == pytest.approx(
        [500, np.nan, 250], nan_ok=True
    )
    assert [warning.line for warning in tables["findings"].warnings] == ["b"]


@pytest.mark.parametrize(
    ("keys", "curve"),
    [
        (PARETO, stats.pareto(3, scale=50)),
        (PARETO | {"shape": 1, "cap": 200}, stats.pareto(1, scale=50)),
        *(
            (
                {"kind": "generalised_pareto", "threshold": 20, "scale": 60, "shape": c},
                stats.genpareto(c, 20, 60),
            )
            for c in (-0.5, 0, 0.5)
        ),
        ({"kind": "lognormal", "mu": 4, "sigma": 1}, stats.lognorm(1, scale=np.exp(4))),
        ({"kind": "gamma", "shape": 2, "scale": 70}, stats.gamma(2, scale=70)),
    ],
)
def test_limited_squares_agree_with_integration(keys, curve):
    expected, _ = quad(lambda x: 2 * x * curve.sf(x), 0, keys.get("cap", 300), points=[20, 50, 140])
    assert limited_square(severity(keys), 300) == pytest.approx(expected)


def test_past_claims_have_their_own_limited_square():
    assert limited_square(severity({"kind": "empirical", "file": "f"}), 100) == pytest.approx(5000)


@pytest.mark.parametrize("shape", [1.5, 2, 3])
def test_credibility_retentions_follow_butsics_power_law(shape):
    found = scaled_retention(severity(PARETO | {"shape": shape}), 100, 8, "credibility")
    assert found == pytest.approx(100 * 8 ** (1 / shape))


@pytest.mark.parametrize("size", [3, 4])
def test_a_centre_too_large_for_equal_variance_keeps_everything(size):
    assert scaled_retention(severity(PARETO), 50, size, "equal_variance") is None


def test_a_branch_pays_the_expected_cost_of_what_it_pools():
    line = LINE | {
        "large_losses": {"frequency": 9, "severity": PARETO},
        "groups": {"branch": {"east": 1 / 9, "west": 8 / 9}},
    }
    result = {
        "centre": "west",
        "line": "a",
        "earned_premium": 800,
        "gross_losses": 700,
        "large_claims": [150, 260],
        "expenses": {"commission": 100},
    }
    tables = measure(
        {"a": line},
        {("a", "attritional"): 400},
        claims={("a", "catastrophe"): 30},
        returns={"risk_free": 0},
        imputed_equity={"reference_line": "a", "premium_to_equity": 2},
        internal_reinsurance={"dimension": "branch", "retention": 100, "results": [result]},
    )
    terms, statement = tables["internal_retentions"], tables["centre_statements"].iloc[0]
    assert terms.retention.tolist() == pytest.approx([100, 200])
    assert terms.charge.tolist() == pytest.approx([50 / 2**2 / 2, 8 * 50 / 4**2 / 2])
    assert statement.net_losses == pytest.approx(700 - 60 + 12.5 * 0.9 + 24)
    assert statement.economic_roe == pytest.approx(2 * statement.underwriting_result / 800)


def history(start, count, scales):
    rng = np.random.default_rng(1)
    noise, premium = rng.normal(size=count), 100 + rng.normal(size=count)
    return pd.DataFrame(
        {"line": line, "quarter": str(start.shifted(k)), "premium": scale * p, "loss": scale * (0.6 * p + e)}
        for line, scale in scales.items()
        for k, (p, e) in enumerate(zip(premium, noise, strict=True))
    )


def with_history(frame):
    lines, keys = {"a": LINE, "b": LINE}, {"history": {"file": "h.csv"}}
    return measure(lines, {(line, "attritional"): 1 for line in lines}, history=frame, keys=keys, surplus=800)


def test_kneuers_windows_roll_up_to_the_valuation():
    tables = with_history(history(Quarter(2015, 3), 24, {"a": 1, "b": 3}))
    found = tables["regression_allocations"]
    assert found.window_end.unique().tolist() == ["2020Q2", "2020Q3", "2020Q4"]
    assert found.equity.tolist() == pytest.approx([200, 600] * 3)
    assert found.reconstructed.all()
    assert tables["findings"].cells_set_aside[0].cells == 4


@pytest.mark.parametrize(
    ("start", "scales", "message"),
    [
        (Quarter(2017, 1), {"a": 1}, "fewer than 20 quarters"),
        (Quarter(2016, 1), {"a": 1, "b": -1}, "gives no shares"),
        (Quarter(2016, 1), {"a": 1}, "gives nothing to b"),
        (Quarter(2016, 1), {"a": 1, "c": 1}, "lines that the model lacks: c"),
    ],
)
def test_a_history_that_does_not_suit_draws_a_warning(start, scales, message):
    assert message in with_history(history(start, 20, scales))["findings"].warnings[0].message


def test_the_regression_error_does_not_depend_on_the_unit_or_on_collinear_premium():
    time = np.arange(20.0)
    loss = 50 + time + np.sin(time)
    plain = regression_error(np.zeros(20), loss)
    assert regression_error(1e15 * (100 + time), 1e15 * loss) == pytest.approx(1e30 * plain)
