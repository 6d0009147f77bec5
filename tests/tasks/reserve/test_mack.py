import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import spearmanr

from layercap.schemas.model.reserves import StatedTail
from layercap.tasks.reserve.assumption_tests import correlation_test
from layercap.tasks.reserve.awkward_cells import cell_warnings
from layercap.tasks.reserve.forecast import forecast_development
from layercap.tasks.reserve.grid import Grid
from layercap.tasks.reserve.mack import fit_mack
from layercap.tasks.reserve.tail import TailError
from tests.tasks.reserve.builders import RAA, TAYLOR_ASHE, padded, triangle


def fit(rows, *arguments, shape=None, **keywords):
    return fit_mack(Grid.of(triangle(rows, **(shape or {}))), "paid", *arguments, **keywords)


@st.composite
def positive_triangles(draw):
    size = draw(st.integers(3, 8))
    cell = st.integers(1, 10_000)
    return [np.cumsum(draw(st.lists(cell, min_size=n, max_size=n))).tolist() for n in range(size, 0, -1)]


@given(positive_triangles())
def test_one_year_error_never_exceeds_macks_and_equals_it_with_one_step_left(rows):
    projection = fit(rows).projection
    assert np.all(projection.one_year_se <= projection.se * (1 + 1e-12))
    assert projection.total_one_year_se <= projection.total_se * (1 + 1e-12)
    assert projection.one_year_se[1] == pytest.approx(projection.se[1])


@given(positive_triangles(), st.sampled_from([1e-6, 1e3, 1e12]), st.sampled_from(["mack", "log-linear"]))
def test_results_scale_with_the_unit(rows, scale, rule):
    plain, scaled = fit(rows, rule), fit([[scale * cell for cell in row] for row in rows], rule)
    assert scaled.unpaid.sum() == pytest.approx(scale * plain.unpaid.sum())
    assert scaled.projection.total_se == pytest.approx(scale * plain.projection.total_se)


def test_four_diagonals_of_link_ratios_give_r_chainladders_figures_for_five_of_amounts():
    found = fit(RAA, latest_diagonals=4)
    assert found.unpaid.sum() == pytest.approx(59220.63, abs=1)
    assert found.projection.total_se == pytest.approx(19859.0, abs=1)


def test_a_link_from_zero_is_left_out_and_its_development_reported():
    found = fit([[0, 50, 60], [100, 200], [100]])
    assert found.factors.factor == pytest.approx([2.0, 1.2])
    assert any("1 of the links" in text and "development of 50" in text for text in cell_warnings(found))


def test_a_link_to_zero_is_kept():
    assert fit([[100, 0, 0], [100, 200], [100]]).factors.factor[0] == 1.0


def test_a_missing_cell_costs_two_links_and_is_not_a_zero():
    rows = [[100, np.nan, 300, 330], [100, 200, 260], [100, 220], [100]]
    assert fit(rows).factors.factor == pytest.approx([2.1, 1.3, 1.1])


def test_a_negative_latest_amount_is_projected_with_the_error_of_its_size():
    above, below = (fit([*TAYLOR_ASHE[:-1], [amount]]).projection for amount in (1000, -1000))
    assert below.ultimate[-1] == -above.ultimate[-1]
    assert below.se[-1] == above.se[-1]


def test_a_fitted_tail_continues_an_exact_decay():
    excess = 0.5 ** np.arange(60)
    pattern = 100 * np.cumprod([1, *(1 + excess[:5])])
    rows = [list(pattern[: 6 - origin]) for origin in range(6)]
    # Two origins off the pattern by equal and opposite amounts give each sigma a value and leave the factors.
    wobble = np.array([0, 1, 3, 4, 6, 7])
    found = fit([list(pattern + wobble), list(pattern - wobble), *rows], tail="fitted")
    assert found.factors.factor[-1] == pytest.approx(np.prod(1 + excess[5:]))


@pytest.mark.parametrize(
    ("rows", "tail", "cause"),
    [
        ([[100, 90, 80, 70], [100, 95, 85], [100, 91], [100]], 1.05, "fewer than three factors"),
        ([[100, 101, 110, 150], [100, 102, 112], [100, 101], [100]], "fitted", "do not fall"),
        (TAYLOR_ASHE, 0.98, "1 or less"),
    ],
)
def test_a_tail_that_the_triangle_cannot_support_is_refused(rows, tail, cause):
    with pytest.raises(TailError, match=cause):
        fit(rows, tail=tail)


def test_the_oldest_origin_takes_the_whole_tail_within_the_year():
    projection = fit(TAYLOR_ASHE, tail=StatedTail(factor=1.05, se=0.02, sigma=71)).projection
    latest = TAYLOR_ASHE[0][-1]
    assert projection.one_year_se[0] == pytest.approx(np.sqrt(71**2 * latest + (0.02 * latest) ** 2))
    assert projection.total_one_year_se < projection.total_se


def test_accident_quarters_give_macks_figures_on_their_own_steps():
    projection = fit(TAYLOR_ASHE, shape={"origin_months": 3, "step": 3}).projection
    assert projection.total_se == pytest.approx(2447094.86, abs=0.01)


def test_one_year_error_over_four_quarterly_steps_agrees_with_refitting_simulated_years():
    found = fit(TAYLOR_ASHE, shape={"origin_months": 3, "step": 3})
    factors, random, trials = found.factors, np.random.default_rng(1), 40_000
    cells = np.tile(padded(TAYLOR_ASHE), (trials, 1, 1))
    true = factors.factor + np.sqrt(factors.variance) * random.standard_normal((trials, 9))
    for origin in range(1, 10):
        for step in range(9 - origin, min(13 - origin, 9)):
            start = cells[:, origin, step]
            noise = np.sqrt(factors.sigma2[step] * np.abs(start)) * random.standard_normal(trials)
            cells[:, origin, step + 1] = start * true[:, step] + noise
    for step in range(9):
        known = ~np.isnan(cells[0, :, step + 1])
        refitted = cells[:, known, step + 1].sum(axis=1) / cells[:, known, step].sum(axis=1)
        cells[:, ~known, step + 1] = cells[:, ~known, step] * refitted[:, None]
    assert found.projection.total_one_year_se == pytest.approx(cells[:, :, -1].sum(axis=1).std(), rel=0.015)


def test_tied_ratios_share_their_rank():
    ratios = np.array([[1.0, 2.0], [1.0, 3.0], [2.0, 3.0], [4.0, 1.0], [3.0, 5.0]])
    assert correlation_test(ratios).statistic == pytest.approx(spearmanr(*ratios.T).statistic)


def test_constant_ratios_give_no_test():
    assert fit([[1, 2, 4, 8], [2, 4, 8], [3, 6], [4]]).tests() == {}


def test_the_forecast_to_the_last_age_is_macks_reserve_and_error():
    forecast = forecast_development(fit(TAYLOR_ASHE))
    assert forecast.development[-1, -1] == pytest.approx(4625811, abs=1)
    assert np.sqrt(forecast.variance[-1, -1]) == pytest.approx(1363155, abs=1)
    assert np.isnan(forecast.development[0]).all()
