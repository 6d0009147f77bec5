"""`compare`, `stress` and the explain task, on stored runs."""

import json

import pytest

from layercap.tasks.explain.stage import explain_run, stored_end
from layercap.tasks.explain.task import store_changes
from layercap.tasks.load.project import Project
from layercap.tasks.pool import InProcess, no_progress
from layercap.tasks.simulate.task import Years
from layercap.warehouse.workspace import Workspace
from tests.tasks.explain.runs import store
from tests.warehouse.records import rows

MODEL = """
name = "Run-off"
surplus = 300

[triangles]
files = ["t.csv"]
development = "months"

[dependence]
copula = "normal"
between_lines = 0
within_line = 0

[[stresses]]
name = "=worse"
reserves = 0.1
"""
PAID = {
    2002: [410, 610, 700, 720, 728, 730],
    2003: [400, 600, 680, 700, 705],
    2004: [420, 650, 720, 745],
    2005: [380, 560, 650],
    2006: [450, 890],
    2007: [430],
}


def explained(run, inputs):
    store_changes.fn(run, Years(run, inputs, InProcess(), no_progress))


@pytest.fixture(scope="module")
def history(tmp_path_factory):
    """The workspace, and its runs at 2006Q4 and 2007Q4."""
    folder = tmp_path_factory.mktemp("studies")
    (folder / "model.toml").write_text(MODEL)
    cells = [f"motor,{year},{12 * age},{paid}" for year in PAID for age, paid in enumerate(PAID[year], 1)]
    (folder / "t.csv").write_text("\n".join(["line,origin,age,paid", *cells]))
    workspace = Workspace(folder / "workspace")
    projects = (Project.at(folder / "model.toml", valuation=q, years=2000) for q in ("2006Q4", "2007Q4"))
    return workspace, *(store(workspace, project, explained) for project in projects)


def messages(tables):
    return list(tables["warnings"]["message"])


def test_a_run_stores_its_change_and_what_emerged_since_the_previous_valuation(history):
    _, first, second = history
    assert first.tables["changes"].empty and first.tables["actual_against_expected"].empty
    changes = second.tables["changes"]
    before, after = (run.tables["capital"]["economic_capital"].iloc[0] for run in (first, second))
    assert set(changes["from_run_id"]) == {first.run_id}
    assert changes.query("changed")[["step", "economic_capital_change"]].to_numpy().tolist() == [
        ["reserves", after - before]
    ]
    emerged = second.tables["actual_against_expected"].set_index("origin")
    assert emerged.loc[2006, "actual"] == 890 - 450
    assert any("Surprises: 2006" in message for message in messages(second.tables))


def test_an_undated_surplus_that_is_used_again_draws_one_warning(history):
    workspace, _, second = history
    model = workspace.root.parent / "model.toml"
    other = Workspace(workspace.root.parent / "other")
    store(other, Project.at(model, valuation="2007Q4", years=200))
    rolled = store(other, Project.at(model, valuation="2008Q1", years=200), explained)
    for run in (second, rolled):
        assert sum("undated `surplus`" in message for message in messages(run.tables)) == 1


def test_a_previous_run_that_cannot_be_read_again_warns_and_does_not_fail_the_run(history):
    _, first, second = history
    files = first.tables["input_files"]
    damaged = {**first.tables, "input_files": files[files["role"] == "model"]}
    outcome = explain_run(stored_end(second.run_id, second.tables), (first.run_id, damaged), InProcess())
    assert outcome.named["changes"].empty
    assert f"The change since run {first.run_id} cannot be analysed" in outcome.findings.warnings[0].message


def test_compare_prints_rows_and_publishes_a_study(history, cli):
    workspace, first, second = history
    arguments = ("compare", "2007", "2006", "--workspace", workspace.root)
    printed = json.loads(cli(*arguments, "--format", "json").out)
    forwards = second.tables["changes"]["economic_capital_change"]
    assert [row["economic_capital_change"] for row in printed] == list(-forwards)
    assert (printed[0]["from_run_id"], printed[0]["run_id"]) == (second.run_id, first.run_id)
    query = "SELECT DISTINCT run_id, from_run_id FROM changes WHERE study_id IS NOT NULL"
    assert rows(workspace.warehouse, query) == [(first.run_id, second.run_id)]
    table = cli(*arguments)
    assert "the triangle of motor" in table.out and "order matters" in table.err
    assert "motor" in cli(*arguments, "--by-line").out.splitlines()[1]


def test_stress_stores_a_study_and_a_report_and_leaves_the_run_as_it_was(history, cli):
    workspace, _, second = history
    before = second.path.read_bytes()
    ran = cli("stress", "--workspace", workspace.root, "--format", "json")
    assert ran.code == 0, ran.err
    assert {row["stress"] for row in json.loads(ran.out)["stresses"]} == {"=worse", "independence"}
    assert second.path.read_bytes() == before
    assert rows(workspace.warehouse, "SELECT DISTINCT run_id FROM latest_sensitivities") == [(second.run_id,)]
    assert "=worse" in (workspace.reports / f"{second.run_id}.html").read_text()


def test_stress_takes_stresses_from_another_file(history, cli, tmp_path):
    (tmp_path / "s.toml").write_text('[[stresses]]\nname = "=new"\nlosses = { motor = 25 }')
    arguments = ("--workspace", history[0].root, "--stresses", tmp_path / "s.toml")
    printed = cli("stress", "2006", *arguments, "--format", "csv").out
    assert "loss,'=new,a net loss of 25 in motor,25.0,275.0" in printed
    assert "=worse" not in printed and "sensitivity,reserve_cv" in printed


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("compare", "2006", "1999"), 'there is no run "1999"'),
        (("stress", "--shift", "10"), "Write 10% as 0.1"),
        (("stress", "--stresses", "absent.toml"), "there is no file"),
    ],
)
def test_a_wrong_argument_exits_2(history, cli, arguments, words):
    ran = cli(*arguments, "--workspace", history[0].root)
    assert (ran.code, words in ran.err) == (2, True)
