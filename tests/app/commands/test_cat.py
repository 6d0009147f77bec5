import csv
import io
import json

import pytest


@pytest.fixture
def years(tmp_path):
    path = tmp_path / "years.csv"
    path.write_text("year,event,line,loss\n1,1,a,60\n1,1,b,40\n1,2,a,50\n4,3,b,30\n")
    return path


def test_json_gives_the_average_and_each_curve_by_return_period(cli, years):
    ran = cli("cat", years, "--years", 10, "--return-periods", "5,10,20", "--format", "json")
    result = json.loads(ran.out)
    assert result["aal"] == pytest.approx(18)
    assert result["oep"] == {"5": 30, "10": 100, "20": None}
    assert result["aep"] == {"5": 30, "10": 150, "20": None}
    assert result["aal_by_line"] == pytest.approx({"a": 11, "b": 7})
    assert "too short to give a loss at 20 years" in ran.err


def test_csv_is_one_table_and_can_be_cut_to_a_line(cli, years):
    ran = cli("cat", years, "--years", 10, "--return-periods", 10, "--line", "a", "--format", "csv")
    (row,) = csv.DictReader(io.StringIO(ran.out))
    assert [float(row[key]) for key in ("oep", "aep", "aal")] == pytest.approx([60, 110, 11])


def test_the_printed_table_says_how_the_file_was_read(cli, years):
    ran = cli("cat", years, "--years", 10)
    assert "year event table: 10 years, 20.0% with a loss" in ran.out
    assert "Average annual loss 18," in ran.out


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([], "quiet ones included, in --years."),
        (["--years", 0], "--years: 0 is not allowed"),
        (["--years", 10, "--return-periods", "10,nan"], "--return-periods"),
        (["--years", 10, "--return-periods", "0.5"], "--return-periods"),
        (["--years", 10, "--column", "loss"], "no equals sign"),
        (["--years", 10, "--column", "loss=Gross"], "--column loss=HEADING"),
        (["--years", 10, "--select", "line=c"], "--select"),
        (["--period-weights", "absent.csv"], "there is no file"),
    ],
)
def test_a_refusal_names_the_flag_and_prints_no_result(cli, years, flags, said):
    ran = cli("cat", years, *flags)
    assert (ran.code, ran.out) == (2, "")
    assert said in ran.err
