"""Files of earlier releases open in this one, and files of this one open in older DuckDB."""

import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

from layercap.schemas.tables import TABLES
from layercap.tasks.load.record import stored_model, stored_project
from layercap.tasks.load.stage import load_inputs
from layercap.warehouse.history import find_run, previous_valuation
from layercap.warehouse.open_run import sole_writer
from layercap.warehouse.publishing import publish
from layercap.warehouse.scenarios import rewrite_scenarios
from layercap.warehouse.study_file import newest_study, store_study
from layercap.warehouse.workspace import database_files
from tests.warehouse.records import SCENARIO_ROWS, rows, store_run, warning

ARCHIVES = sorted((Path(__file__).parents[1] / "fixtures").glob("workspace-*.tar.xz"))
COLUMNS = "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE database_name = 'seen'"


def unpack(archive, workspace):
    with tarfile.open(archive) as packed:
        for entry in packed:
            path = workspace.root / entry.name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(packed.extractfile(entry).read())
    return [*database_files(workspace.runs), *database_files(workspace.studies)]


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_a_released_workspace_opens_publishes_and_answers_queries(archive, workspace, cli):
    before = {path: path.read_bytes() for path in unpack(archive, workspace)}
    assert publish(workspace).notices == ()
    history = "SELECT valuation, status, what_if, has_scenarios FROM runs ORDER BY started_at"
    assert rows(workspace.warehouse, history) == [
        ("2006Q4", "completed", False, False),
        ("2007Q4", "completed", False, True),
        ("2007Q4", "completed", True, True),
        ("2007Q4", "failed", False, False),
    ]
    assert rows(workspace.warehouse, "SELECT kind FROM studies ORDER BY 1") == [("compare",), ("stress",)]
    mean = "SELECT sum(loss) / 1000 AS years, (SELECT mean_loss FROM latest_capital) AS stored FROM scenarios"
    [answer] = json.loads(cli("sql", mean, "--workspace", workspace.root, "--format", "json").out)
    assert answer["years"] == pytest.approx(answer["stored"], rel=1e-9)

    run = find_run(workspace)
    assert load_inputs(stored_project(run.tables)).model.name == stored_model(run.tables).name == run.model
    assert set(run.tables["changes"]["from_run_id"]) == {previous_valuation(workspace, run).run_id}
    assert newest_study(workspace, "stress", run.run_id) is not None
    assert cli("report", "--workspace", workspace.root).code == 0
    assert {path: path.read_bytes() for path in before} == before


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_no_released_table_or_column_has_been_renamed_removed_or_retyped(archive, workspace):
    declared = {(name, c.name, c.sql_type) for name, table in TABLES.items() for c in table.columns}
    released = {
        (table, column, "VARCHAR" if kind.startswith("ENUM") else kind)
        for path in unpack(archive, workspace)
        for table, column, kind in rows(path, COLUMNS)
        if column not in ("run_id", "study_id")
    }
    assert released - declared == set()


_READ_EVERYTHING = """
import duckdb, json, sys
seen = {}
for path in sys.argv[1:]:
    connection = duckdb.connect(path, read_only=True)
    names = [name for name, in connection.execute("SHOW TABLES").fetchall()]
    seen[path] = {name: sorted(map(repr, connection.execute(f'FROM "{name}"').fetchall())) for name in names}
print(json.dumps([duckdb.__version__, seen]))
"""


def test_every_kind_of_file_reads_the_same_in_duckdb_1_1(workspace):
    python = os.environ.get("LAYERCAP_OLD_DUCKDB")
    if not python:
        pytest.skip("LAYERCAP_OLD_DUCKDB does not name a Python that has DuckDB 1.1")
    unpack(ARCHIVES[-1], workspace)
    publish(workspace)
    run, rewritten = store_run(workspace), store_run(workspace)
    store_study(workspace, "stress", run, warning("studied"))
    with sole_writer(workspace):
        rewrite_scenarios(workspace, rewritten, [SCENARIO_ROWS])
    files = [publish(workspace).path, *database_files(workspace.runs), *database_files(workspace.studies)]
    read = subprocess.run([python, "-c", _READ_EVERYTHING, *files], capture_output=True, text=True)
    assert read.returncode == 0, read.stderr
    version, seen = json.loads(read.stdout)
    assert version.startswith("1.1.")
    assert len(seen[str(workspace.warehouse)]["latest_runs"]) == 2
    now = subprocess.run([sys.executable, "-c", _READ_EVERYTHING, *files], capture_output=True, check=True)
    assert seen == json.loads(now.stdout)[1]
