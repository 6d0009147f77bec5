import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from layercap.tasks.aggregate.event_curves import PoissonLosses
from layercap.tasks.load.catalogue import EventTable


def fixed(rates, losses):
    losses, none = np.array(losses, dtype=float), np.zeros(len(rates))
    return PoissonLosses(EventTable(("a",), np.array(rates), losses[None], none, none, losses))


def betas(rates, alpha, beta, maximum):
    rates, alpha, beta, maximum = (np.array(x, dtype=float) for x in (rates, alpha, beta, maximum))
    mean = maximum * alpha / (alpha + beta)
    return PoissonLosses(EventTable(("a",), rates, mean[None], alpha, beta, maximum))


@pytest.mark.parametrize("rate", [0.03, 2.0, 400.0])
@pytest.mark.parametrize("years", [50, 200, 10_000])
def test_one_fixed_event_gives_a_poisson_count_of_its_loss(rate, years):
    count = stats.poisson(rate)
    quantile = count.isf(1 / years)
    beyond = count.sf(np.arange(quantile, quantile + 500)).sum()
    losses = fixed([rate], [250])
    assert losses.largest(years) == (250, 250)
    assert losses.total(years) == pytest.approx((250 * quantile, 250 * (quantile + years * beyond)), rel=1e-6)


def test_a_year_that_is_probably_quiet_costs_nothing_at_short_return_periods():
    losses = fixed([0.01], [100])
    assert losses.total(10) == pytest.approx((0, 10))
    assert losses.largest(10) == pytest.approx((0, 1000 * -math.expm1(-0.01)))


def test_a_remote_giant_does_not_blur_the_near_curve():
    assert fixed([1.0, 1e-7], [3, 1e12]).total(100)[0] == pytest.approx(3 * stats.poisson(1).isf(0.01))


@pytest.mark.parametrize(("alpha", "beta"), [(0.502653, 100.028), (2, 5), (0.001, 0.002), (900, 2000)])
def test_the_largest_loss_of_a_beta_event_follows_its_closed_form(alpha, beta):
    severity = stats.beta(alpha, beta, scale=1e5)
    expected = severity.isf(-math.log1p(-1 / 100) / 0.4)
    beyond = integrate.quad(lambda x: -math.expm1(-0.4 * severity.sf(x)), expected, severity.isf(1e-14))[0]
    losses = betas([0.4], [alpha], [beta], [1e5])
    assert losses.largest(100) == pytest.approx((expected, expected + 100 * beyond), rel=1e-5)
    assert losses.sd == pytest.approx(math.sqrt(0.4 * severity.moment(2)))


@pytest.mark.parametrize("events", [1, 1500])
def test_the_total_of_nearly_gamma_events_follows_the_poisson_gamma_series(events, monkeypatch):
    monkeypatch.setattr("layercap.tasks.aggregate.event_curves._CELLS", 400_000)
    counts = np.arange(1, 60)
    chances = stats.poisson.pmf(counts, 3)

    def survival(x):
        return (chances * stats.gamma.sf(x, 0.7 * counts, scale=10)).sum()

    expected = optimize.brentq(lambda x: survival(x) - 1 / 200, 1, 1000)
    tail = expected + 200 * integrate.quad(survival, expected, 1000)[0]
    losses = betas(*np.tile([3 / events, 0.7, 1e7, 1e8], (events, 1)).T)
    assert losses.total(200) == pytest.approx((expected, tail), rel=1e-4)


def test_the_largest_loss_stops_at_a_fixed_event_among_beta_ones():
    table = EventTable(
        ("a",),
        rate=np.array([0.5, 0.02]),
        mean=np.array([[50, 123.456]]),
        alpha=np.array([1.0, 0]),
        beta=np.array([1.0, 0]),
        maximum=np.array([100, 123.456]),
    )
    losses = PoissonLosses(table)
    assert losses.largest(100)[0] == 123.456
    assert losses.largest(10)[0] == pytest.approx(100 * (1 - (-math.log(0.9) - 0.02) / 0.5))
