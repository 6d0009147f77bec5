import copy
import math
from dataclasses import replace
from functools import cache

import pandas as pd
import pytest

from layercap.schemas.errors import InputError
from layercap.schemas.tables.explain import CHANGES, LINE_CHANGES
from layercap.tasks.explain.case import capped_years
from layercap.tasks.explain.emergence import actual_against_expected
from layercap.tasks.explain.hybrid import hybrid
from layercap.tasks.explain.steps import INPUT_STEPS
from layercap.tasks.explain.walk import restated, walk
from layercap.tasks.load.stage import load_inputs
from tests.tasks.explain.runs import SMALL, TODAY, Counting, project, run_of, small_run, triangles

ONE_IN_EACH = {
    "reserves": {"lines.motor.reserve.cv": 0.2},
    "business_plan": {"lines.home.premium": 700},
    "catastrophes": {"catastrophes.storm.frequency": 0.3},
    "reinsurance": {"treaties.cover.limit": 900},
    "dependence": {"dependence.between_lines": 0.5},
    "investments": {"returns.risk_free": 0.02},
    "capital_settings": {"capital.level": 0.99},
}
FROM_DATA = {
    "triangles.files": ["t.csv"],
    "triangles.development": "months",
    "lines.liability": {"premium": 1100, "expense_ratio": 0.2, "adjusting_expense": 0.1},
}


@cache
def riskier_run():
    return run_of(project(ONE_IN_EACH["reserves"]))


def capital(run):
    return run.tables["capital"]["economic_capital"].iloc[0]


def by_line(run):
    rows = run.tables["allocations"]
    return rows[rows["method"] == run.inputs.model.capital.method].groupby("line")["capital"].sum()


class Walked:
    """Every walk is checked to add up, in total and by line."""

    def __init__(self, earlier, later, years=None):
        pool = Counting()
        outcome = walk(earlier, later, pool, years=years)
        self.valuations, self.warnings = pool.valuations, [w.message for w in outcome.findings.warnings]
        self.rows = CHANGES.validate(outcome.tables[CHANGES]).set_index("step")
        lines = LINE_CHANGES.validate(outcome.tables[LINE_CHANGES])
        self.lines = lines.pivot(index="step", columns="line", values="economic_capital_change")
        self.steps = self.rows["economic_capital_change"]
        self.moved = list(self.steps[self.steps != 0].index)

        factor, near = earlier.inputs.model.unit / later.inputs.model.unit, 1e-11 * capital(later)
        risk = [run.tables["capital"]["risk_capital"].iloc[0] for run in (earlier, later)]
        whole = by_line(later).sub(factor * by_line(earlier), fill_value=0)
        assert self.steps.sum() == pytest.approx(capital(later) - factor * capital(earlier), abs=near)
        assert self.rows["risk_capital_change"].sum() == pytest.approx(risk[1] - factor * risk[0], abs=near)
        assert self.rows["economic_capital"].iloc[-1] == pytest.approx(capital(later), abs=near)
        assert self.lines.sum().to_dict() == pytest.approx(whole.to_dict(), abs=near)
        assert self.lines.sum(axis=1).to_dict() == pytest.approx(self.steps.to_dict(), abs=near)
        assert not self.lines.loc[self.rows.index[~self.rows["changed"]]].to_numpy().any()


def test_a_run_compared_with_itself_is_all_zeros_and_simulates_nothing():
    walked = Walked(small_run(), small_run(), years=1000)
    assert (walked.moved, walked.valuations, walked.rows["changed"].any()) == ([], 0, False)


def test_one_change_moves_its_own_step_alone_and_needs_no_simulation():
    walked = Walked(small_run(), riskier_run())
    assert (walked.moved, walked.valuations) == (["reserves"], 0)
    assert walked.rows.loc["reserves", "detail"] == "lines.motor.reserve.cv"


def test_each_step_is_the_difference_of_two_runs_that_a_user_could_make():
    overrides, runs = {}, [small_run()]
    for changes in ONE_IN_EACH.values():
        overrides = overrides | changes
        runs.append(run_of(project(overrides)))
    walked = Walked(runs[0], runs[-1])
    assert walked.moved == list(INPUT_STEPS)
    for step, before, after in zip(INPUT_STEPS, runs, runs[1:], strict=False):
        assert walked.steps[step] == pytest.approx(capital(after) - capital(before), abs=1e-9)
        assert walked.lines.loc[step].to_dict() == pytest.approx((by_line(after) - by_line(before)).to_dict())
        assert walked.rows.loc[step, "economic_capital_change_se"] > 0


def test_sampling_takes_a_new_seed_and_the_other_steps_keep_the_earlier_one():
    changes = ONE_IN_EACH["reserves"]
    walked = Walked(small_run(), run_of(project(changes, seed=9, years=5000)))
    assert walked.moved == ["reserves", "sampling"]
    assert walked.steps["reserves"] == pytest.approx(capital(riskier_run()) - capital(small_run()))
    assert walked.rows.loc["sampling", "detail"] == "seed 1 to 9 and years 4,000 to 5,000"


def test_a_large_run_walks_on_capped_years_and_the_rest_is_sampling():
    changes = ONE_IN_EACH["reserves"]
    walked = Walked(small_run(), run_of(project(changes | {"explain.years": 1000})))
    before, after = (capital(run_of(project(given, years=1000))) for given in ({}, changes))
    assert walked.moved == ["reserves", "sampling"]
    assert walked.steps["reserves"] == pytest.approx(after - before)
    assert walked.rows.loc["reserves", "years"] == 1000


def test_the_default_cap_grows_with_the_level():
    models = [load_inputs(project({"capital.level": level})).model for level in (0.995, 0.999)]
    assert [capped_years(model, 10**7) for model in models] == [131_072, 524_288]
    assert capped_years(models[0], 5000) == 5000


def test_a_default_derived_from_a_triangle_moves_in_the_reserves_step():
    given = triangles("liability")
    worse = {"t.csv": given["t.csv"].assign(premium=lambda rows: rows["premium"] * 0.8)}
    earlier, later = liability_run(), run_of(project(FROM_DATA, given=worse))
    assert not earlier.tables["plan"].equals(later.tables["plan"])
    assert Walked(earlier, later).moved == ["reserves"]


@cache
def liability_run():
    return run_of(project(FROM_DATA, given=triangles("liability")))


def test_a_line_with_a_triangle_arrives_and_leaves_in_two_steps():
    for earlier, later, sign in ((small_run(), liability_run(), 1), (liability_run(), small_run(), -1)):
        walked = Walked(earlier, later)
        assert (walked.moved, walked.warnings) == (["reserves", "business_plan"], [])
        assert (sign * walked.lines["liability"][walked.moved] > 0).all()


def test_a_line_that_loses_its_triangle_keeps_its_plan_until_the_plan_step():
    case = hybrid(liability_run(), small_run(), ["reserves"])
    pd.testing.assert_frame_equal(case.fitted["plan"], liability_run().tables["plan"])
    assert list(case.fitted["reserves"]["line"]) == ["motor"]


def test_a_stated_reserve_arrives_with_the_payout_of_its_line():
    marine = {"payout": [0.5, 0.5], "adjusting_expense": 0.2, "reserve": {"booked": 300, "cv": 0.3}}
    later = run_of(project({"lines.marine": marine, "dependence.within_line": 0.6}))
    assert Walked(small_run(), later).moved == ["reserves", "dependence"]


def test_a_line_leaves_with_its_peril_its_treaty_and_its_correlations():
    paired = {"dependence.pairs": [["home.attritional", "motor.reserve", 0.4]]}
    gone = {"lines.home": None, "catastrophes": [], "treaties": []}
    earlier, later = run_of(project(paired)), run_of(project(gone))
    walked = Walked(earlier, later)
    assert (walked.moved, walked.warnings) == (["business_plan", "catastrophes"], [])
    walked = Walked(later, earlier)
    assert (walked.moved, walked.warnings) == (
        ["business_plan", "catastrophes", "reinsurance", "dependence"],
        [],
    )


def test_a_treaty_outlives_a_peril_that_it_names():
    large = {"frequency": 1, "severity": {"kind": "pareto", "minimum": 150, "shape": 2}}
    both = {"lines.home.large_losses": large, "treaties.cover.risks": ["large", "catastrophe"]}
    earlier = run_of(project(both | {"treaties.cover.perils": ["storm"]}))
    later = run_of(project(both | {"catastrophes": [], "treaties.cover.risks": ["large"]}))
    assert Walked(earlier, later).moved == ["catastrophes"]


def test_a_loss_ratio_may_return_to_its_default_before_the_treaty_goes():
    share = {"name": "qs", "kind": "quota_share", "lines": ["liability"], "share": 0.3}
    ceded = FROM_DATA | {"lines.liability.loss_ratio": 0.9, "treaties.qs": share}
    walked = Walked(run_of(project(ceded, given=triangles("liability"))), liability_run())
    assert (walked.moved, walked.warnings) == (["business_plan", "reinsurance"], [])


def test_a_step_that_cannot_stand_alone_is_counted_in_the_next_and_says_so():
    # Three risks can have these correlations, and five cannot.
    apart = {"dependence.between_lines": -0.45, "dependence.within_line": 0.0}
    plan = SMALL["lines"]["home"]
    earlier, later = run_of(project(apart)), run_of(project({"lines.a": plan, "lines.b": plan}))
    walked = Walked(earlier, later)
    assert walked.moved == ["dependence"]
    assert walked.rows.loc["dependence", "detail"].startswith("includes business_plan")
    assert "`business_plan` step cannot be measured alone" in walked.warnings[0]


def in_every_form(k):
    """A model that states an amount in each way there is, `k` times as large."""
    model = copy.deepcopy(SMALL) | {"unit": 1000 / k, "surplus": 900 * k}
    severities = [
        {"kind": "pareto", "minimum": 100 * k, "shape": 1.5, "cap": 3000 * k},
        {"kind": "lognormal", "mu": 4 + math.log(k), "sigma": 1},
        {"kind": "lognormal", "mean": 80 * k, "cv": 1},
        {"kind": "gamma", "shape": 2, "scale": 50 * k},
        {"kind": "generalised_pareto", "threshold": 20 * k, "scale": 40 * k, "shape": 0.2},
        {"kind": "empirical", "file": "claims.csv"},
    ]
    often = {"kind": "negative_binomial", "mean": 0.2, "variance": 0.3}
    model["catastrophes"] = [
        {"name": "table", "line": "home", "file": "events.csv"},
        *(
            {"name": f"p{n}", "line": "home", "frequency": often, "severity": s}
            for n, s in enumerate(severities)
        ),
    ]
    model["lines"]["motor"] |= {
        "premium": 1000 * k,
        "reserve": {"booked": 800 * k, "mean": 820 * k, "cv": 0.1},
    }
    model["lines"]["home"]["premium"] = 500 * k
    model["lines"]["liability"] = {"tail": {"factor": 1.05, "se": 0.02, "sigma": 0.5 * k**0.5}}
    model["triangles"] = {"files": ["t.csv"], "development": "months"}
    model["investments"]["assets"] = 3000 * k
    amounts = {
        "attachment": 200,
        "limit": 500,
        "premium": 30,
        "aggregate_deductible": 20,
        "aggregate_limit": 800,
    }
    model["treaties"][0] |= {key: amount * k for key, amount in amounts.items()}
    given = triangles("liability", scale=k) | {
        "claims.csv": pd.DataFrame({"amount": [10.0 * k * n for n in range(1, 40)]}),
        "events.csv": pd.DataFrame({"event_id": [1, 2], "rate": [0.1, 0.02], "mean": [150.0 * k, 900.0 * k]}),
    }
    return model, given


def test_a_change_of_unit_is_no_change_and_the_steps_are_in_the_later_unit():
    changes = {"capital.level": 0.99, "dependence.within_line": 0.1}
    earlier, same = (run_of(project({}, *in_every_form(k))) for k in (1000, 1))
    later = run_of(project(changes, *in_every_form(1)))
    across, within = Walked(earlier, later), Walked(same, later)
    assert list(across.rows.index[across.rows["changed"]]) == ["dependence", "capital_settings"]
    assert list(across.steps) == pytest.approx(list(within.steps))
    assert not actual_against_expected(restated(earlier, later).tables, later.tables).findings.warnings


def test_runs_in_two_currencies_are_refused():
    earlier, later = (
        replace(small_run(), inputs=load_inputs(project({"currency": code}))) for code in ("USD", "EUR")
    )
    with pytest.raises(InputError, match="it is in USD"):
        walk(earlier, later, Counting())


def as_older_software_had_it(run, **versions):
    """Its capital was 2% higher."""
    scaled = {
        "capital": ["economic_capital", "risk_capital"],
        "allocations": ["capital"],
        "replicates": ["capital"],
    }
    tables = {name: run.tables[name] for name in run.tables if name != "scenarios"}
    for name, columns in scaled.items():
        tables[name] = tables[name].assign(**{column: tables[name][column] * 1.02 for column in columns})
    return replace(run, tables=tables, versions=TODAY | versions)


def test_software_is_what_recomputing_the_earlier_run_changes():
    later = riskier_run()
    walked = Walked(as_older_software_had_it(small_run(), layercap="0.0.1"), later)
    assert walked.moved == ["reserves", "software"]
    assert walked.steps["software"] == pytest.approx(-0.02 * capital(small_run()))
    assert walked.steps["reserves"] == pytest.approx(capital(later) - capital(small_run()))
    backwards = Walked(later, as_older_software_had_it(small_run(), layercap="0.0.1"))
    assert backwards.steps["software"] == pytest.approx(0.02 * capital(small_run()))


def test_software_is_zero_between_equal_versions_even_if_they_are_not_installed():
    runs = small_run(), riskier_run()
    walked = Walked(*(as_older_software_had_it(run, numpy="1.0") for run in runs))
    assert walked.moved == ["reserves"]
    assert "numpy 1.0 to" in walked.warnings[0]


def test_a_library_that_computes_nothing_costs_no_recomputing():
    assert Walked(replace(small_run(), versions=TODAY | {"prefect": "2"}), small_run()).valuations == 0
