import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.model.returns import Returns
from layercap.tasks.load.model_keys import validate_model
from layercap.tasks.returns.lines import line_returns
from tests.tasks.returns.insurer import LINE, measure, one_line
from tests.tasks.returns.test_ledger import account, accountings, patterns, policies

UNIT = ("a", "attritional")


def quota_share(premium, share=0.4, commission=0.25):
    ceded = share * premium
    return {
        "line": "a",
        "premium": ceded,
        "commission": commission * ceded,
        "follows_premium": True,
        "expected_recovery": share * 600,
    }


def test_a_one_year_line_earns_raroc_plus_interest_after_tax():
    row, _ = one_line()
    assert row.economic_profit == pytest.approx(700 * 1.04 - 600)
    assert row.raroc == pytest.approx(0.32)
    assert row.irr == pytest.approx(0.79 * 0.36)
    assert row.npv == pytest.approx(400 * (0.79 * 0.36 - 0.12) / 1.12)
    assert row.raroc_target == pytest.approx(0.12 / 0.79 - 0.04)
    assert row.economic_value_added == pytest.approx(128 - 400 * row.raroc_target)
    assert row.indicated_premium == pytest.approx((600 + 400 * row.raroc_target) / 0.728)
    assert row.target_combined_ratio == pytest.approx(0.3 + 600 / row.indicated_premium)
    assert [row.pvi_pve, row.growth_roe, row.multi_year_raroc] == pytest.approx([row.irr, row.irr, 0.32])


@settings(max_examples=100)
@given(patterns, st.just({}) | policies, accountings, st.floats(300, 800))
def test_the_indicated_premium_earns_the_hurdle_and_all_the_tests_agree(payout, policy, accounting, claims):
    returns = Returns(accounting=accounting)

    def at(premium):
        return line_returns(account(premium, claims, payout, policy, returns), returns, Findings())

    planned = at(1000)
    verdicts = {
        planned["raroc"] > planned["raroc_target"],
        planned["economic_value_added"] > 0,
        planned["rate_change"] < 0,
    }
    assert verdicts == {planned["meets_hurdle"]}
    rerun = at(planned["indicated_premium"])
    assert rerun["npv"] == pytest.approx(0, abs=1e-8)
    assert rerun["meets_hurdle"]
    assert rerun["raroc"] == pytest.approx(planned["raroc_target"])
    if not policy:
        assert [rerun["irr"], rerun["pvi_pve"]] == pytest.approx([0.12, 0.12])


def test_a_quota_share_takes_its_share_of_the_indicated_premium():
    tables = measure(
        {"a": LINE}, {UNIT: 400}, covers=[quota_share(1000)], returns={"risk_free": 0, "tax_rate": 0}
    )
    assert tables["returns"].indicated_premium.item() == pytest.approx((360 + 48) / (1 - 0.3 - 0.4 + 0.1))


def test_fixed_expenses_do_not_rise_with_the_indicated_premium():
    parts = [{"name": "commission", "share": 0.5}, {"name": "overhead", "share": 0.5, "fixed": True}]
    row, _ = one_line(returns={"risk_free": 0, "tax_rate": 0}, policy={"expenses": parts})
    assert row.indicated_premium == pytest.approx((600 + 150 + 48) / 0.85)


def test_reinstatement_premium_is_paid_at_the_year_end():
    cover = {"line": "a", "premium": 100, "expected_recovery": 50, "expected_reinstatement_premium": 10}
    tables = measure({"a": LINE}, {UNIT: 500, ("a", "reinsurance"): -100}, covers=[cover])
    assert tables["equity_flows"].paid_premium.tolist() == [900, -10]
    assert tables["returns"].raroc.item() == pytest.approx((600 * 1.04 - 10 - 550) / 400)


@pytest.mark.parametrize("capital", [0, -50])
def test_without_positive_capital_ratios_are_null_and_value_added_is_given(capital):
    row, tables = one_line(capital)
    assert row[["raroc", "raroc_target", "irr", "pvi_pve", "growth_roe", "multi_year_raroc"]].isna().all()
    assert row.irr_status == "no_capital"
    assert row.economic_value_added == pytest.approx(128 - capital * (0.12 / 0.79 - 0.04))
    assert "no positive capital" in tables["findings"].warnings[0].message


def test_a_line_that_loses_more_than_its_capital_has_no_irr():
    row, tables = one_line(50, loss_ratio=1.2)
    assert (row.irr_status, row.meets_hurdle, pd.isna(row.irr)) == ("none", False, True)
    assert "no IRR" in tables["findings"].warnings[0].message


def test_several_rates_are_listed_and_none_is_picked():
    # The flows are -160, 160 and -30: a loss emerges after the surplus has been released.
    returns = {"accounting": "statutory", "tax_rate": 0, "risk_free": 0}
    policy = {"earned": [0, 0, 1], "paid_loss": [0, 0, 1], "premium_to_surplus": 6.25}
    lines = {"a": LINE | {"expense_ratio": 0, "loss_ratio": 1.03, "policy": policy}}
    row = measure(lines, {UNIT: 1}, returns=returns)["returns"].iloc[0]
    assert (row.irr_status, pd.isna(row.irr)) == ("multiple", True)
    assert row.irr_roots == "-0.75, -0.25"


def test_a_catastrophe_line_with_no_premium_is_given_a_price():
    unit = ("a", "catastrophe")
    row = measure({"a": {"payout": [1.0]}}, {unit: 1000}, claims={unit: 50})["returns"].iloc[0]
    assert row.raroc == pytest.approx(-0.05)
    assert row.indicated_premium == pytest.approx((50 + 1000 * (0.12 / 0.79 - 0.04)) / 1.04)
    assert row[["rate_change", "combined_ratio", "return_on_sales"]].isna().all()


def test_no_premium_is_indicated_when_more_of_it_only_adds_cost():
    tables = measure({"a": LINE}, {UNIT: 10}, covers=[quota_share(1000, share=1, commission=0.2)])
    assert tables["returns"].indicated_premium.isna().all()
    assert any("No premium is indicated" in w.message for w in tables["findings"].warnings)


def test_a_company_in_run_off_has_empty_line_tables():
    lines = {"a": {"payout": [1.0], "reserve": {"booked": 100}, "groups": {"branch": "east"}}}
    tables = measure(lines, {("a", "reserve"): 30}, franchise={"retention": 0.9})
    assert all(
        tables[name].empty for name in ("returns", "equity_flows", "profit_provisions", "franchise_value")
    )
    assert tables["profit_centres"].total_capital.item() == 30
    assert tables["company_returns"].roe.item() == pytest.approx(0.79 * 0.04 * 130 / 30)


def test_standard_errors_match_the_spread_of_whole_reruns():
    unit, rng = ("a", "catastrophe"), np.random.default_rng(1)
    noise = rng.normal(size=(4, 2)) * [0.1, 0.4] + rng.normal(size=(4, 1)) * 0.2
    replicates = [({unit: 300 + held}, {unit: 50 + claims}) for claims, held in noise - noise.mean(axis=0)]
    lines = {"a": LINE | {"payout": [0.7, 0.3]}}

    def run(capital, claims, **more):
        return measure(lines, {UNIT: 100} | capital, claims=claims, **more)["returns"]

    pooled = run({unit: 300}, {unit: 50}, replicates=replicates).iloc[0]
    reruns = pd.concat([run(*replicate) for replicate in replicates])
    for name in ("capital", "raroc", "irr", "npv", "indicated_premium"):
        assert pooled[f"{name}_se"] == pytest.approx(reruns[name].sem(), rel=0.005), name


def test_a_credited_rate_moves_interest_from_investments_to_the_line():
    investments = {"expected_return": 0.06, "volatility": 0.05, "assets": 2000}
    capital = {UNIT: 400, ("investments", "market"): 100}
    tables = measure({"a": LINE}, capital, returns={"credited_rate": 0.05}, investments=investments)
    assert tables["returns"].economic_profit.item() == pytest.approx(135)
    assert tables["company_returns"].market_raroc.item() == pytest.approx(0.2)


def test_returns_can_be_measured_on_the_surplus_shared_out():
    capital = {UNIT: 400, ("investments", "market"): 100}
    tables = measure({"a": LINE}, capital, surplus=1000, returns={"capital_base": "surplus"})
    assert tables["returns"].irr.item() == pytest.approx(0.79 * (128 / 800 + 0.04))
    assert tables["company_returns"].market_capital.item() == pytest.approx(200)


def test_a_portfolio_sets_the_credited_rate_and_its_tax():
    classes = [
        {"name": "bonds", "assets": 3, "income_yield": 0.05},
        {"name": "municipal", "assets": 1, "income_yield": 0.03, "income": "tax_exempt"},
    ]
    row, _ = one_line(returns={"portfolio": {"classes": classes}})
    after_tax = 0.75 * 0.05 * 0.79 + 0.25 * 0.03 * (1 - 0.21 * 0.25)
    assert row.irr == pytest.approx((0.79 * 100 + after_tax * 1100) / 400)


def test_a_capm_hurdle_is_the_one_that_prices_are_set_at():
    row, _ = one_line(returns={"hurdle": {"kind": "capm", "beta": 1.2, "market_premium": 0.05}})
    assert row.npv == pytest.approx(400 * (0.79 * 0.36 - 0.1) / 1.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"returns": {"hurdle": "12%"}}, "no quotes or % sign"),
        ({"returns": {"hurdle": 12}}, "Write 12% as 0.12"),
        ({"returns": {"hurdle": {"kind": "capn"}}}, "capm, dividend_growth"),
        ({"returns": {"hurdle": {"kind": "capm", "beta": -2, "market_premium": 0.1}}}, "comes to -16.0%"),
        ({"franchise": {"retention": 1}, "returns": {"risk_free": 0}}, "Lower the retention"),
        ({"returns": {"capital_base": "surplus"}}, "Give `surplus`"),
        ({"profit_provisions": {"liability_beta": -0.2}}, "Give `market_premium`"),
        ({"imputed_equity": {"reference_line": "b", "premium_to_equity": 2}}, "has no premium"),
        ({"internal_reinsurance": {"retention": 5, "dimension": "branch"}}, "no line's `groups` names"),
        ({"policy": {"times": [0, 2, 1]}}, "must rise"),
        ({"policy": {"times": [0, 1], "paid_loss": [0, 0.5, 0.5]}}, "a time for each share"),
        ({"policy": {"paid_loss": [0.5, 0.6]}}, "add to 1.1"),
        ({"policy": {"premium_to_surplus": 2, "reserves_to_surplus": 3}}, "Keep one"),
        ({"policy": {"expenses": [{"name": "tax", "share": 0.1}]}}, "do not add to 1"),
        ({"groups": {"branch": {"east": 0.5, "west": 0.4}}}, "add to 0.9"),
    ],
)
def test_wrong_keys_are_refused_with_a_remedy(keys, message):
    of_line = {key: value for key, value in keys.items() if key in ("policy", "groups")}
    document = {"name": "Test", "lines": {"a": LINE | of_line}} | ({} if of_line else keys)
    with pytest.raises(InputError, match=message):
        validate_model(document, "model.toml")
