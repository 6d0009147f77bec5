import subprocess
import sys

import pytest

from layercap.schemas.tables import TABLES
from layercap.tasks.report.task import write_report
from layercap.warehouse.open_run import OpenRun, sole_writer
from layercap.warehouse.study_file import store_study
from layercap.warehouse.workspace import Workspace
from tests.tasks.report.subjects import awkward, example
from tests.warehouse.records import alter


def store(workspace, tables):
    [header] = tables["runs"].drop(columns=["status", "error", "finished_at"]).to_dict("records")
    frames = {TABLES[name]: frame for name, frame in tables.items() if name != "runs"}
    with sole_writer(workspace):
        return OpenRun.begin(workspace, header, frames).complete()


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "workspace")


def test_the_command_rewrites_what_the_run_wrote_without_prefect_or_the_model(workspace):
    earlier = store(workspace, example().earlier)
    changes = example()["changes"].assign(from_run_id=earlier.run_id)
    run = store(workspace, example().tables | {"changes": changes})
    store_study(workspace, "stress", run, {TABLES[name]: rows for name, rows in example().stress.items()})
    first = {path: path.read_bytes() for path in write_report.fn(workspace, run).paths}
    for path in first:
        path.unlink()

    script = "import sys; sys.modules['prefect'] = None; from layercap.cli import main; main()"
    ran = subprocess.run(
        [sys.executable, "-c", script, "report"], cwd=workspace.root.parent, capture_output=True, text=True
    )
    assert (ran.returncode, ran.stdout.splitlines()) == (0, list(map(str, first))), ran.stderr
    assert {path: path.read_bytes() for path in first} == first
    page = next(iter(first.values())).decode()
    assert "152.0 at 2006Q4" in page and 'id="sensitivities"' in page


def test_a_run_file_without_newer_tables_or_its_earlier_run_is_still_reported(workspace, cli):
    run = store(workspace, example().tables)
    alter(run.path, "DROP TABLE line_changes; DROP TABLE replicates; ALTER TABLE returns DROP COLUMN irr_se")
    ran = cli("report", run.run_id[:9], "--workspace", workspace.root)
    page = (workspace.reports / f"{run.run_id}.html").read_text(encoding="utf-8")
    assert ran.code == 0 and "since 2006Q4" in page and "152.0 at 2006Q4" not in page


def test_a_wrong_workspace_run_or_folder_is_refused_with_a_remedy(workspace, cli, tmp_path):
    assert cli("report", "--workspace", tmp_path).code == 2
    store(workspace, awkward("one_line").tables)
    unknown = cli("report", "1999", "--workspace", tmp_path)
    assert unknown.code == 2 and "`layercap runs` lists them" in unknown.err
    workspace.reports.write_text("in the way")
    blocked = cli("report", "--workspace", tmp_path)
    assert blocked.code == 2 and "cannot be written here" in blocked.err
