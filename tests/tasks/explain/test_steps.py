import pytest

from layercap.schemas.model import Line, Model
from layercap.schemas.tables.explain import STEPS
from layercap.tasks.explain.steps import KEYS, NO_EFFECT, differences, in_brief
from layercap.tasks.load.stage import load_inputs
from tests.tasks.explain.runs import EXAMPLE, project, run_of

DECLARED = [*(key for keys in KEYS.values() for key in keys), *NO_EFFECT]


def keys_of(section, prefix=""):
    """Down to where a declared key stands for all beneath it."""
    for name, field in section.model_fields.items():
        key = prefix + name
        if key == "lines":
            yield from keys_of(Line, "lines.*.")
        elif any(declared.startswith(f"{key}.") for declared in DECLARED):
            yield from keys_of(field.annotation, f"{key}.")
        else:
            yield key


def test_every_model_key_has_exactly_one_step_or_no_effect():
    """A new key goes in KEYS or NO_EFFECT, in tasks/explain/steps.py."""
    assert sorted(keys_of(Model)) == sorted(DECLARED)


def test_the_steps_are_those_of_the_table():
    assert (*KEYS, "software") == STEPS


def test_keys_declared_to_have_no_effect_leave_the_allocation_as_it_is():
    changes = {
        "currency": "EUR",
        "capital.extra_methods": ["incremental"],
        "simulation.keep_years": 0,
        "returns.tax_rate": 0.3,
        "returns.hurdle": 0.2,
        "returns.credited_rate": 0.01,
        "returns.capital_base": "surplus",
        "returns.accounting": "statutory",
        "returns.reserve_discount_rate": 0.02,
        "returns.growth": 0.1,
        "lines.home.groups": {"branch": "north"},
    }
    plain, changed = (
        run_of(project(overrides)).tables["allocations"].query("method == 'percentile_layer'")["capital"]
        for overrides in ({}, changes)
    )
    assert list(changed) == pytest.approx(list(plain), rel=1e-12)


def found(earlier, later):
    inputs = load_inputs(earlier), load_inputs(later)
    return {step: names for step in KEYS if (names := differences(step, *inputs))}


def test_a_difference_that_many_lines_share_is_named_once():
    lines = ["a", "a.b", "c"]
    names = [*(f"the triangle of {line}" for line in lines), "lines.a.payout", "lines.c.payout", "valuation"]
    names += [f"lines.{line}.reserve.booked" for line in lines]
    assert in_brief(names, lines) == [
        "the triangles of 3 lines",
        "lines.a.payout",
        "lines.c.payout",
        "valuation",
        "reserve.booked of 3 lines",
    ]


def test_stating_a_default_or_moving_a_date_that_nothing_depends_on_is_no_change():
    later = project({"dependence.between_lines": 0.25, "treaties.cover.share": 1.0}, valuation="2008Q2")
    assert found(project(), later) == {}


def test_an_entry_that_one_run_lacks_is_named_once():
    later = project({"treaties.cover": None, "lines.home.premium": 600})
    assert found(project(), later) == {
        "business_plan": ["lines.home.premium"],
        "reinsurance": ["treaties.cover"],
    }


def test_data_is_compared_by_its_content_and_not_its_file_name():
    model = EXAMPLE.read_bytes()
    given = {name: (EXAMPLE.parent / name).read_bytes() for name in ("triangles.csv", "hurricane.csv")}
    given |= {"t.csv": given["triangles.csv"], "h.csv": given["hurricane.csv"]}
    renamed = {"triangles.files": ["t.csv"], "catastrophes.hurricane.file": "h.csv"}
    assert found(project({}, model, given), project(renamed, model, given)) == {}
    shorter = given | {"hurricane.csv": given["hurricane.csv"].rstrip().rpartition(b"\n")[0]}
    assert found(project({}, model, given), project({}, model, shorter)) == {
        "catastrophes": ["the table of hurricane"]
    }
    assert found(project({}, model, given), project({}, model, given, valuation="2008Q1")) == {
        "reserves": ["valuation"]
    }
