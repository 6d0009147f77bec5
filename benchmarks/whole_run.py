"""What storage, Dask and the report add to a run: `python -m benchmarks.whole_run`.

The example's run in a new workspace is set against the least that any Prefect pipeline for it could take:
a flow of as many empty tasks, then `evaluate`. Each is a whole process with a temporary Prefect server.
"""

import os
import sqlite3
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from layercap.commands.demo import write_example

_ROUNDS = 3
_EMPTY_FLOW = """
import sys
import layercap, layercap.flows
from prefect import flow, task

@task
def nothing(): pass

@flow
def empty():
    for _ in range(int(sys.argv[2])):
        nothing()

empty()
layercap.evaluate(sys.argv[1])
"""


def seconds(folder: Path, *arguments: object) -> float:
    """The time of a Python process whose Prefect home is in `folder`."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment["PREFECT_HOME"] = str(folder / "prefect")
    environment["PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS"] = "120"
    started = time.perf_counter()
    ran = subprocess.run(
        [sys.executable, *map(str, arguments)], env=environment, capture_output=True, text=True
    )
    if ran.returncode:
        sys.exit(ran.stderr)
    return time.perf_counter() - started


def run_example(folder: Path, workspace: str, *flags: object) -> float:
    write_example(folder)
    model = folder / "model.toml"
    return seconds(folder, "-m", "layercap", "run", model, "--workspace", folder / workspace, *flags)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        print(f"First run, which also builds Prefect's database: {run_example(folder, 'first'):.1f} s")
        with closing(sqlite3.connect(folder / "prefect" / "prefect.db")) as records:
            [tasks] = records.execute("SELECT count(*) FROM task_run").fetchone()
        ratios = []
        for number in range(_ROUNDS):
            least = seconds(folder, "-c", _EMPTY_FLOW, folder / "model.toml", tasks)
            whole = run_example(folder, f"round-{number}")
            ratios.append(whole / least)
            print(f"{tasks} empty tasks and evaluate: {least:.1f} s. layercap run: {whole:.1f} s.")
        print(f"Median ratio: {statistics.median(ratios):.2f} (limit 1.5, aim 1.2)")


if __name__ == "__main__":
    main()
