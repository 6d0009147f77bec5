from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.sparse import csr_array

from layercap.tasks.returns.mango import Portfolio, risk_loads, sd_multiplier

CHANCES = np.array([0.02, 0.3, 0.001, 0.1, 0.05])
books = arrays(float, (4, 5), elements=st.integers(0, 5).map(lambda n: n**3 * 70.0))


def loads(losses, rule, mode):
    return risk_loads(Portfolio(CHANCES, csr_array(losses)), rule, mode, 0.33)


def variance(losses):
    return (CHANCES * (1 - CHANCES) * losses.sum(axis=0) ** 2).sum()


def test_the_multiplier_is_the_one_in_mangos_example():
    assert sd_multiplier(0.2, 2) == pytest.approx(1 / 3)


@given(books)
def test_shapley_is_the_marginal_variance_averaged_over_every_order_of_entry(losses):
    average = np.zeros(4)
    for order in map(list, permutations(range(4))):
        average[order] += np.diff([variance(losses[order[:count]]) for count in range(5)]) / 24
    assert loads(losses, "shapley", "renewal").marginal == pytest.approx(average)


@given(books)
def test_marginal_surplus_on_renewal_is_what_leaving_takes_from_the_standard_deviation(losses):
    expected = [variance(losses) ** 0.5 - variance(np.delete(losses, n, axis=0)) ** 0.5 for n in range(4)]
    assert loads(losses, "marginal_surplus", "renewal").marginal == pytest.approx(expected, abs=1e-3)


@given(books)
def test_covariance_is_shared_pair_by_pair_and_event_by_event(losses):
    expected = [
        variance(losses[[n]])
        + sum(
            own / (own + other) * 2 * p * (1 - p) * own * other
            for earlier in losses[:n]
            for p, own, other in zip(CHANCES, losses[n], earlier, strict=True)
            if own + other
        )
        for n in range(4)
    ]
    assert loads(losses, "covariance_share", "build_up").marginal == pytest.approx(expected)


@given(books)
def test_each_rule_adds_to_the_portfolio_load_in_one_mode_and_errs_as_mango_says_in_the_other(losses):
    whole = 0.33 * variance(losses) ** 0.5
    for rule, adds_up, other, sign in [
        ("marginal_surplus", "build_up", "renewal", -1),
        ("marginal_variance", "build_up", "renewal", 1),
        ("shapley", "renewal", "build_up", -1),
        ("covariance_share", "renewal", "build_up", -1),
    ]:
        assert loads(losses, rule, adds_up).risk_load.sum() == pytest.approx(whole)
        assert sign * (loads(losses, rule, other).risk_load.sum() - whole) >= -1e-4


@given(books, st.permutations(range(4)))
def test_renewal_loads_do_not_depend_on_the_order_of_accounts(losses, order):
    for rule in ("marginal_surplus", "marginal_variance", "shapley", "covariance_share"):
        expected = loads(losses, rule, "renewal").risk_load[order]
        assert loads(losses[order], rule, "renewal").risk_load == pytest.approx(expected)
