"""Random numbers, and the tables that turn them into losses, against SciPy."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.stats import qmc

from layercap.schemas.model import losses
from layercap.tasks.simulate.copula import COMMON, MIXING, Copula
from layercap.tasks.simulate.lookup import Lottery
from layercap.tasks.simulate.occurrences import Arrivals
from layercap.tasks.simulate.severity import severity_of
from layercap.tasks.simulate.sobol import direction_numbers
from layercap.tasks.simulate.streams import CHUNK, Batch, Sampling, sobol_directions


def chunks(names=(), count=8, seed=1):
    directions = sobol_directions([(1, [name]) for name in names], 16 * count * CHUNK) if names else {}
    return list(Sampling(seed, 16 * count * CHUNK, directions).chunks(Batch(0, 0, count * CHUNK)))


def test_direction_numbers_give_scipys_points():
    directions = direction_numbers(6, 5)
    ours = {
        tuple(np.bitwise_xor.reduce(directions * (i >> np.arange(5) & 1 == 1), axis=1)) for i in range(32)
    }
    assert ours == {
        tuple(point) for point in (qmc.Sobol(6, scramble=False).random(32) * 2**52).astype(np.uint64)
    }


def test_scrambled_points_put_one_in_every_cell_across_chunks():
    x, y = (np.concatenate([draws.uniform(name) for draws in chunks("xy", 2)]) for name in "xy")
    assert len(np.unique((x * 2**14).astype(int))) == 2**14
    assert len(np.unique((x * 2**7).astype(int) * 2**7 + (y * 2**7).astype(int))) == 2**14


def test_one_scrambled_point_is_uniform_over_seeds():
    points = [chunks("x", 1, seed)[0].uniform("x")[5] for seed in range(300)]
    assert stats.kstest(points, "uniform").pvalue > 0.01


def test_coarse_normals_are_near_the_quantiles_of_their_points_and_exact_in_the_tails():
    draws, coarse = chunks("x", 4)[3], np.empty(CHUNK, np.float32)
    draws.coarse_normal("x", coarse)
    exact = stats.norm.ppf(draws.uniform("x"))
    assert coarse == pytest.approx(exact, abs=0.01)
    assert coarse[abs(exact) > 2.9] == pytest.approx(exact[abs(exact) > 2.9], rel=1e-6)
    assert np.mean(coarse[abs(exact) < 2.8] ** 2.0) == pytest.approx(
        np.mean(exact[abs(exact) < 2.8] ** 2), rel=1e-3
    )


def test_batches_cover_every_year_once():
    sampling = Sampling(1, 1_100_003, {})
    years = np.concatenate([d.year_numbers() for batch in sampling.batches() for d in sampling.chunks(batch)])
    assert np.array_equal(np.sort(years), np.arange(1, 1_100_004))


@pytest.mark.parametrize("sobol", [(), (COMMON, MIXING, "a", "b")])
@pytest.mark.parametrize("freedom", [None, 1.0, 5.0])
def test_the_copula_has_normal_margins_and_the_right_joint_tail(freedom, sobol):
    correlation = np.array([[1, 0.4], [0.4, 1]])
    copula = Copula.of(("a", "b"), correlation, freedom)
    a, b = np.hstack([[*map(copula.scores(draws), "ab")] for draws in chunks(sobol, 32)])
    assert stats.kstest(a, "norm").pvalue > 0.001
    assert stats.kendalltau(a, b).statistic == pytest.approx(2 / np.pi * np.arcsin(0.4), abs=0.006)
    joint = stats.multivariate_t(shape=correlation, df=freedom or 1e6, seed=1)
    both = joint.cdf([stats.t.ppf(0.02, freedom or 1e6)] * 2, maxpts=200_000)
    assert np.mean(np.minimum(a, b) > stats.norm.ppf(0.98)) == pytest.approx(
        both, abs=4 * (both / len(a)) ** 0.5
    )


SEVERITIES = [
    (losses.Pareto(kind="pareto", minimum=2, shape=1.5), stats.pareto(1.5, scale=2)),
    (losses.Pareto(kind="pareto", minimum=2, shape=1, cap=500), stats.pareto(1, scale=2)),
    *(
        (
            losses.GeneralisedPareto(kind="generalised_pareto", threshold=3, scale=2, shape=k),
            stats.genpareto(k, 3, 2),
        )
        for k in (-0.3, 0, 0.4)
    ),
    (losses.Lognormal(kind="lognormal", mu=1, sigma=1.3), stats.lognorm(1.3, scale=np.e)),
    (losses.Lognormal(kind="lognormal", mean=4, cv=3**0.5), stats.lognorm(np.log(4) ** 0.5, scale=2)),
    (losses.Gamma(kind="gamma", shape=0.3, scale=7), stats.gamma(0.3, scale=7)),
]


@pytest.mark.parametrize(("spec", "reference"), SEVERITIES)
def test_severities_match_scipy(spec, reference):
    severity, random = severity_of(spec, None), np.random.default_rng(1)
    chances = np.concatenate([random.random(5000), 10 ** random.uniform(-15, 0, 5000)])
    expected = np.minimum(reference.isf(chances), spec.cap or np.inf)
    assert severity.exceeded_with(chances) == pytest.approx(expected, rel=1.1e-6)
    for limit in (1.0, 8.0):
        below = reference.expect(lambda x: x, ub=limit) if limit > reference.support()[0] else 0
        assert severity.limited_mean(limit) == pytest.approx(below + limit * reference.sf(limit), rel=1e-6)
    if not spec.cap:
        assert severity.limited_mean() == pytest.approx(reference.mean())
    assert np.isfinite(severity.exceeded_with(np.ones(1))).all()


def test_past_claims_are_equally_likely():
    severity = severity_of(losses.PastClaims(kind="empirical", file="f", cap=8), np.array([1.0, 9, 5, 3]))
    assert severity.exceeded_with(np.array([0.1, 0.3, 0.6, 0.9, 1])).tolist() == [8, 5, 3, 1, 1]
    assert severity.limited_mean() == 17 / 4


@given(st.lists(st.sampled_from([0, 1e-9, 1e-3, 1, 50]), min_size=1, max_size=50).filter(any))
def test_the_lottery_finds_what_a_binary_search_does(weights):
    points = np.random.default_rng(1).random(500) ** 4 * sum(weights)
    assert np.array_equal(
        Lottery(np.array(weights, float))(points), np.searchsorted(np.cumsum(weights), points, "right")
    )


@pytest.mark.parametrize("largest_apart", [False, True])
@pytest.mark.parametrize(
    ("contagion", "reference"), [(0, stats.poisson(1.5)), (0.5, stats.nbinom(2, 2 / 3.5))]
)
def test_counts_and_sizes_have_their_distributions(contagion, reference, largest_apart):
    drawn = [Arrivals("x", 1.5, contagion, largest_apart).draw(draws) for draws in chunks("x")]
    counts = np.concatenate([np.bincount(year, minlength=CHUNK) for year, _ in drawn])
    expected = np.append(reference.pmf(range(7)), reference.sf(6)) * len(counts)
    assert stats.chisquare(np.bincount(np.minimum(counts, 7)), expected).pvalue > 0.001
    assert stats.kstest(np.concatenate([chance for _, chance in drawn]), "uniform").pvalue > 0.001


def test_workers_import_only_numpy_and_scipy():
    code = (
        "import sys, layercap.tasks.batch, layercap.tasks.simulate.survey, layercap.tasks.allocate.weigh;"
        "print(*{'pandas', 'pydantic', 'pyarrow', 'prefect', 'duckdb', 'scipy.stats'} & set(sys.modules))"
    )
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == "\n"
    )
