import pytest

from tests.tasks.returns.insurer import LINE, measure, one_line

ROBBIN_PAID = [0, 2, 4, 7, 8, 8.5, 8, 6, 5, 4, 3, 2, 2, 1, 1, 1, 1, 0.5, 0.5, 0.5, 0]


def robbin_1992(timing="robbin_1992", **provisions):
    """His worked example as a user would write it."""
    expense = {
        "paid": [0.3] + [0.175] * 4,
        "statutory": [0.75] + [0.0625] * 4,
        "gaap": [0.25] + [0.1875] * 4,
    }
    policy = {
        "periods_per_year": 4,
        "timing": timing,
        "premium_to_surplus": 3,
        "paid_premium": [0.4] + [0.15] * 4,
        "paid_loss": [paid / 65 for paid in ROBBIN_PAID],
        "expenses": [
            {"name": "overhead", "share": 0.375, "fixed": True, **expense},
            {"name": "commission", "share": 0.625, **expense},
        ],
    }
    line = LINE | {"premium": 100, "loss_ratio": 0.65, "expense_ratio": 0.4, "policy": policy}
    returns = {"risk_free": 0.08, "tax_rate": 0.34, "hurdle": 0.15, "accounting": "statutory"}
    tables = measure({"a": line}, {("a", "attritional"): 1}, returns=returns, profit_provisions=provisions)
    return tables["profit_provisions"].set_index("method").premium


def test_robbins_example_written_as_a_model_gives_his_premiums():
    premiums = robbin_1992(
        equity_to_surplus=1.2, liability_beta=-0.75, market_premium=0.025, valuation_time=1
    )
    assert premiums[["pvi_pve", "cash_flow_return", "irr"]].tolist() == pytest.approx(
        [107.89, 106.20, 108.51], abs=0.011
    )
    # His own exhibit does not balance at the 101.78 that he prints.
    assert premiums["risk_adjusted_dcf"] == pytest.approx(101.05, abs=0.005)


def test_without_interest_on_released_surplus_robbins_premium_is_higher():
    assert robbin_1992("spread")["irr"] == pytest.approx(108.97, abs=0.005)


def test_the_offsets_credit_a_slow_line_with_its_interest():
    lines = {"fast": LINE, "slow": LINE | {"payout": [0.0, 0.0, 1.0]}}
    capital = {(line, "attritional"): 400 for line in lines}
    tables = measure(lines, capital, returns={"tax_rate": 0, "accounting": "statutory"})
    provision = tables["profit_provisions"].set_index(["line", "method"]).provision
    assert provision["fast", "present_value_offset"] == pytest.approx(0.05)
    assert provision["slow", "present_value_offset"] == pytest.approx(0.05 - 0.65 * (1 / 1.04 - 1 / 1.04**3))
    assert provision["slow", "calendar_year_offset"] == pytest.approx(0.05 - 0.04 * (1 + 2 * 0.65))
    assert provision[:, "irr"].tolist() == pytest.approx(
        (1 - tables["returns"].target_combined_ratio).tolist()
    )


def test_a_stated_calendar_year_and_reference_payout_replace_the_derived_ones():
    year = {
        "earned_premium": 100,
        "unearned_premium": 50,
        "receivable": 20,
        "prepaid_expense_ratio": 0.2,
        "reserves_to_incurred": 2,
    }
    tables = measure(
        {"a": LINE | {"calendar_year": year}},
        {("a", "attritional"): 400},
        returns={"tax_rate": 0},
        profit_provisions={"reference_payout": [0.0, 1.0]},
    )
    provision = tables["profit_provisions"].set_index("method").provision
    assert provision["calendar_year_offset"] == pytest.approx(0.05 - 0.04 * (0.2 + 0.65 * 2))
    assert provision["present_value_offset"] == pytest.approx(0.05 + 0.65 * (1 / 1.04 - 1 / 1.04**2))


def test_a_growing_book_settles_at_the_growth_roe():
    row, tables = one_line(returns={"growth": 0.07}, payout=[0.5, 0.3, 0.2])
    last = tables["book_years"].iloc[-1]
    assert [last.roe, last.premium_to_surplus] == pytest.approx(
        [row.growth_roe, row.growth_premium_to_surplus]
    )


def test_beta_star_margins_share_out_the_excess_return_on_surplus():
    capital = {("a", "attritional"): 600, ("b", "attritional"): -100}
    tables = measure({"a": LINE, "b": LINE}, capital, surplus=2000, returns={"tax_rate": 0.2, "risk_free": 0})
    margins = tables["premium_margins"]
    assert margins.required_profit.tolist() == pytest.approx([1.2 * 300, -0.2 * 300])
    assert margins.margin.tolist() == pytest.approx([360 / 900, -60 / 900])


def test_ferraris_two_forms_give_the_companys_return():
    lines = {"a": LINE | {"reserve": {"booked": 1300}}}
    investments = {"expected_return": 0.05, "volatility": 0.01}
    row = measure(lines, {("a", "attritional"): 400}, surplus=1000, investments=investments)[
        "company_returns"
    ].iloc[0]
    assert row.roe == pytest.approx(0.79 * (0.05 * 3000 + 100) / 1000)
    assert row.leverage == pytest.approx(2)
    on_assets = row.return_on_assets
    assert row.roe == pytest.approx(on_assets + row.leverage * (on_assets + row.underwriting_to_reserves))
    assert row.roe == pytest.approx(
        on_assets * (1 + row.leverage) + row.underwriting_margin * row.premium_to_equity
    )


def franchise(rate=0.05, payout=(1.0,), reserve=None, **keys):
    line = LINE | {"premium": 100, "loss_ratio": 0.75, "expense_ratio": 0.25, "payout": list(payout)}
    tables = measure(
        {"a": line | {"reserve": reserve}},
        {("a", "attritional"): 10},
        surplus=50,
        returns={"risk_free": rate},
        franchise={"retention": 0.9, "asset_duration": 1} | keys,
    )
    return tables["franchise_value"].iloc[0]


def test_the_matching_pricing_rule_gives_the_target_duration():
    keys = {"target_return": 0.15, "liability_duration": 1}
    row = franchise(**keys)
    assert row.franchise_value == pytest.approx(28.57, abs=0.005)
    assert [row.matching_base_return, row.matching_sensitivity] == pytest.approx([0.05232, 1.9536], abs=5e-5)
    assert franchise(
        rate_sensitivity=float(row.matching_sensitivity), **keys
    ).total_duration == pytest.approx(0)


def test_franchise_duration_is_the_slope_of_its_value():
    def value(rate):
        return franchise(rate, [0.5, 0.5], target_return=0.1 + 0.6 * rate, rate_sensitivity=0.6)

    slope = (value(0.0501).franchise_value - value(0.0499).franchise_value) / 0.0002
    assert value(0.05).franchise_dollar_duration == pytest.approx(-slope, rel=1e-5)


def test_by_default_renewals_are_priced_as_the_plan_is_and_old_reserves_count():
    row = franchise(reserve={"booked": 210})
    assert row.premium == pytest.approx(100)
    assert row.current_value == pytest.approx(50 + 210 + 75 - 285 / 1.05)
    assert row.liability_duration == pytest.approx(1 / 1.05)


def test_renewals_that_earn_the_risk_free_rate_have_no_value_and_no_duration():
    row = franchise(target_return=0.05)
    assert row.franchise_value == pytest.approx(0, abs=1e-9)
    assert row[["franchise_duration"]].isna().all()
