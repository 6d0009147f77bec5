import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.schemas.errors import InputError
from layercap.tasks.load.catalogue import YearTable
from tests.tasks.reserve.builders import TAYLOR_ASHE, Fitted, triangle

# Factors of 2, 1.5 and 1.25.
PAID = [[100, 200, 300, 375], [100, 190, 285], [100, 210], [100]]
INCURRED = [[400] * 4, [400] * 3, [420] * 2, [440]]
BULK = [[200, 100, 50, 10], [200, 110, 55], [220, 100], [240]]
PAID_UNPAID = 285 * 0.25 + 210 * 0.875 + 100 * 2.75
BOOKED = 25 + 115 + 210 + 340
SMALL = triangle(PAID, INCURRED, BULK, [800, 800, 800, 800])
PUBLISHED = triangle(TAYLOR_ASHE)
PLAN = {"premium": 1000, "expense_ratio": 0.3}
STATED = PLAN | {"loss_ratio": 0.6, "loss_ratio_cv": 0.1, "payout": [0.5, 0.5]}


def refused(*arguments, **keywords):
    with pytest.raises(InputError) as error:
        Fitted(*arguments, **keywords)
    return {problem.place for problem in error.value.problems}


def test_the_calibrated_spread_is_the_power_rule_on_macks_published_cv():
    reserve = Fitted(PUBLISHED).reserve
    mack_cv = 2447094.86 / 18680855.61
    assert (reserve.paid_unpaid, reserve.paid_se) == pytest.approx((18680855.61, 2447094.86))
    assert reserve.cv == pytest.approx(math.sqrt(math.expm1((1.09 * mack_cv**0.67) ** 2)))
    assert reserve.mack_cv == pytest.approx(mack_cv)
    assert reserve.booked == reserve.unpaid == reserve.indicated
    assert (reserve.validated, reserve.centre, reserve.basis) == (True, "indicated", "paid")


def test_the_horizon_picks_the_cv():
    # Wüthrich and Merz's one-year error for this triangle is 1,778,968.
    found = Fitted(PUBLISHED, capital={"horizon": "one_year"}, reserves={"spread": "mack"}).reserve
    assert found.cv == pytest.approx(1778968 / 18680856, rel=1e-6)


def test_a_lines_constants_join_the_general_ones():
    general = {"calibration": {"ultimate": {"a": 0.2, "b": 0}}}
    found = Fitted(PUBLISHED, {"calibration": {"widening": 1.5}}, reserves=general)
    assert found.reserve.cv == pytest.approx(math.sqrt(math.expm1(0.3**2)))
    assert "constants from the model file" in found.warnings


def test_unpaid_claims_centre_on_booked_with_the_prior_row():
    reserve = Fitted(triangle(PAID, INCURRED, BULK, prior_reserve=60.0), {"basis": "paid"}).reserve
    assert reserve.booked == reserve.unpaid == BOOKED + 60
    assert reserve.indicated == pytest.approx(PAID_UNPAID + 60)


def test_the_blend_is_the_mean_of_both_measures_less_paid():
    last, middle, first = 390 / 350, 695 / 590, 910 / 600
    case = 390 + last * (345 + middle * (320 + first * 200)) - (375 + 285 + 210 + 100)
    reserve = Fitted(SMALL, reserves={"centre": "indicated"}).reserve
    assert reserve.unpaid == pytest.approx((PAID_UNPAID + case) / 2)
    assert reserve.booked == BOOKED


def test_a_deficiency_draws_a_warning():
    assert "130 below the indicated" in Fitted(SMALL, {"basis": "paid", "reserve": {"booked": 400}}).warnings
    assert "below the indicated" not in Fitted(SMALL).warnings


def test_a_stated_booked_reserve_of_zero_leaves_the_indicated_as_the_centre():
    reserve = Fitted(SMALL, {"basis": "paid", "reserve": {"booked": 0}}).reserve
    assert (reserve.booked, reserve.centre) == (0, "indicated")
    assert reserve.unpaid == pytest.approx(PAID_UNPAID)
    assert Fitted(SMALL, {"reserve": {"booked": 0, "mean": 0}}).reserve.unpaid == 0


def test_each_stated_key_overrides_the_fit():
    found = Fitted(SMALL, {"reserve": {"booked": 700, "mean": 650, "cv": 0.2, "payout": [0.9, 0.1]}})
    assert found.reserve[["booked", "unpaid", "cv", "validated"]].tolist() == [700, 650, 0.2, False]
    assert found.payout("reserve") == [0.9, 0.1]


@pytest.mark.parametrize(("more", "cv"), [({}, 0.2), ({"one_year_cv": 0.12}, 0.12)])
def test_a_stated_cv_serves_for_one_year_unless_that_has_its_own(more, cv):
    line = {"reserve": {"booked": 100, "cv": 0.2, **more}, "payout": [1.0]}
    assert Fitted(None, line, capital={"horizon": "one_year"}).reserve.cv == cv


def test_an_origin_with_nothing_paid_takes_its_booked_reserve():
    found = Fitted(triangle([*PAID[:3], [0]], INCURRED, BULK), {"basis": "paid"})
    assert found.reserve.indicated == pytest.approx(PAID_UNPAID - 275 + 440)
    assert found.reserve.paid_unpaid == pytest.approx(PAID_UNPAID - 275)
    assert "zero for 2004" in found.warnings


def test_irregular_cells_widen_the_spread_around_the_indicated_reserve_only():
    data = triangle([[0, *PAID[0][1:]], *PAID[1:]], INCURRED, BULK)
    on_booked, on_indicated = (Fitted(data, {"centre": c}).reserve.cv for c in ("booked", "indicated"))
    assert math.log1p(on_indicated**2) / math.log1p(on_booked**2) == pytest.approx(1.3**2)


def test_a_triangle_with_no_cv_gets_an_assumed_one_and_a_warning():
    found = Fitted(triangle([[0, 0], [0]], [[50, 50], [70]]))
    assert (found.reserve.unpaid, found.reserve.cv) == (120, 1.0)
    assert "no coefficient of variation" in found.warnings


def test_incurred_that_plainly_lacks_ibnr_is_not_the_centre_unless_asked():
    reported = triangle(PAID, (SMALL.case_incurred).tolist(), valuation=SMALL.valuation)
    found = Fitted(reported)
    assert (found.reserve.booked, found.reserve.unpaid) == (285, Fitted(SMALL).reserve.indicated)
    assert "exclude IBNR" in found.warnings
    assert Fitted(reported, {"centre": "booked"}).reserve.unpaid == 285
    assert Fitted(reported, {"reserve": {"booked": 600}}).reserve.unpaid == 600
    assert Fitted(triangle(PAID, INCURRED)).reserve.unpaid == BOOKED


def test_origins_past_the_last_age_are_not_reserved():
    found = Fitted(triangle([PAID[0], *PAID], [INCURRED[0], *INCURRED]))
    assert found.reserve.booked == BOOKED
    assert "25 unpaid there" in found.warnings


@pytest.mark.parametrize(
    ("data", "line", "reason"),
    [
        (PUBLISHED, {"tail": 1.05}, "a tail"),
        (PUBLISHED, {"latest_diagonals": 5}, "a selection of link ratios"),
        (PUBLISHED, {"exclude_links": [{"origin": 2004, "months": 12}]}, "a selection of link ratios"),
        (PUBLISHED, {"spread": "mack"}, "plain Mack"),
        (PUBLISHED, {"reserve": {"booked": 900_000}}, "under a million"),
        (triangle([[0, *TAYLOR_ASHE[0][1:]], *TAYLOR_ASHE[1:]]), {}, "zero or negative cells"),
        (triangle(TAYLOR_ASHE[5:]), {}, "5 origins by 5 ages"),
        (triangle(TAYLOR_ASHE, origin_months=3, step=3), {}, "quarterly origins"),
    ],
)
def test_a_line_outside_the_evidence_is_not_validated_and_says_why(data, line, reason):
    found = Fitted(data, line)
    assert not found.reserve.validated
    assert reason in found.warnings


def test_an_excluded_link_is_left_out_of_the_measure_named():
    links = [{"origin": 2003, "months": 12, "measure": "paid"}, {"origin": 1990, "months": 12}]
    found = Fitted(SMALL, {"exclude_links": links})
    first = found.development_factors.query("age == 1").set_index("measure")
    assert first["factor"].to_dict() == pytest.approx({"paid": 1.95, "case_incurred": 910 / 600})
    assert "names 1990" in found.warnings


def test_each_measure_may_have_its_own_tail():
    tail = {"paid": {"factor": 1.1, "se": 0.0, "sigma": 0.0}}
    fits = Fitted(SMALL, {"tail": tail}).reserve_fits
    assert fits["tail"].tolist() == [1.1, 1.0]
    assert fits["unpaid"][0] == pytest.approx(1.1 * (PAID_UNPAID + 970) - 970)


def test_payouts_follow_the_paid_factors():
    found = Fitted(triangle(PAID), PLAN | {"loss_ratio": 0.6, "loss_ratio_cv": 0.1})
    assert found.payout("new_business") == pytest.approx(np.array([100, 100, 100, 75]) / 375)
    by_year = np.array([71.25 + 105 + 100, 78.75 + 100, 75])
    assert found.payout("reserve") == pytest.approx(by_year / PAID_UNPAID)


def test_what_is_booked_at_the_last_age_runs_off_after_it():
    shares = Fitted(SMALL, PLAN).payout("new_business")
    assert sum(shares[4:]) == pytest.approx(1 - (375 + 356.25 + 393.75) / (400 + 400 + 420))
    assert shares[4] > shares[5] > 0


def test_the_default_loss_ratio_is_booked_ultimates_over_premium():
    found = Fitted(SMALL, PLAN)
    ratios = np.array([400, 400, 420, 440]) / 800
    assert found.plan.loss_ratio[0] == pytest.approx(ratios.mean())
    assert found.plan.loss_ratio_cv[0] == pytest.approx(math.hypot(ratios.std(ddof=1) / ratios.mean(), 0.15))
    assert {"lines.motor.loss_ratio", "lines.motor.payout"} <= {d.key for d in found.findings.defaults}


def test_the_default_loss_ratio_uses_the_latest_five_years_with_sound_premium():
    incurred = [[100.0 * (year + 1)] * (8 - year) for year in range(8)]
    premium = [1000, 1000, 1000, 1000, 90, 1000, 0, 1000]
    found = Fitted(triangle([[c / 2 for c in row] for row in incurred], incurred, None, premium), PLAN)
    assert found.plan.loss_ratio[0] == pytest.approx((200 + 300 + 400 + 600 + 800) / 5000)
    assert "leave out 2005" in found.warnings
    assert "leave out 2007" in found.warnings


def test_everything_missing_is_refused_at_once_by_key():
    lines = {"fire": {"premium": 10}, "old": {"reserve": {"booked": 5}}, "odd": {"tail": 1.1}}
    keys = ["fire.expense_ratio", "fire.loss_ratio", "fire.loss_ratio_cv", "fire.payout"]
    keys += ["old.reserve.cv", "old.reserve.payout", "odd.tail"]
    assert refused(lines=lines) == {f"lines.{key}" for key in keys}


SEVERITY = {"kind": "gamma", "shape": 1, "scale": 1}
STORM = YearTable(("motor",), np.array([0.1]), np.array([0, 1]), np.array([[5.0]]), periods=10)


@pytest.mark.parametrize(
    "extra",
    [
        {"motor": PLAN | {"large_losses": {"frequency": 1, "severity": SEVERITY}}},
        {"motor": PLAN, "catalogues": {"storm": STORM}},
        {
            "motor": PLAN,
            "treaties": [{"name": "qs", "kind": "quota_share", "lines": ["motor"], "share": 0.5}],
        },
    ],
)
def test_a_loss_ratio_that_would_count_losses_twice_is_not_defaulted(extra):
    assert refused(SMALL, **extra) == {"lines.motor.loss_ratio"}


def test_a_line_that_only_a_catastrophe_table_names_needs_a_payout():
    assert refused(catalogues={"storm": STORM}) == {"lines.motor.payout"}
    assert Fitted(None, {"payout": [1.0]}, catalogues={"storm": STORM}).payout("new_business") == [1.0]


def test_a_line_with_no_attritional_claims_needs_no_cv():
    assert Fitted(None, PLAN | {"loss_ratio": 0, "payout": [1.0]}).plan.loss_ratio_cv[0] == 0


def test_incurred_alone_cannot_say_what_is_unpaid():
    data = triangle(None, TAYLOR_ASHE)
    assert refused(data) == {"lines.motor.reserve.booked", "lines.motor.reserve.payout"}
    assert refused(data, {"basis": "paid"}) == {"lines.motor.basis"}
    found = Fitted(data, {"reserve": {"booked": 25e6, "payout": [1.0]}, "spread": "mack"})
    assert found.reserve.cv == pytest.approx(2447094.86 / 25e6)


def test_a_year_end_rolls_forward_on_expected_payments_and_planned_claims():
    found = Fitted(SMALL, STATED, "2005Q2")
    payments = 285 * (1.25**0.5 - 1) + 210 * (1.5**0.5 - 1) + 100 * (2**0.5 - 1)
    assert found.reserve.booked == pytest.approx(BOOKED - payments + 300 - 600 * 0.5 / 4)
    assert found.reserve.cv == Fitted(SMALL, STATED).reserve.cv
    assert (found.reserve.rolled_forward, found.reserve.diagonal) == (True, "2004Q4")
    assert "rolled forward from 2004Q4 to 2005Q2" in found.warnings


QUOTA = {"name": "qs", "kind": "quota_share", "lines": ["motor"], "share": 0.5}


@pytest.mark.parametrize(
    ("line", "sections", "ways"),
    [
        ({}, {}, []),
        ({}, {"treaties": [QUOTA]}, ["too high"]),
        ({"large_losses": {"frequency": 1, "severity": SEVERITY}}, {}, ["too low"]),
        ({}, {"treaties": [QUOTA], "catalogues": {"storm": STORM}}, ["too high", "too low"]),
        ({}, {"treaties": [QUOTA | {"risks": ["catastrophe"]}], "catalogues": {"storm": STORM}}, ["too low"]),
    ],
)
def test_a_roll_forward_says_which_way_treaties_and_events_put_it_off(line, sections, ways):
    def said(line, valuation):
        warnings = Fitted(SMALL, STATED | line, valuation, **sections).warnings
        return [way for way in ("too high", "too low") if way in warnings]

    assert said(line, "2005Q2") == ways
    assert said(line, "2004Q4") == said(line | {"reserve": {"booked": 700}}, "2005Q2") == []


@pytest.mark.parametrize("dated", [[], ["lines.motor.reserve.booked"]])
def test_a_stated_reserve_is_not_rolled_forward_and_should_be_dated(dated):
    found = Fitted(SMALL, {"reserve": {"booked": 777}}, "2005Q1", dated)
    assert found.reserve.unpaid == 777
    assert ("has no date" in found.warnings) == (not dated)


@pytest.mark.parametrize("valuation", ["2005Q4", "2006Q1"])
def test_a_year_end_needs_its_own_diagonal(valuation):
    assert refused(SMALL, valuation=valuation) == {"valuation"}


def test_expected_payments_do_not_make_a_reserve_negative():
    thin = triangle(PAID, [[cell + 1 for cell in row] for row in PAID], [[0] * len(row) for row in PAID])
    assert Fitted(thin, valuation="2005Q3").reserve.booked == 0


def test_link_ratios_that_compound_beyond_belief_are_refused():
    assert refused(triangle([[1e-30, 1e20, 1e20], [1e-30, 1e20], [1e20]])) == {"motor"}


def by_quarter(quarters):
    """Accident years that pay 10 a quarter for three years, seen `quarters` after the first begins."""
    return [[10.0 * min(age, 12) for age in range(1, seen + 1)] for seen in range(quarters, 0, -4)]


def test_mid_year_ages_count_back_and_the_newest_year_is_part_earned():
    found = Fitted(triangle(by_quarter(14), step=3))
    assert found.development_factors["age"].tolist() == [0.5, 1.5, 2.5]
    assert found.reserve_origins["ultimate"].tolist() == pytest.approx([120, 120, 120, 60])
    assert found.reserve.indicated == pytest.approx(20 + 60 + 40)
    assert not found.reserve.rolled_forward


def test_quarterly_ages_at_a_year_end_give_the_annual_result():
    rows = [
        np.interp(np.arange(1, 4 * len(r) + 1) / 4, range(len(r) + 1), [0, *r]).tolist() for r in TAYLOR_ASHE
    ]
    assert Fitted(triangle(rows, step=3)).reserves.equals(Fitted(PUBLISHED).reserves)


def test_a_mid_year_diagonal_with_only_year_ends_behind_it_is_refused():
    rows = [
        [c if age % 4 == 3 or age == len(r) - 1 else np.nan for age, c in enumerate(r)]
        for r in by_quarter(14)
    ]
    assert refused(triangle(rows, step=3)) == {"motor"}


def test_accident_quarters_are_paid_by_years_from_the_valuation():
    rows = [[10.0 * min(age, 4) for age in range(1, seen + 1)] for seen in range(8, 0, -1)]
    found = Fitted(triangle(rows, premium=[50] * 8, origin_months=3, step=3), PLAN)
    assert found.payout("new_business") == pytest.approx([10 / 16, 6 / 16])
    assert found.payout("reserve") == [1.0]
    assert found.plan.loss_ratio[0] == pytest.approx(0.8)


@st.composite
def awkward_triangles(draw):
    ages, extra, step = draw(st.integers(1, 9)), draw(st.integers(0, 2)), draw(st.sampled_from([3, 12]))
    months = draw(st.sampled_from([step, 12]))
    lengths = [ages] * extra + list(range(ages, 0, -months // step))
    cell = st.one_of(st.sampled_from([0.0, np.nan, -5.0, 1.0]), st.integers(1, 10**7))
    paid, incurred = ([draw(st.lists(cell, min_size=n, max_size=n)) for n in lengths] for _ in range(2))
    paid[0][0] = 1.0
    premium = draw(st.lists(cell, min_size=len(lengths), max_size=len(lengths)))
    return triangle(paid, draw(st.sampled_from([None, incurred])), None, premium, months, step)


@given(awkward_triangles(), st.integers(0, 2), st.sampled_from(["mack", "log-linear"]))
def test_any_triangle_gives_valid_tables_and_patterns_that_add_to_one(data, quarters, rule):
    valuation = data.valuation.shifted(quarters)
    line = PLAN | {"loss_ratio": 0.6, "loss_ratio_cv": 0.1, "last_sigma": rule}
    try:
        found = Fitted(data, line, str(data.valuation if valuation.number == 4 else valuation))
    except InputError as error:
        assert any(cause in str(error) for cause in ("no link leads on", "impossible amount", "or earlier"))
        return
    assert sum(found.payout("reserve")) == pytest.approx(1)
    assert sum(found.payout("new_business")) == pytest.approx(1)
    assert found.reserve.cv <= 5
