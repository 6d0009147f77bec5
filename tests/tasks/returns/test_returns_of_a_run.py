"""Returns on simulated capital, checked against the run's other tables."""

import numpy as np
import pytest

import layercap

LOSSES = {"frequency": 2, "severity": {"kind": "pareto", "minimum": 20, "shape": 1.8, "cap": 500}}
MODEL = {
    "name": "Test",
    "valuation": "2020Q4",
    "lines": {
        "liability": {
            "premium": 1000,
            "expense_ratio": 0.3,
            "loss_ratio": 0.62,
            "loss_ratio_cv": 0.2,
            "adjusting_expense": 0.05,
            "payout": [0.2, 0.3, 0.3, 0.2],
            "reserve": {"booked": 1500, "cv": 0.1},
        },
        "property": {
            "premium": 800,
            "expense_ratio": 0.3,
            "loss_ratio": 0.5,
            "loss_ratio_cv": 0.1,
            "payout": [0.8, 0.2],
            "large_losses": LOSSES,
        },
    },
    "treaties": [
        {"name": "share", "kind": "quota_share", "lines": ["liability"], "share": 0.3, "commission": 0.28},
        {
            "name": "layer",
            "kind": "excess_of_loss",
            "lines": ["property"],
            "risks": ["large"],
            "attachment": 80,
            "limit": 100,
            "premium": 12,
            "reinstatements": [1.0],
        },
    ],
    "simulation": {"years": 8000},
}


@pytest.fixture(scope="module", params=["ultimate", "one_year"])
def horizon(request):
    return {"capital.horizon": request.param}


@pytest.fixture(scope="module")
def run(horizon):
    return layercap.evaluate(MODEL, overrides=horizon)


def test_irr_and_npv_are_recomputed_from_the_equity_flows(run):
    for line in run["returns"].itertuples():
        flows = run["equity_flows"].query("line == @line.line").sort_values("time").equity_flow.to_numpy()
        roots = [root.real - 1 for root in np.roots(flows) if abs(root.imag) < 1e-9 and root.real > 0]
        assert [line.irr] == pytest.approx(roots)
        assert line.npv == pytest.approx(np.polyval(flows[::-1], 1 / 1.12))
        assert flows[0] == pytest.approx(-line.capital)


def test_profit_and_capital_are_those_of_the_simulated_years(run):
    units = run["units"].query("risk not in ('reserve', 'market')").groupby("line")
    capital = run["allocations"].query("method == 'percentile_layer' and risk not in ('reserve', 'market')")
    returns = run["returns"].set_index("line")
    np.testing.assert_allclose(returns.capital, capital.groupby("line").capital.sum())
    # The simulation gives the interest on the funds to `investments`, and its attritional mean is sampled.
    np.testing.assert_allclose(
        returns.economic_profit, 0.04 * units.funds.sum() - units.mean_loss.sum(), atol=0.2
    )
    assert (returns.raroc_se > 0).all()


def test_capital_after_the_first_year_follows_the_horizon(run, horizon):
    line = run["returns"].set_index("line").loc["liability"]
    held = run["equity_flows"].query("line == 'liability' and time == 1").surplus.item()
    reserve = run["allocations"].query("method == 'percentile_layer' and risk == 'reserve'").capital.item()
    on_reserves = reserve / (1500 * 1.05) * line.expected_claims
    assert held == pytest.approx(
        0.8 * (on_reserves if horizon["capital.horizon"] == "one_year" else line.capital)
    )


def test_a_rerun_at_the_indicated_premium_earns_the_hurdle(run, horizon):
    overrides = dict(horizon)
    for line in run["returns"].itertuples():
        overrides[f"lines.{line.line}.premium"] = line.indicated_premium
        overrides[f"lines.{line.line}.loss_ratio"] = MODEL["lines"][line.line]["loss_ratio"] / (
            1 + line.rate_change
        )
    rerun = layercap.evaluate(MODEL, overrides=overrides)["returns"]
    assert (abs(run["returns"].irr - 0.12) > 0.005).all()
    np.testing.assert_allclose(rerun.irr, 0.12, atol=1e-9)
    np.testing.assert_allclose(rerun.raroc, run["returns"].raroc_target)
