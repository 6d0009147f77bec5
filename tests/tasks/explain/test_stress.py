import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm, norm

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.tables.explain import REVERSE_STRESS, REVERSE_STRESS_UNITS, STRESSES
from layercap.tasks.explain.case import Case, with_keys
from layercap.tasks.explain.effects import Baseline
from layercap.tasks.explain.named import read_stresses, settle_stresses
from layercap.tasks.explain.reverse import tail_rows
from layercap.tasks.explain.sensitivities import moves
from layercap.tasks.explain.stress import stress_study
from layercap.tasks.load.project import Project
from layercap.tasks.load.source import Source
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.pool import InProcess, no_progress
from layercap.tasks.simulate.assemble import assemble_book
from tests.tasks.explain.runs import EXAMPLE, YEARS, project, run_of, small_run

NAMED = b"""
[[stresses]]
name = "inflation"
reserves = 0.2

[[stresses]]
name = "crash"
assets = -0.06

[[stresses]]
name = "all at once"
reserves = { motor = 0.1 }
losses = { home = 50_000, motor = 10 }

[[stresses]]
name = "growth"
set = { lines.home.premium = 700, "treaties.cover" = "", surplus = 1200 }
"""


def settled(text, valued=None):
    valued = valued or project()
    inputs = load_inputs(valued)
    stresses = read_stresses(Source("stresses.toml", text), inputs.valuation)
    return settle_stresses(valued, Case.of(inputs), stresses, "stresses.toml")


@pytest.fixture(scope="module")
def study():
    outcome = stress_study(small_run(), settled(NAMED), 0.1, InProcess())
    for table, frame in outcome.tables.items():
        table.validate(frame)
    return outcome


def row(study, table, **keys):
    rows = study.named[table]
    [found] = rows[(rows[list(keys)] == pd.Series(keys)).all(axis=1)].to_dict("records")
    return found


def assert_as_if_run(found, overrides):
    tables = run_of(project(overrides)).tables
    for column in ("economic_capital", "risk_capital", "solvency_ratio"):
        assert found[column] == pytest.approx(tables["capital"][column].iloc[0])
    returns = tables["returns"]
    assert found["raroc"] == pytest.approx(returns["economic_profit"].sum() / returns["capital"].sum())
    return returns.set_index("line")["raroc"]


def test_a_sensitivity_is_what_a_run_with_that_assumption_gives(study):
    keys = {"assumption": "loss_ratio", "direction": "up"}
    overrides = {"lines.motor.loss_ratio": 0.77, "lines.home.loss_ratio": 0.44}
    rarocs = assert_as_if_run(row(study, "sensitivities", **keys), overrides)
    assert row(study, "line_sensitivities", **keys, line="home")["raroc"] == pytest.approx(rarocs["home"])


def test_the_expected_return_moves_risk_capital_by_a_point_of_assets_and_no_economic_capital(study):
    found = row(study, "sensitivities", assumption="investment_return", direction="down")
    assert found["risk_capital_change"] == pytest.approx(
        0.01 * small_run().tables["capital"]["assets"].iloc[0]
    )
    assert found["economic_capital_change"] == pytest.approx(0, abs=1e-9)


def test_assumptions_are_ranked_by_their_larger_effect_and_absent_ones_left_out(study):
    rows = study.named["sensitivities"]
    for rank, column in (("rank", "economic_capital_change"), ("raroc_rank", "raroc_change")):
        assert rows[column].abs().groupby(rows[rank]).max().is_monotonic_decreasing
    assert list(rows["rank"].unique()) == list(range(1, rows["assumption"].nunique() + 1))
    assert "large_loss_frequency" not in set(rows["assumption"])
    by_line = study.named["line_sensitivities"].groupby(["assumption", "direction"], sort=True)
    whole = rows.sort_values(["assumption", "direction"])["economic_capital_change"]
    assert list(by_line["economic_capital_change"].sum()) == pytest.approx(list(whole), abs=1e-9)


@pytest.mark.parametrize(
    ("assumption", "risk"),
    [
        ("unpaid_claims", "reserve"),
        ("loss_ratio", "attritional"),
        ("premium_rates", None),
        ("large_loss_frequency", "large"),
        ("large_loss_severity", "large"),
        ("catastrophe_frequency", "catastrophe"),
        ("catastrophe_severity", "catastrophe"),
    ],
)
def test_a_move_scales_the_exact_mean_of_its_own_risk_and_no_other(example, assumption, risk):
    def means(case):
        sources = assemble_book(case.inputs, case.fitted, Findings()).sources.values()
        return pd.Series({(source.risk, source.name): source.means.sum() for source in sources})

    [case] = (m.case for m in moves(example, 0.25) if (m.assumption, m.direction) == (assumption, "up"))
    for (own, _), ratio in (means(case) / means(example)).items():
        assert ratio == pytest.approx(1.25 if own == risk else 1)


@pytest.fixture(scope="module")
def example():
    flood = {
        "line": "property",
        "frequency": {"kind": "negative_binomial", "mean": 1, "variance": 2},
        "severity": {"kind": "empirical", "file": "floods.csv"},
    }
    given = {"floods.csv": pd.DataFrame({"amount": np.arange(1.0, 50)})}
    return Case.of(load_inputs(Project.at(EXAMPLE, given=given, overrides={"catastrophes.flood": flood})))


def test_the_example_has_stresses_of_both_kinds(example):
    valued = Project.at(EXAMPLE)
    events, variants = settle_stresses(
        valued, Case.of(load_inputs(valued)), example.inputs.model.stresses, ""
    )
    assert events and variants


def test_independence_has_the_normal_copula_and_no_correlation(study):
    apart = {"copula": "normal", "between_lines": 0, "within_line": 0}
    assert_as_if_run(row(study, "stresses", kind="independence"), {"dependence": apart})


def test_removing_a_treaty_adds_the_capital_that_it_saves(study):
    found = row(study, "stresses", kind="without_treaty", stress="cover")
    assert found["economic_capital_change"] == pytest.approx(
        small_run().tables["treaties"]["capital_saved"][0]
    )


def test_named_assumptions_are_applied_as_set_would_apply_them(study):
    overrides = {"lines.home.premium": 700, "treaties.cover": None, "surplus": 1200}
    assert_as_if_run(row(study, "stresses", stress="growth"), overrides)


def test_on_fewer_years_the_change_is_added_to_the_figure_of_the_run():
    base, capital = Case.of(small_run().inputs), small_run().tables["capital"].iloc[0]
    found, _ = Baseline(base, small_run().tables, 1000, InProcess()).effect(base)
    assert (found["economic_capital_change"], found["years"]) == (0, 1000)
    assert found["economic_capital"] == capital["economic_capital"]


def test_a_shock_has_the_return_period_of_its_closed_form(study):
    inflation, crash = (row(study, "stresses", stress=name) for name in ("inflation", "crash"))
    assert inflation["loss"] == pytest.approx(0.2 * 800 * (0.6 + 0.4 / 1.04))
    assert inflation["surplus_after"] == pytest.approx(400 - inflation["loss"])
    sigma = math.sqrt(math.log(1 + 0.15**2))
    chances = lognorm.sf(1.2, sigma, scale=math.exp(-(sigma**2) / 2)), norm.sf(0.06 / 0.04)
    for found, chance in zip((inflation, crash), chances, strict=True):
        assert 1 / found["own_return_period"] == pytest.approx(chance, abs=3 * math.sqrt(chance / YEARS))


def test_return_periods_and_ruin_are_those_of_the_simulated_years(study):
    years = small_run().tables["scenarios"].pivot(index="year", columns=["line", "risk"], values="loss")
    total, found = years.sum(axis=1), row(study, "stresses", stress="inflation")
    assert found["return_period"] == pytest.approx(1 / (total - total.mean() >= found["loss"]).mean())
    ruinous, ruin = years[total > 400], study.named["reverse_stress"].iloc[0]
    assert (ruin["ruin_years"], ruin["ruin_loss"]) == (len(ruinous), pytest.approx(total[total > 400].mean()))
    units = study.named["reverse_stress_units"].set_index(["line", "risk"])
    assert units["ruin_loss"].to_dict() == pytest.approx(ruinous.mean().to_dict())
    assert units["ruin_loss_se"].to_dict() == pytest.approx(ruinous.sem().to_dict())
    assert units["share"].sum() == pytest.approx(1)


def test_a_loss_beyond_the_simulated_years_has_no_return_period_and_says_so(study):
    found = row(study, "stresses", stress="all at once")
    assert math.isnan(found["return_period"]) and found["surplus_after"] < 0
    assert any('"all at once" has no return period' in warning.message for warning in study.findings.warnings)
    motor = row(study, "line_stresses", stress="all at once", line="motor")
    assert motor["loss"] == pytest.approx(10 + 0.1 * 800 * (0.6 + 0.4 / 1.04))


@pytest.mark.parametrize(("surplus", "words"), [(1e6, "in none of 4,000"), (None, "gives no `surplus`")])
def test_reverse_stress_says_when_it_has_nothing_to_show(surplus, words):
    inputs = with_keys(small_run().inputs, "investments", assets=3000.0)
    base, findings = Case.of(with_keys(inputs, surplus=surplus)), Findings()
    rows = tail_rows(base, small_run().tables, [], InProcess(), no_progress, findings)
    assert rows[REVERSE_STRESS_UNITS] == rows[STRESSES] == []
    assert [found["ruin_years"] for found in rows[REVERSE_STRESS]] == ([0] if surplus else [])
    assert words in findings.warnings[0].message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("assets = 0.15", "stresses.x.assets: 0.15 is not a fall"),
        ("assets = -15", "Write a fall of 15% as -0.15"),
        ("reserves = 20", "Write 20% as 0.2"),
        ("reserve = 0.2", "Did you mean `reserves`?"),
        ("", "nothing is stressed"),
        ("reserves = 0.2\nset = { surplus = 1 }", "Make it two stresses"),
        ('assets = -0.1\n[[stresses]]\nname = "x"\nassets = -0.2', 'two stresses are named "x"'),
        ("reserves = { home = 0.2 }", '"home" is not a line with reserves. Use motor.'),
        ("losses = { hom = 5 }", 'stresses.x.losses: "hom" is not a line'),
        ("set = { simulation.seed = 2 }", "stresses.x.set.simulation: a stress cannot change this"),
        ("set = { capital.levle = 0.9 }", "stresses.x.set, capital.levle: there is no such key"),
        ('set = { treaties.covr = "" }', "no such key to remove"),
        ('set = { treaties.cover.lines = ["x"] }', 'the model has no "x"'),
        ('set = { dependence.matrix = "m.csv" }', "m.csv: the run did not store this file"),
    ],
)
def test_a_faulty_stress_is_refused_with_its_place_and_remedy(keys, words):
    with pytest.raises(InputError) as refused:
        settled(f'[[stresses]]\nname = "x"\n{keys}'.encode())
    assert words in str(refused.value)


def test_a_stress_keeps_the_overrides_of_a_what_if_run():
    text = b'[[stresses]]\nname = "x"\nset = { lines.home.premium = 1 }'
    [variant] = settled(text, replace(project(), overrides={"lines.motor.premium": 2}))[1]
    assert list(variant.case.fitted["plan"]["premium"]) == [1, 2]
