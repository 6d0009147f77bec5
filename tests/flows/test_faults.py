"""Each fault happens to a real process, in a workspace that already has two runs."""

import json
import os
import signal

import pandas as pd
import pytest

from layercap.schemas.errors import refusal
from layercap.warehouse.history import find_run
from layercap.warehouse.run_file import StoredRun
from tests.flows import processes
from tests.flows.processes import Child, ask, eventually, watched
from tests.warehouse.records import analyst, rows

pytestmark = pytest.mark.processes

STAGES = ["load", "reserve", "simulate", "aggregate", "allocate", "returns", "explain"]


@pytest.fixture(autouse=True)
def earlier_runs_stay_whole(project):
    project.earlier = {path: path.read_bytes() for path in project.workspace.runs.iterdir()}
    yield
    assert {path: path.read_bytes() for path in project.earlier} == project.earlier


def start(project, *arguments, **options):
    return Child(project.folder, "run", project.model, *(arguments or ("--valuation", "2007Q4")), **options)


def new_runs(project, cli):
    """The runs since the first two, as `layercap runs` lists them."""
    listed = cli("runs", "--workspace", project.folder, "--format", "json")
    assert listed.err == ""
    return json.loads(listed.out)[:-2]


def assert_same_results(project, run_id):
    [original] = [StoredRun.at(path) for path in project.earlier if path.name.startswith("2007Q4")]
    run = find_run(project.workspace, run_id)
    for name in set(original.tables) - {"runs", "stages", "models", "input_files"}:
        pd.testing.assert_frame_equal(run.tables[name], original.tables[name], check_exact=True, obj=name)
    years = "SELECT year, line, risk, loss FROM scenarios ORDER BY ALL"
    assert rows(run.path, years) == rows(original.path, years)


def test_killed_in_every_stage_in_turn_a_run_shows_as_failed_and_resumes_to_identical_results(project, cli):
    arguments = ()
    for done, stage in enumerate(STAGES):
        assert start(project, *arguments, fault=(processes.killed_in, stage)).wait().code == -signal.SIGKILL
        [run] = new_runs(project, cli)
        assert run["status"] == "failed"
        ours = f"WHERE run_id = '{run['run_id']}'"
        assert rows(project.workspace.warehouse, f"SELECT stage FROM stages {ours}") == [
            (s,) for s in STAGES[:done]
        ]
        assert rows(project.workspace.warehouse, f"FROM triangles {ours}") == []
        arguments = ("--resume", run["run_id"])
        # From here on, the run has nothing but its own file.
        (project.folder / "data/2007Q4/triangles.csv").unlink(missing_ok=True)
    assert start(project, *arguments, fault=(processes.killed_in, "filing")).wait().code == -signal.SIGKILL
    assert [run["status"] for run in new_runs(project, cli)] == ["completed"]
    assert_same_results(project, run["run_id"])
    assert not list(project.workspace.unfinished.iterdir())


def test_killed_while_publishing_leaves_the_last_warehouse_and_loses_nothing(project, cli):
    assert start(project, fault=(processes.killed_in, "publishing")).wait().code == -signal.SIGKILL
    assert rows(project.workspace.warehouse, "SELECT count(*) FROM capital") == [(2,)]
    assert [run["status"] for run in new_runs(project, cli)] == ["completed"]


def test_a_full_disk_fails_the_run_in_plain_words_and_it_resumes_when_there_is_room(project, cli):
    ran = start(
        project, "--valuation", "2007Q4", "--years", 60_000, fault=(processes.disk_full_at, 2_000_000)
    ).wait()
    assert ran.code == 1
    assert "no room left on the disk" in ran.err
    assert "Traceback" not in ran.err
    assert "Trying again" not in ran.err
    [run] = new_runs(project, cli)
    assert run["status"] == "failed"
    assert f"--resume {run['run_id']}" in ran.err
    assert start(project, "--resume", run["run_id"]).wait().code == 0
    years = "SELECT count(DISTINCT year), count(*) = count(DISTINCT (year, line, risk)) FROM scenarios"
    assert rows(project.workspace.run_file(run["run_id"]), years) == [(60_000, True)]


def test_a_second_run_waits_for_the_first_and_takes_over_when_that_is_killed(project, cli, tmp_path):
    first = start(project, fault=(processes.held_in, "allocate", tmp_path / "never"))
    eventually(lambda: "Held." in first.err, "the first run")
    with analyst(project.workspace.warehouse) as in_warehouse, analyst(min(project.earlier)):
        second = start(project)
        eventually(lambda: "Waiting for another run" in second.err, "the second run")
        assert new_runs(project, cli) == []
        first.process.kill()
        assert second.wait().code == 0
        assert in_warehouse("SELECT count(*) FROM runs") == "[(2,)]"
    completed, failed = new_runs(project, cli)
    assert (completed["status"], failed["status"]) == ("completed", "failed")
    assert_same_results(project, completed["run_id"])


def test_a_transient_fault_is_retried_and_stores_nothing_twice(project, cli):
    ran = start(project, fault=(processes.failing_in, "allocate", ConnectionResetError("Lost."), 2)).wait()
    assert (ran.code, ran.err.count("Attempt.")) == (0, 3)
    assert_same_results(project, new_runs(project, cli)[0]["run_id"])


def test_bad_input_is_not_retried_and_its_cause_reaches_the_history_the_ui_and_the_webhook(
    project, cli, server, webhook
):
    project.model.write_text(project.model.read_text() + f'webhook = "{webhook.address}"\n')
    error = refusal("model.toml", "lines.auto", "this cannot be priced.", "Change it.")
    ran = start(project, fault=(processes.failing_in, "returns", error, 9)).wait()
    assert (ran.code, ran.err.count("Attempt.")) == (2, 1)
    [run] = new_runs(project, cli)
    [flow_run] = ask(server.api, "flow_runs/filter", sort="START_TIME_DESC", limit=1)
    [call] = webhook.calls
    assert run["error"] == flow_run["state"]["message"] == call["error"] == str(error)
    assert (flow_run["state_type"], call["run_id"], call["valuation"]) == ("FAILED", run["run_id"], "2007Q4")
    assert b"secret" not in project.workspace.warehouse.read_bytes()


def test_a_broken_comparison_and_a_broken_report_lose_no_result(project, cli):
    ran = start(project, fault=(processes.without_comparison_or_report,)).wait()
    assert ran.code == 0
    assert "previous valuation is not analysed" in ran.out
    assert "The report was not written" in ran.err
    [run] = new_runs(project, cli)
    assert run["economic_capital"] == rows(max(project.earlier), "SELECT economic_capital FROM capital")[0][0]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_ctrl_c_and_sigterm_record_the_run_and_leave_no_process(project, cli, tmp_path, stop):
    arguments = ("--valuation", "2007Q4", "--workers", 1)
    child = start(project, *arguments, fault=(processes.held_in, "aggregate", tmp_path / "never"), whole=True)
    with watched(child.process.pid) as descendants:
        eventually(lambda: "Held." in child.err, "the run")
        assert descendants()
        # A terminal sends Ctrl-C to the whole group; `kill` signals one process.
        (os.killpg if stop == signal.SIGINT else os.kill)(child.process.pid, stop)
        ran = child.wait()
        eventually(lambda: not descendants(), "the workers to stop")
    assert (ran.code, "Traceback" in ran.err) == (128 + stop, False)
    assert new_runs(project, cli)[0]["error"] == "The run was interrupted."
