import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from layercap.tasks.measures import Distribution, RiskMeasure, Tail, standard_error, worst

samples = st.lists(st.integers(-20, 20), min_size=1, max_size=60).map(lambda values: np.array(values, float))
levels = st.sampled_from([0.5, 0.8, 0.9, 0.99])


@given(samples, levels)
def test_var_is_the_lower_quantile(losses, level):
    reached = [x for x in sorted(losses) if 100 * np.sum(losses <= x) >= round(100 * level) * len(losses)]
    assert Distribution.of(losses).var(level) == reached[0]


@given(samples, levels)
def test_tvar_is_the_mean_of_the_worst_part_of_the_probability(losses, level):
    slices = np.sort(np.repeat(losses, 100))[round(100 * level) * len(losses) :]
    assert Distribution.of(losses).tvar(level) == pytest.approx(slices.mean(), abs=1e-9)


@given(samples, levels)
def test_weights_act_as_repeated_years(losses, level):
    values, counts = np.unique(losses, return_counts=True)
    weighted, plain = Distribution.of(values, counts / len(losses)), Distribution.of(losses)
    assert weighted.var(level) == plain.var(level)
    assert weighted.tvar(level) == pytest.approx(plain.tvar(level), abs=1e-9)
    assert weighted.exceedance(0) == pytest.approx(np.mean(losses > 0))


@given(samples, st.floats(0.001, 0.1))
def test_capital_by_policyholder_deficit_leaves_that_deficit(losses, ratio):
    capital = RiskMeasure("epd", 0.99, ratio).of(Distribution.of(losses), liabilities=30)
    assert np.maximum(losses - capital, 0).mean() == pytest.approx(30 * ratio)


def test_the_tails_of_batches_give_the_measures_of_all_their_years():
    losses = np.random.default_rng(1).pareto(2, (40, 5000))
    pooled = Distribution.pooled([Distribution(worst(batch, 0.005), batch.mean(), 5000) for batch in losses])
    assert len(pooled.values) < losses.size / 50
    assert pooled.var(0.995) == np.sort(losses.ravel())[199_000 - 1]
    assert pooled.tvar(0.995) == pytest.approx(np.sort(losses.ravel())[199_000:].mean())


def test_a_thinned_sample_keeps_the_quantiles():
    whole = Distribution.of(np.random.default_rng(1).exponential(size=1_000_000))
    thinned = whole.thinned()
    assert len(thinned.values) < 100_000
    assert thinned.var(0.995) == whole.var(0.995)
    assert thinned.var(0.6) == pytest.approx(whole.var(0.6), rel=1e-4)


def test_the_standard_error_of_a_mean_is_the_textbook_one():
    replicates = np.array([3.0, 5, 4, 8])
    assert standard_error(np.array([5.0, *replicates])) == pytest.approx(replicates.std(ddof=1) / 2)


@pytest.mark.parametrize("depth", [0.005, 0.2, 1.0])
@pytest.mark.parametrize("digits", [-1, 0, 9])
def test_tails_gathered_by_chunk_pool_to_the_worst_of_all_years_even_with_ties(depth, digits):
    losses = np.random.default_rng(1).lognormal(0, 1, (4, 5, 3000)).round(digits)
    tails = [Tail(depth) for _ in losses]
    for tail, chunks in zip(tails, losses, strict=True):
        for chunk in chunks:
            tail.add(chunk)
    pooled, wanted = Distribution.pooled([tail.unsorted() for tail in tails]), round(depth * losses.size)
    assert (pooled.values[-wanted:] == np.sort(losses, axis=None)[-wanted:]).all()
    assert (pooled.count, pooled.mean) == (losses.size, pytest.approx(losses.mean()))
