import csv
import io
import json

import pytest

from tests.tasks.reserve.builders import RAA, TAYLOR_ASHE, cas_2007, write_long


@pytest.fixture
def file(tmp_path):
    return write_long(tmp_path / "motor.csv", TAYLOR_ASHE)


def test_json_has_the_documented_shape_and_macks_figures(cli, file):
    (found,) = json.loads(cli("reserve", file, "--format", "json").out)
    totals = ["total_reserve", "total_se", "total_one_year_se"]
    assert list(found) == ["line", "factors", *totals, "warnings", "origins"]
    assert [found[key] for key in totals] == pytest.approx([18680856, 2447095, 1778968], abs=1)
    assert list(found["origins"][1]) == ["origin", "latest", "ultimate", "reserve", "se", "one_year_se"]
    assert list(found["origins"][1].values()) == pytest.approx(
        [2002, 5339085, 5433719, 94634, 75535, 75535], abs=1
    )


def test_the_table_has_a_total_and_csv_has_only_origins(cli, file):
    assert "18,680,856" in cli("reserve", file).out
    rows = list(csv.DictReader(io.StringIO(cli("reserve", file, "--format", "csv").out)))
    assert sum(float(row["reserve"]) for row in rows) == pytest.approx(18680856, abs=1)


def test_the_log_linear_rule_gives_r_chainladders_error(cli, tmp_path):
    ran = cli(
        "reserve", write_long(tmp_path / "raa.csv", RAA), "--last-sigma", "log-linear", "--format", "json"
    )
    assert json.loads(ran.out)[0]["total_se"] == pytest.approx(26880.74, abs=0.01)


def test_a_tail_multiplies_every_ultimate(cli, file):
    (found,) = json.loads(cli("reserve", file, "--tail", 1.05, "--format", "json").out)
    assert found["total_reserve"] == pytest.approx(18680856 + 0.05 * 53038946, abs=2)


def test_the_only_measure_is_the_default(cli, tmp_path):
    (found,) = json.loads(
        cli("reserve", write_long(tmp_path / "t.csv", RAA, "incurred"), "--format", "json").out
    )
    assert found["total_reserve"] == pytest.approx(52135.23, abs=0.01)
    assert "lacks case reserves" in " ".join(found["warnings"])


def test_reading_keys_are_given_with_set(cli, tmp_path):
    increments = [[b - a for a, b in zip([0, *row], row, strict=False)] for row in RAA]
    file = write_long(tmp_path / "t.csv", increments)
    ran = cli("reserve", file, "--set", "triangles.incremental=true", "--format", "json")
    assert json.loads(ran.out)[0]["total_se"] == pytest.approx(26909.01, abs=0.01)


def test_on_case_incurred_the_reserve_is_still_ultimate_less_paid(cli):
    flags = ["--company", 5185, "--line", "wkcomp", "--basis", "case_incurred", "--format", "json"]
    (found,) = json.loads(cli("reserve", cas_2007(), *flags).out)
    newest = found["origins"][-1]
    assert newest["ultimate"] - newest["reserve"] == pytest.approx(6678)


@pytest.mark.parametrize(
    ("flags", "told"),
    [
        (["--tail", "nan"], "not a usable tail"),
        (["--tail-se", "0.1"], "not a usable tail"),
        (["--tail", "0.9"], "--tail-sigma"),
        (["--basis", "case_incurred"], "no case-incurred amounts"),
        (["--line", "fire"], 'no line "fire"'),
        (["--valuation", "soon"], "not a quarter"),
        (["--set", "capital.level=0.99"], "does not use that key"),
        (["--set", "triangles.incremntal=true"], "incremental"),
    ],
)
def test_a_wrong_flag_exits_2_and_says_why(cli, file, flags, told):
    ran = cli("reserve", file, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert told in ran.err
