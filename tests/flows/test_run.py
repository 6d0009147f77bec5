import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from importlib.resources import files

import duckdb
import numpy as np
import pandas as pd
import pytest

import layercap
from layercap.warehouse.history import find_run
from tests.flows.conftest import environment, free_port
from tests.flows.processes import Child, ask, eventually, watched
from tests.flows.projects import write_project
from tests.warehouse.records import rows

pytestmark = pytest.mark.processes

TASKS = [
    "Load inputs",
    "Fit reserves",
    "Simulate years",
    "Measure capital",
    "Allocate capital",
    "Measure returns",
    "Explain the change",
    "Publish",
    "Write the report",
]


def test_capital_and_percentile_layers_follow_from_the_stored_scenarios(clean):
    run = find_run(clean.workspace)
    with duckdb.connect(run.path, read_only=True) as connection:
        stored = connection.sql("SELECT year, line::TEXT line, risk::TEXT risk, loss FROM scenarios").df()
    wide = stored.pivot(index="year", columns=["line", "risk"], values="loss")
    excess = wide - wide.mean()
    total = excess.sum(axis=1).to_numpy()
    capital = np.sort(total)[4000 * 995 // 1000 - 1]
    # Bodoff's rule, layer by layer: the years that pierce a layer share it equally, and a year's share goes
    # to its units in proportion to their losses.
    of_year = np.zeros(len(total))
    edges = np.unique(np.clip(total, 0, capital))
    for lower, upper in zip(edges[:-1], edges[1:], strict=True):  # noqa: RUF007
        of_year[total > lower] += (upper - lower) / np.count_nonzero(total > lower)
    expected = excess.mul(of_year / total, axis=0).sum()

    [(risk_capital, economic_capital)] = rows(run.path, "SELECT risk_capital, economic_capital FROM capital")
    assert economic_capital == pytest.approx(capital, rel=1e-9)
    assert risk_capital == pytest.approx(capital + wide.sum(axis=1).mean(), rel=1e-9)
    allocated = rows(
        run.path, "SELECT line, risk, capital FROM allocations WHERE method = 'percentile_layer'"
    )
    assert {(line, risk): amount for line, risk, amount in allocated} == pytest.approx(
        expected.to_dict(), rel=1e-7
    )
    assert set(stored["risk"]) == {"reserve", "attritional", "catastrophe", "reinsurance", "market"}


def test_the_flow_on_two_workers_stores_exactly_what_evaluate_returns(clean):
    stored = find_run(clean.workspace, "2007Q4").tables
    evaluated = layercap.evaluate(clean.folder / "model.toml", valuation="2007Q4")
    for name in ("triangles", "reserves", "capital", "treaties", "allocations", "returns", "equity_flows"):
        pd.testing.assert_frame_equal(stored[name], evaluated[name], check_exact=True, obj=name)


def test_a_backfill_stores_each_quarter_from_its_own_files(clean):
    query = "SELECT valuation, rolled_forward, what_if, json_keys(input_hashes) FROM runs ORDER BY started_at"
    assert rows(clean.workspace.warehouse, query) == [
        ("2007Q3", True, False, ["model.toml", "data/2007Q3/triangles.csv"]),
        ("2007Q4", False, False, ["model.toml", "data/2007Q4/triangles.csv"]),
    ]


def test_the_summary_gives_the_stored_figures_and_where_they_are(clean):
    run, printed = find_run(clean.workspace), clean.ran.out
    capital = run.tables["capital"].iloc[0]
    assert printed.startswith("Tiny <b>Mutual</b> at 2007Q4")
    assert re.search(rf"Economic capital.* {capital['economic_capital']:,.0f} ", printed)
    assert re.search(rf"Solvency ratio.* {9000 / capital['risk_capital']:.0%}", printed)
    for line in run.tables["returns"].itertuples():
        assert re.search(rf"{re.escape(line.line)} .* {line.raroc:.1%} .* {line.irr:.1%} ", printed)
    change = (
        capital["economic_capital"]
        - find_run(clean.workspace, "2007Q3").tables["capital"]["economic_capital"][0]
    )
    assert re.search(rf"since 2007Q3.* {re.escape(f'{change:+,.0f}')}", printed)
    assert run.run_id in printed
    assert str(next(clean.workspace.reports.glob(f"*{run.run_id}*.html"))) in printed


def test_prefect_has_the_stages_as_a_chain_and_the_artifacts(clean, server):
    named = {"name": {"any_": ["Tiny -b-Mutual--b- 2007Q4"]}}
    [flow_run] = ask(server.api, "flow_runs/filter", flow_runs=named, sort="START_TIME_ASC", limit=1)
    ours = {"id": {"any_": [flow_run["id"]]}}

    def recorded():
        tasks = ask(server.api, "task_runs/filter", flow_runs=ours, sort="EXPECTED_START_TIME_ASC")
        return (
            any(task["name"] == TASKS[-1] and task["state_type"] == "COMPLETED" for task in tasks) and tasks
        )

    tasks = eventually(recorded, "the task records")
    assert [task["name"] for task in tasks] == TASKS
    assert [task["task_inputs"]["wait_for"][0]["id"] for task in tasks[1:]] == [
        task["id"] for task in tasks[:-1]
    ]
    artifacts = {a["key"]: a["data"] for a in ask(server.api, "artifacts/filter", flow_runs=ours)}
    assert artifacts.keys() >= {"progress", "summary", "allocations", "returns", "warnings"}
    assert artifacts["progress"] == 100
    assert r"| fire\|\[x\](y) |" in artifacts["returns"]
    assert len(ask(server.api, "logs/filter", logs={"flow_run_id": ours["id"]})) < 2 * len(TASKS)


def test_a_what_if_is_stored_and_passed_over(project):
    real = find_run(project.workspace)
    arguments = ("--valuation", "2007Q4", "--set", "capital.level=0.9", "--seed", 5, "--format", "json")
    [printed] = json.loads(Child(project.folder, "run", project.model, *arguments).wait().out)
    assert (printed["what_if"], printed["level"]) == (True, 0.9)
    assert find_run(project.workspace, printed["run_id"]).header["seed"] == 5
    assert rows(project.workspace.warehouse, "SELECT run_id FROM latest_capital") == [(real.run_id,)]


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["--valuation", "2007Q3..2008Q2"], ["data/2008Q1/triangles.csv", "data/2008Q2/triangles.csv"]),
        (["--valuation", "2007Q4..2007Q3"], ["backwards"]),
        (["--valuation", "2007-12"], ["not a quarter"]),
        (["--valuation", "2007Q4", "--set", "lines.auto.expense_ratio=28"], ["lines.auto.expense_ratio"]),
        (["--valuation", "2007Q4", "--years", "3"], ["simulation.years"]),
        (["--resume", "2007Q4"], ["has completed"]),
        (["--resume", "2007Q4", "--seed", "2"], ["keeps the model"]),
    ],
)
def test_bad_input_exits_2_and_leaves_the_workspace_as_it_was(project, cli, arguments, said):
    before = contents(project.folder)
    ran = cli("run", project.model, *arguments)
    assert (ran.code, ran.out) == (2, "")
    assert all(words in ran.err for words in said)
    assert contents(project.folder) == before


def test_a_wrong_triangle_starts_nothing_and_does_not_import_prefect(tmp_path):
    model = write_project(tmp_path)
    triangles = tmp_path / "data/2007Q4/triangles.csv"
    triangles.write_text(triangles.read_text().replace(",4800", ",48OO", 1))
    before = contents(tmp_path)
    command = [sys.executable, "-X", "importtime", "-m", "layercap", "run", model, "--valuation", "2007Q4"]
    ran = subprocess.run(command, capture_output=True, text=True, env=environment(tmp_path / "prefect"))
    assert (ran.returncode, "48OO" in ran.stderr) == (2, True)
    assert not re.search(r"\| +(prefect|distributed)$", ran.stderr, re.MULTILINE)
    assert contents(tmp_path) == before


def test_a_configured_server_that_is_down_is_named_before_anything_is_written(tmp_path):
    model, api = write_project(tmp_path / "project"), f"http://127.0.0.1:{free_port()}/api"
    command = [sys.executable, "-m", "layercap", "run", model, "--valuation", "2007Q4", "--workers", "1"]
    ran = subprocess.run(
        command, capture_output=True, text=True, env=environment(tmp_path, PREFECT_API_URL=api)
    )
    assert (ran.returncode, f"No Prefect server answers at {api}" in ran.stderr) == (1, True)
    assert not (model.parent / "workspace").exists()


def test_the_demo_on_a_temporary_server_is_quiet_loses_no_task_record_and_keeps_edits(tmp_path, new_home):
    folder = tmp_path / "demo"
    folder.mkdir()
    edited = (files("layercap") / "example" / "model.toml").read_text().replace("Example Mutual", "My Mutual")
    (folder / "model.toml").write_text(edited)
    command = [sys.executable, "-m", "layercap", "demo", folder, "--years", "4000", "--workers", "1"]
    with (
        subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            env=environment(new_home, PREFECT_SERVER_API_AUTH_STRING="user:password"),
        ) as demo,
        watched(demo.pid) as descendants,
    ):
        eventually(lambda: len(descendants()) > 1, "the server and a worker")
        out, err = demo.communicate()
        eventually(lambda: not descendants(), "its processes to stop")
    assert demo.returncode == 0, err
    assert out.startswith("My Mutual at 2007Q4")
    assert "since 2006Q4" in out
    assert all(
        re.match(r"$|Keeping your|Starting a|Running My|Stored as|.*: (\d+% so far|done)$", line)
        for line in err.splitlines()
    ), err
    with closing(sqlite3.connect(new_home / "prefect.db")) as records:
        states = records.execute("SELECT state_type FROM task_run").fetchall()
    assert states == [("COMPLETED",)] * (2 * len(TASKS))
