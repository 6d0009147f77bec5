import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.tasks.returns.irr import find_irr


def yearly(*flows):
    return find_irr(np.array(flows, dtype=float), np.arange(float(len(flows))))


@pytest.mark.parametrize(
    ("flows", "status", "roots"),
    [
        ((-100, 110), "unique", [0.1]),
        ((-100, 40), "unique", [-0.6]),
        ((-1, 501), "unique", [500]),
        ((0, -100, 0, 121, 0), "unique", [0.1]),
        ((100, -110), "borrowing", [0.1]),
        ((-1600, 10000, -10000), "multiple", [0.25, 4]),
        ((-2500, 10000, -10000), "multiple", [1]),
        ((-2600, 10000, -10000), "none", []),
        ((-100, -5), "none", []),
        ((0, 0), "none", []),
    ],
)
def test_the_status_says_whether_there_is_one_rate(flows, status, roots):
    found = yearly(*flows)
    assert (found.status, list(found.roots)) == (status, pytest.approx(roots))
    assert found.rate == (pytest.approx(roots[0]) if status == "unique" else None)


@given(st.sets(st.integers(-8, 40), min_size=1, max_size=5), st.sampled_from([0.25, 1.0]))
def test_every_root_built_into_the_flows_is_found(tenths, period):
    rates = sorted(tenth / 10 for tenth in tenths)
    flows = np.poly([(1 + rate) ** period for rate in rates])
    assert list(find_irr(flows, period * np.arange(len(flows))).roots) == pytest.approx(rates, abs=1e-6)


def test_flows_at_the_same_time_are_netted_in_any_order():
    found = find_irr(np.array([60.0, -100, 70, -9]), np.array([2.0, 0, 2, 2]))
    assert found.rate == pytest.approx(0.1)


def test_rounding_at_the_end_of_a_run_off_is_not_a_second_root():
    assert yearly(-100, 110, -1e-14).rate == pytest.approx(0.1)


def test_four_centuries_of_flows_do_not_overflow():
    assert yearly(-100, *[5] * 399, 105).rate == pytest.approx(0.05)
