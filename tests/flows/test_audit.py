import hashlib
import json
import shutil
from contextlib import nullcontext

import numpy
import pytest

from layercap.flows import cluster
from layercap.tasks.pool import InProcess
from layercap.warehouse.history import find_run
from tests.warehouse.records import alter, rows

pytestmark = pytest.mark.processes


@pytest.fixture(autouse=True)
def without_workers(monkeypatch):
    monkeypatch.setattr(cluster, "open_pool", lambda *_: nullcontext(InProcess()))


def test_a_run_stores_its_files_its_resolved_model_its_defaults_and_its_versions(clean):
    run = find_run(clean.workspace)
    for path, content in rows(run.path, "SELECT path, content FROM input_files"):
        assert content == (clean.folder / path).read_bytes()
        assert json.loads(run.header["input_hashes"])[path] == hashlib.sha256(content).hexdigest()
    assert rows(run.path, "SELECT resolved->>'$.capital.level', stated->>'$.capital' FROM models") == [
        ("0.995", None)
    ]
    assert {"capital.level", "lines.auto.loss_ratio_cv"} <= set(run.tables["defaults"]["key"])
    assert json.loads(run.header["library_versions"])["numpy"] == numpy.__version__


def test_replay_needs_nothing_but_the_runs_file(project, cli, tmp_path):
    file = shutil.copy(find_run(project.workspace).path, tmp_path)
    shutil.rmtree(project.folder)
    ran = cli("replay", file)
    assert (ran.code, "is reproduced" in ran.err) == (0, True)


def test_replay_exits_1_and_names_each_difference(project, cli):
    alter(
        find_run(project.workspace).path,
        "UPDATE capital SET economic_capital = economic_capital * 1.000001;"
        "UPDATE returns SET irr = NULL WHERE line = 'auto';"
        "UPDATE scenarios SET loss = loss + 0.01 WHERE year = 7 AND risk = 'market';"
        "UPDATE runs SET seed = 2; DROP TABLE treaties",
    )
    ran = cli("replay", "2007Q4", "--workspace", project.folder, "--format", "json")
    assert ran.code == 1
    assert {(row["table"], row["column"], row["rows"]) for row in json.loads(ran.out)} == {
        ("capital", "economic_capital", 1),
        ("returns", "irr", 1),
        ("scenarios", "loss", 1),
        ("runs", "seed", 1),
        ("treaties", "", 1),
    }


def test_dropped_scenarios_come_back_bit_for_bit(project, cli):
    old, new = (find_run(project.workspace, quarter) for quarter in ("2007Q3", "2007Q4"))
    years, size, untouched = rows(old.path, "FROM scenarios"), old.path.stat().st_size, new.path.read_bytes()
    assert cli("scenarios", "drop", "--before", "2007Q4", "--workspace", project.folder).code == 0
    assert old.path.stat().st_size < size
    assert rows(project.workspace.warehouse, "SELECT valuation FROM runs WHERE NOT has_scenarios") == [
        ("2007Q3",)
    ]
    assert cli("replay", "2007Q3", "--workspace", project.folder).code == 0
    assert cli("scenarios", "restore", "2007Q3", "--workspace", project.folder).code == 0
    assert rows(old.path, "FROM scenarios") == years
    assert new.path.read_bytes() == untouched


def test_scenarios_that_would_not_be_the_runs_own_are_not_restored(project, cli):
    run = find_run(project.workspace)
    assert cli("scenarios", "drop", run.run_id, "--workspace", project.folder).code == 0
    alter(run.path, """UPDATE runs SET arguments = '{"valuation": "2007Q4", "seed": 2}'""")
    before = run.path.read_bytes()
    assert cli("scenarios", "restore", run.run_id, "--workspace", project.folder).code == 1
    assert run.path.read_bytes() == before


def test_a_run_begun_under_another_numpy_is_not_resumed(project, cli):
    run = find_run(project.workspace)
    alter(run.path, """UPDATE runs SET status = 'failed', library_versions = '{"numpy": "1.0"}'""")
    ran = cli("run", "--resume", run.run_id, "--workspace", project.folder)
    assert (ran.code, "numpy was 1.0" in ran.err) == (2, True)
