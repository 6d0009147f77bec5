"""Allocating a table of scenarios, and `layercap allocate`."""

import json
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from layercap.schemas.model.capital import METHODS, Capital
from layercap.tasks.allocate.leverage import UndefinedError
from layercap.tasks.allocate.methods import WEIGHTED
from layercap.tasks.allocate.table import allocate_table

# Tenths, so that totals tie and sums round.
tables = st.lists(st.tuples(*[st.integers(-10, 40)] * 3), min_size=10, max_size=30).map(
    lambda rows: np.array(rows).T / 10
)
measures = st.sampled_from(["var", "tvar"])
bases = st.sampled_from(["excess_of_mean", "as_given", "gross_less_mean"])


def allocated(losses, probability=None, **settings):
    try:
        return allocate_table(losses, probability, Capital(level=0.8, **settings))
    except UndefinedError:
        assume(False)


def clear_of_its_mean(losses):
    """A year exactly at the mean is on the edge of the downside methods, where rounding decides."""
    return np.abs(losses.sum(axis=0) - losses.sum(axis=0).mean()).min() > 1e-9


@pytest.mark.parametrize("method", METHODS)
@given(losses=tables.filter(clear_of_its_mean), measure=measures, basis=bases, random=st.randoms())
def test_allocations_add_up_in_any_order_of_years_and_units(method, losses, measure, basis, random):
    settings = {"method": method, "measure": measure, "basis": basis, "regulator_fraction": 0.4321}
    result = allocated(losses, **settings)
    assert result.units.sum() == pytest.approx(result.capital)
    units, years = (random.sample(range(size), size) for size in losses.shape)
    shuffled = allocated(losses[units][:, years], **settings)
    assert shuffled.units == pytest.approx(result.units[units], rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("method", [*WEIGHTED, "myers_read"])
@given(losses=tables.filter(clear_of_its_mean), measure=measures, basis=bases)
def test_merged_units_get_the_sum_of_their_parts(method, losses, measure, basis):
    assume(np.abs([*losses.sum(axis=1), losses[:2].sum()]).min() > 1e-9)
    settings = {"method": method, "measure": measure, "basis": basis, "regulator_fraction": 0.4321}
    a, b, c = allocated(losses, **settings).units
    merged = allocated(np.array([losses[0] + losses[1], losses[2]]), **settings)
    assert merged.units == pytest.approx([a + b, c], rel=1e-6, abs=1e-9)


@given(tables, st.data())
def test_layers_are_shared_by_the_scenarios_that_pierce_them(losses, data):
    counts = data.draw(
        st.lists(st.integers(0, 4), min_size=losses.shape[1], max_size=losses.shape[1]).filter(any)
    )
    result = allocated(losses, np.array(counts) / sum(counts), basis="as_given")
    tenths = np.round(10 * losses).astype(int)
    expected = [Fraction(0)] * 3
    for layer in range(round(10 * result.capital)):
        piercing = [
            (count, year) for count, year in zip(counts, tenths.T.tolist(), strict=True) if sum(year) > layer
        ]
        for count, year in piercing:
            part = Fraction(count, 10 * sum(weight for weight, _ in piercing) * sum(year))
            expected = [so_far + part * loss for so_far, loss in zip(expected, year, strict=True)]
    assert result.units == pytest.approx([float(figure) for figure in expected], abs=1e-9)


BODOFF = "wind,earthquake,probability\n0,0,0.76\n99,0,0.19\n0,100,0.04\n99,100,0.01\n"


def run(cli, tmp_path, text, *flags):
    (tmp_path / "t.csv").write_text(text, encoding="utf-8")
    return cli("allocate", tmp_path / "t.csv", "--level", "0.99", "--format", "json", *flags)


@pytest.mark.parametrize(
    "text",
    [
        BODOFF,
        "case,wind,earthquake,probability\ncalm,0,0,.76\nwind,99,0,.19\nquake,0,100,.04\nboth,99,100,.01\n",
        "Scenario;Wind;Earthquake;Total;Probability\n1;0;0;0;0,76\n2;99;0;99;0,19\n3;0;100;100;0,04\n4;99;100;199;0,01\n",
        ",wind,earthquake,probability\n0,0,0,76%\n1,99,0,19%\n2,0,100,4%\n3,99,100,1%\n",
    ],
)
def test_the_command_gives_bodoffs_figures(cli, tmp_path, text):
    printed = json.loads(run(cli, tmp_path, text, "--basis", "as_given").out)
    assert printed["capital"] == 100
    assert list(printed["units"].values()) == pytest.approx([80.5, 19.5], abs=0.05)


def test_the_command_reads_a_workbook_and_counts_from_the_mean_by_default(cli, tmp_path):
    table = pd.DataFrame({"a": np.arange(200.0), "b": 0.0})
    table.to_excel(tmp_path / "t.xlsx", index=False)
    assert json.loads(cli("allocate", tmp_path / "t.xlsx", "--format", "json").out) == {
        "capital": 198 - 99.5,
        "units": {"a": 198 - 99.5, "b": 0},
    }


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        (BODOFF.replace("0.76", "0.5"), (), "the probabilities add to 0.74"),
        (BODOFF.replace("99,0,", "99,,"), (), 'row 3, column "earthquake"'),
        (BODOFF.replace("earthquake", "wind"), (), "two columns have this name"),
        ("a,b,total\n1,2,3\n4,5,20\n", (), "is not the sum of the units"),
        ("a,b\n1,1\n1,1\n", (), "cannot allocate this table"),
        (BODOFF, ("--level", "99.5"), "--level: 99.5 is not below 1. Write 99.5% as 0.995."),
        (BODOFF, ("--method", "best"), "'percentile_layer'"),
    ],
)
def test_a_wrong_table_or_flag_exits_2_with_its_cause(cli, tmp_path, text, flags, message):
    ran = run(cli, tmp_path, text, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert message in ran.err
