import json
import random
import tomllib

import pytest

import layercap
from benchmarks.every_company import FINITE, companies, outcome
from benchmarks.reserving import cas_files

ROWS = [
    (year, lag, 100 * lag + 7 * year % (lag + 10), 600 + 3 * year % (lag + 20), 1000 + year - 2020)
    for year in range(2020, 2025)
    for lag in range(1, 2026 - year)
]


def write(path, header="year,lag,paid,incurred,premium", row="{},{},{},{},{}"):
    path.write_text("\n".join([header, *(row.format(*cells) for cells in ROWS)]), encoding="utf-8")
    return path


def model_in(folder):
    return tomllib.loads((folder / "model.toml").read_text(encoding="utf-8"))


def test_the_model_runs_as_it_is_and_marks_its_guesses(cli, tmp_path):
    files = [write(tmp_path / name) for name in ("fire.csv", "motor.csv")]
    assert cli("init", tmp_path / "new", "--triangles", *files).code == 0
    model = model_in(tmp_path / "new")
    assert model["triangles"] == {"files": ["../fire.csv", "../motor.csv"]}
    assert model["lines"]["fire"]["premium"] == 1004
    text = (tmp_path / "new" / "model.toml").read_text()
    guessed = {row.split()[0] for row in text.splitlines() if "# GUESS" in row}
    assert {"premium", "expense_ratio", "unit", "hurdle"} <= guessed
    assert layercap.evaluate(tmp_path / "new" / "model.toml", years=1000)["capital"].economic_capital[0] > 0


@pytest.mark.parametrize(
    ("header", "row"),
    [("year,lag,paid", "{},{},{}"), ("year,lag,incurred,premium", "{0},{1},{3},{4}")],
)
def test_a_triangle_with_one_measure_still_gives_a_model(cli, tmp_path, header, row):
    assert cli("init", tmp_path, "--triangles", write(tmp_path / "t.csv", header, row)).code == 0
    assert cli("check", tmp_path / "model.toml").code == 0


def test_a_workers_compensation_line_is_offered_its_widening(cli, tmp_path):
    files = [write(tmp_path / name) for name in ("fire.csv", "wkcomp.csv")]
    assert cli("init", tmp_path, "--triangles", *files).code == 0
    assert "calibration" not in model_in(tmp_path)["lines"]["wkcomp"]
    text = (tmp_path / "model.toml").read_text()
    lines = tomllib.loads(text.replace("# calibration.", "calibration."))["lines"]
    assert [line.get("calibration") for line in lines.values()] == [None, {"widening": 1.2}]


def test_a_line_with_premium_and_no_claims_gets_a_guessed_loss_ratio(cli, tmp_path):
    assert cli("init", tmp_path, "--triangles", write(tmp_path / "new.csv", row="{0},{1},0,0,{4}")).code == 0
    assert model_in(tmp_path)["lines"]["new"]["loss_ratio"] > 0


def test_users_text_stays_text(cli, tmp_path):
    name = 'A "b" \\ # [c] = é.d'
    cell = '"{}"'.format(name.replace('"', '""'))
    file = write(
        tmp_path / "it's é.csv",
        "company,line,year,lag,paid,incurred,premium",
        f"{cell},{cell},{{}},{{}},{{}},{{}},{{}}",
    )
    assert cli("init", tmp_path, "--triangles", file).code == 0
    model = model_in(tmp_path)
    assert (model["name"], list(model["lines"]), model["triangles"]["files"]) == (name, [name], [file.name])


def test_an_existing_model_is_kept(cli, tmp_path):
    (tmp_path / "model.toml").write_text("mine")
    assert cli("init", tmp_path, "--triangles", write(tmp_path / "t.csv")).code == 2
    assert (tmp_path / "model.toml").read_text() == "mine"


def test_an_ambiguous_file_leaves_nothing_behind_until_a_flag_settles_it(cli, tmp_path):
    file = write(tmp_path / "t.csv", "year;lag;paid", "{};{};{},125")
    arguments = ("init", tmp_path / "new", "--triangles", file)
    ran = cli(*arguments)
    assert (ran.code, list(tmp_path.iterdir())) == (2, [file])
    assert "`triangles.decimal`" in ran.err and "--set triangles.KEY=VALUE" in ran.err
    assert cli(*arguments, "--set", "name=x").code == 2
    assert cli(*arguments, "--set", "triangles.decimal=,", "--incremental", "--unit", 1000).code == 0
    model = model_in(tmp_path / "new")
    assert (model["unit"], model["triangles"]) == (
        1000,
        {"files": ["../t.csv"], "decimal": ",", "incremental": True},
    )


def test_check_echoes_what_it_understood_and_stores_nothing(cli, tmp_path):
    write(tmp_path / "fire.csv")
    model = tmp_path / "model.toml"
    model.write_text("""
        name = "Test"
        unit = 1000
        triangles = { files = ["fire.csv"] }
        lines.fire = { premium = 900, expense_ratio = 0.3, loss_ratio = 0.6 }
        treaties = [{ name = "share", kind = "quota_share", lines = ["fire"], share = 0.25 }]
        [[catastrophes]]
        name = "storm"
        line = "fire"
        frequency = 0.1
        severity = { kind = "gamma", shape = 2, scale = 50 }
    """)
    options = ("--valuation", "2023Q4", "--set", "lines.fire.premium=950")
    shown = json.loads(cli("check", model, *options, "--format", "json").out)
    (triangle,) = shown["triangles"]
    assert (triangle["origins"], triangle["diagonal"]) == ("2020 to 2023", "2023Q4")
    assert triangle["paid"] == sum(row[2] for row in ROWS if row[0] + row[1] == 2024)
    assert (shown["model"][0]["unit"], shown["plan"][0]["premium"]) == (1000, 950)
    ran = cli("check", model, *options)
    assert all(text in ran.out for text in ("2020 to 2023", "storm", "share 0.25", "reserves.basis = blend"))
    assert "cells after 2023Q4" in ran.err
    assert "model,1,valuation,2024Q4" in cli("check", model, "--format", "csv").out
    assert cli("check", model, "--set", "lines.fire.expense_ratio=30").code == 2
    assert {path.name for path in tmp_path.iterdir()} == {"fire.csv", "model.toml"}


def test_a_sample_of_cas_companies_gives_figures_or_a_refusal(public_data):
    *older, newer = cas_files(public_data / "schedule_p" / "cas_1988_1997")
    sample = [
        extract
        for files in (older, [newer])
        for extract in random.Random(1).sample([*companies(files).values()], 2)
    ]
    results = [outcome(extract, years=200) for extract in sample]
    assert FINITE in results
    assert all(result == FINITE or "nothing to model" in result for result in results)
