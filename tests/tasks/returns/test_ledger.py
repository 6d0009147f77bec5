import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from layercap.schemas.model.policy import PolicyTerms
from layercap.schemas.model.returns import Returns
from layercap.tasks.returns.business import Business, Cession
from layercap.tasks.returns.performance import open_account
from tests.tasks.returns.insurer import LINE, measure, one_line

patterns = (
    st.lists(st.integers(0, 9), min_size=1, max_size=6).filter(any).map(lambda p: [x / sum(p) for x in p])
)
maybe = st.none() | patterns
grids = st.sampled_from([{}, {"periods_per_year": 4}, {"times": [-0.5, 0, 0.3, 1, 1.7, 4.5]}])
surplus_rules = st.sampled_from(
    [{}, {"premium_to_surplus": 2}, {"reserves_to_surplus": 3}, {"surplus_to_unpaid": 0.4}]
)
policies = st.builds(
    lambda grid, rule, keys: grid | rule | keys,
    grids,
    surplus_rules,
    st.fixed_dictionaries(
        {
            "timing": st.sampled_from(["end", "spread", "middle", "robbin_1992"]),
            "writing": st.sampled_from(["at_start", "evenly"]),
            "paid_premium": maybe,
            "paid_loss": maybe,
            "overdue_after": st.none() | st.just(1),
            "tax": st.none() | st.fixed_dictionaries({"revenue_offset": st.just(0.2), "losses": maybe}),
            "expenses": st.tuples(maybe, maybe, maybe).map(
                lambda p: [{"name": "all", "paid": p[0], "statutory": p[1], "gaap": p[2]}]
            ),
        }
    ),
)
accountings = st.sampled_from(["economic", "statutory"])


def account(premium, claims, payout, policy, returns):
    """A line with a quota share and an excess of loss."""
    cession = Cession(premium=50, premium_rate=0.2, commission_rate=0.05, reinstatement=6)
    factor = sum(share / 1.04**year for year, share in enumerate(payout))
    business = Business("a", premium, 0.3, claims, np.array(payout), factor, 400, cession)
    return open_account(business, [], PolicyTerms.model_validate(policy), returns)


def growth(balance):
    return np.diff(balance, prepend=0)


@settings(max_examples=200)
@given(policies, patterns, accountings)
def test_the_three_forms_agree_and_the_books_close(policy, payout, accounting):
    book = account(1000, 450, payout, policy, Returns(accounting=accounting)).ledger
    cash = book.paid_premium - book.paid_loss - book.paid_expense + book.investment_income - book.tax
    for form in (
        cash - growth(book.invested_assets),
        book.statutory_income - growth(book.surplus),
        book.gaap_income - growth(book.equity),
    ):
        np.testing.assert_allclose(form, book.equity_flow, atol=1e-9)
    profit = 1000 - 300 - 450 - 50 - 200 + 50 - 6
    assert book.equity_flow.sum() == pytest.approx(0.79 * (profit + book.investment_income.sum()))
    assert [book.invested_assets[-1], book.equity[-1]] == pytest.approx([0, 0], abs=1e-9)


def test_capital_is_released_as_claims_are_paid():
    _, tables = one_line(returns={"risk_free": 0, "tax_rate": 0}, payout=[0.5, 0.3, 0.2])
    assert tables["equity_flows"].equity_flow.tolist() == pytest.approx([-400, 100 + 200, 120, 80])


def test_statutory_accounting_ties_up_prepaid_expense_and_the_reserve_discount():
    row, tables = one_line(returns={"accounting": "statutory", "tax_rate": 0}, payout=[0.5, 0.5])
    # Assets are 1,400 and then 500: unearned premium or unpaid claims, at face value, and the capital.
    assert tables["equity_flows"].equity_flow.tolist() == pytest.approx([-700, 1456 - 300 - 500, 520 - 300])
    economic, _ = one_line(returns={"tax_rate": 0}, payout=[0.5, 0.5])
    assert economic.statutory_irr == pytest.approx(row.irr)
    assert economic.irr > row.irr


@pytest.mark.parametrize(
    ("reserve", "held"), [({"booked": 2000}, [400, 0.25 * 300, 0.25 * 120, 0]), (None, [400, 200, 80, 0])]
)
def test_after_a_one_year_horizon_unpaid_claims_carry_the_reserve_capital_ratio(reserve, held):
    capital = {("a", "attritional"): 400} | ({("a", "reserve"): 500} if reserve else {})
    lines = {"a": LINE | {"payout": [0.5, 0.3, 0.2], "reserve": reserve}}
    tables = measure(lines, capital, keys={"capital": {"horizon": "one_year"}})
    assert tables["equity_flows"].surplus.tolist() == pytest.approx(held)
    assert tables["returns"].capital.item() == 400


def test_a_quarterly_grid_spreads_each_years_claims_evenly():
    _, tables = one_line(payout=[0.6, 0.4], policy={"periods_per_year": 4})
    assert tables["equity_flows"].paid_loss.tolist() == pytest.approx([0] + [90] * 4 + [60] * 4)


@pytest.mark.parametrize("timing", ["end", "spread"])
def test_a_discounted_reserve_pays_its_claims_with_no_call_on_the_owners(timing):
    policy = {"periods_per_year": 4, "timing": timing, "premium_to_surplus": 3}
    row, tables = one_line(payout=[0.5, 0.3, 0.2], policy=policy)
    assert tables["equity_flows"].query("time > 1").equity_flow.tolist() == pytest.approx([0] * 8, abs=1e-9)
    assert row.irr_status == "unique"


def test_stated_times_are_extended_to_the_end_of_the_payout():
    _, tables = one_line(payout=[0.5, 0.3, 0.2], policy={"times": [0, 0.5]})
    assert tables["equity_flows"].time.tolist() == [0, 0.5, 1, 2, 3]


def test_released_surplus_earns_nothing_unless_robbins_timing_is_asked_for():
    def fifth_quarter(timing):
        policy = {"periods_per_year": 4, "premium_to_surplus": 2, "timing": timing}
        return one_line(payout=[0.5, 0.5], policy=policy)[1]["equity_flows"].investment_income[5]

    assert fifth_quarter("robbin_1992") - fifth_quarter("spread") == pytest.approx(250 * (1.04**0.25 - 1))
