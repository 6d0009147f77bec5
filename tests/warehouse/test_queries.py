import json
import subprocess
import sys

import pytest

from layercap.warehouse import history
from layercap.warehouse.publishing import publish
from tests.warehouse.records import copy_run


@pytest.fixture
def sql(workspace, cli):
    copy_run(workspace, "2006Q4", loss=1)
    copy_run(workspace, "2007Q4", loss=2)
    return lambda *arguments: cli("sql", *arguments, "--workspace", workspace.root.parent)


def test_scenarios_are_the_latest_runs_unless_another_is_named(sql):
    query = "SELECT DISTINCT valuation FROM scenarios JOIN runs USING (run_id)"
    assert json.loads(sql(query, "--format", "json").out) == [{"valuation": "2007Q4"}]
    assert json.loads(sql(query, "--format", "json", "--run", "2006").out) == [{"valuation": "2006Q4"}]


def test_json_has_real_numbers_and_loses_no_column_to_a_repeated_name(sql):
    printed = sql("SELECT 0.25 AS a, 'nan'::DOUBLE AS a, 3 AS a_1", "--format", "json").out
    assert json.loads(printed) == [{"a": 0.25, "a_2": None, "a_1": 3}]
    assert sql("SELECT 1 AS a WHERE false", "--format", "csv").out == "a\n"


def test_a_long_table_says_that_it_is_cut_and_csv_is_whole(sql):
    assert "first 1,000 rows" in sql("FROM range(1001)").err
    assert len(sql("FROM range(25000)", "--format", "csv").out.split()) == 25_001


@pytest.mark.parametrize("query", ["FROM nowhere", " ", "DELETE FROM runs", "DROP TABLE run.scenarios"])
def test_wrong_sql_and_sql_that_writes_exit_2(sql, query):
    ran = sql(query)
    assert (ran.code, ran.out) == (2, "")
    assert json.loads(sql("SELECT count(*) AS n FROM runs", "--format", "json").out) == [{"n": 2}]


def test_dropped_scenarios_are_an_error_and_not_an_empty_table(sql, cli, workspace):
    assert cli("scenarios", "drop", "--before", "2007Q4", "--workspace", workspace.root).code == 0
    ran = sql("SELECT avg(loss) FROM scenarios", "--run", "2006")
    assert (ran.code, "scenarios restore 2006Q4" in ran.err) == (2, True)
    assert sql("FROM scenarios").code == 0
    assert "scenarios dropped" in cli("runs", "--workspace", workspace.root).out


def test_a_reader_who_cannot_write_gets_the_last_publication(sql, workspace, monkeypatch):
    publish(workspace)

    def denied(_):
        raise PermissionError("Permission denied")

    monkeypatch.setattr(history, "publish", denied)
    ran = sql("SELECT loss FROM latest_distribution", "--format", "csv")
    assert (ran.out.split(), "as last published" in ran.err) == (["loss", "2.0"], True)


def test_a_folder_with_no_workspace_is_refused_and_left_empty(cli, tmp_path):
    ran = cli("sql", "SELECT 1", "--workspace", tmp_path)
    assert (ran.code, "no workspace here" in ran.err, list(tmp_path.iterdir())) == (2, True, [])


@pytest.mark.parametrize("command", [["--help"], ["sql", "FROM scenarios"], ["runs"]])
def test_help_and_queries_do_not_import_prefect(sql, workspace, command):
    started = [sys.executable, "-X", "importtime", "-m", "layercap", *command]
    ran = subprocess.run(started, cwd=workspace.root, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported
    assert not {"prefect", "distributed"} & imported
