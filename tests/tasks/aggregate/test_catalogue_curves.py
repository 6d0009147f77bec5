import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.tasks.aggregate.catalogue_curves import summarise
from layercap.tasks.load.catalogue import YearTable


def years_of(events, periods, probability=None):
    start = np.cumsum([0, *map(len, events)])
    probability = np.array(probability or [1 / periods] * len(events))
    return YearTable(("a",), probability, start, np.concatenate(events, dtype=float)[None], periods)


def test_losses_are_linear_in_return_period_between_ranks_and_absent_beyond_the_first():
    at_7_5, at_4, at_11 = summarise(years_of([[100], [30, 30]], 10), [7.5, 4, 11]).points
    assert (at_7_5.oep, at_7_5.aep) == pytest.approx((65, 80))
    assert at_4.aep == pytest.approx(60 * (4 - 10 / 3) / (5 - 10 / 3))
    assert math.isnan(at_11.aep)


def test_a_weighted_years_return_period_is_one_over_the_weight_down_to_it():
    point = summarise(years_of([[40], [100]], 10, [0.15, 0.05]), [5]).points[0]
    assert (point.aep, point.aep_tvar) == pytest.approx((40, (0.15 * 40 + 0.05 * 100) / 0.2))


@given(st.lists(st.lists(st.floats(1, 1e6), min_size=1, max_size=3), min_size=1, max_size=12))
def test_every_rank_matches_a_sort_of_all_the_years_quiet_ones_included(events):
    totals = np.sort([*map(sum, events), *[0] * (15 - len(events))])[::-1]
    summary = summarise(years_of(events, 15), [15 / rank for rank in range(1, 16)])
    assert (summary.aal, summary.sd) == pytest.approx((totals.mean(), totals.std(ddof=1)))
    assert [point.aep for point in summary.points] == pytest.approx(totals)
    assert [point.aep_tvar for point in summary.points] == pytest.approx(totals.cumsum() / np.arange(1, 16))
    assert all(point.oep <= point.aep for point in summary.points)
