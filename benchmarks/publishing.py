"""Publishing a long history, against the example's own run: `python -m benchmarks.publishing`.

The history is copies of the example's run under new ids, without `scenarios`, which publishing never reads.
"""

import shutil
import tempfile
import time
from pathlib import Path

from benchmarks.whole_run import run_example
from layercap.warehouse import database
from layercap.warehouse.history import find_run
from layercap.warehouse.open_run import sole_writer
from layercap.warehouse.publishing import publish
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.scenarios import rewrite_scenarios
from layercap.warehouse.workspace import Workspace

_RUNS = 200


def copy_of(run: StoredRun, workspace: Workspace, number: int) -> None:
    run_id = f"{run.valuation}-{number:08}"
    with database.connect(shutil.copyfile(run.path, workspace.run_file(run_id))) as connection:
        connection.begin()
        for table in database.stored_columns(connection):
            connection.execute(f"UPDATE {database.quoted(table)} SET run_id = ?", [run_id])
        connection.commit()


def seconds_to_publish(workspace: Workspace, runs: int) -> float:
    started = time.perf_counter()
    publication = publish(workspace)
    taken = time.perf_counter() - started
    with database.opened(publication.path) as connection:
        assert connection.execute("SELECT count(DISTINCT run_id) FROM allocations").fetchall() == [(runs,)]
    return taken


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        run_example(folder, "first")
        whole = run_example(folder, "history")
        workspace = Workspace(folder / "history")
        run = find_run(workspace)
        with sole_writer(workspace):
            rewrite_scenarios(workspace, run, None)
        for number in range(1, _RUNS):
            copy_of(run, workspace, number)
        shutil.rmtree(workspace.snapshots)
        rebuilt = seconds_to_publish(workspace, _RUNS)
        copy_of(run, workspace, _RUNS)
        added = seconds_to_publish(workspace, _RUNS + 1)
        print(f"The example's run: {whole:.1f} s")
        print(f"Publishing one more run after {_RUNS}: {added:.1f} s, {added / whole:.2f} of the run")
        print(f"Rebuilding from {_RUNS} run files: {rebuilt:.1f} s, {rebuilt / whole:.2f} of the run")
        print(f"warehouse.duckdb: {workspace.warehouse.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
