"""Small stored runs made without the flow, and analysts in processes of their own."""

import subprocess
import sys
from contextlib import contextmanager

import duckdb
import pyarrow as pa

from layercap.schemas.tables.capital import DISTRIBUTION, UNITS
from layercap.schemas.tables.findings import WARNINGS
from layercap.warehouse.open_run import OpenRun, sole_writer
from layercap.warehouse.run_file import StoredRun

SCENARIO_ROWS = pa.table(
    {"year": [1, 1, 2, 2], "line": ["o'fire", "auto"] * 2, "risk": ["reserve"] * 4, "loss": [1.0, 2, 3, 4]}
)


def header(valuation="2007Q4", model="Mutual", what_if=False):
    documents = dict.fromkeys(("overrides", "arguments", "input_hashes", "library_versions"), "{}")
    sampling = {"years": 2, "seed": 1, "unit": 1}
    return {"model": model, "valuation": valuation, "what_if": what_if, **sampling, **documents}


def median_of(loss):
    return {DISTRIBUTION: DISTRIBUTION.frame([{"percentile": 0.5, "loss": loss}])}


def warning(message):
    return {WARNINGS: WARNINGS.frame([{"stage": "load", "message": message}])}


def store_run(workspace, valuation="2007Q4", loss=1.0, fails=False, **described):
    """A run whose `distribution` is the one row `loss`."""
    amounts = {"expected_claims": 0, "discount_factor": 1, "funds": 0, "mean_loss": 0}
    units = UNITS.frame({"line": line, "risk": "reserve", **amounts} for line in ("o'fire", "auto"))

    def allocate():
        run.keep_scenarios()(SCENARIO_ROWS)
        return median_of(loss)

    with sole_writer(workspace):
        run = OpenRun.begin(workspace, header(valuation, **described), warning("own"))
        run.store("simulate", lambda: {UNITS: units})
        run.store("allocate", allocate)
        return run.fail("It broke.") if fails else run.complete()


_MADE = {}


def copy_run(workspace, valuation="2007Q4", loss=1):
    """The same as `store_run`, and quicker, for a test that does not care when the run started."""
    if (valuation, loss) not in _MADE:
        run = store_run(workspace, valuation, loss)
        _MADE[valuation, loss] = run.header, run.path.read_bytes()
    stored, content = _MADE[valuation, loss]
    path = workspace.run_file(stored["run_id"])
    if not path.exists():
        workspace.runs.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    return StoredRun(path, dict(stored))


def rows(path, sql):
    with duckdb.connect() as connection:
        connection.execute(f"ATTACH '{path}' AS seen (READ_ONLY); USE seen")
        return connection.execute(sql).fetchall()


def alter(path, sql):
    """Change a sealed file, as only someone who removes its protection can."""
    path.chmod(0o644)
    with duckdb.connect(path) as connection:
        connection.execute(sql)


_ANALYST = """
import duckdb, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "False")
for sql in sys.stdin:
    print(connection.execute(sql).fetchall(), flush=True)
"""


@contextmanager
def analyst(path, writes=False):
    """Holds a file open in another process, killed at the end. Gives a function that runs SQL there."""
    if writes:
        path.chmod(0o644)
    command = [sys.executable, "-c", _ANALYST, str(path), str(writes)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:

        def ask(sql):
            print(sql, file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        try:
            assert ask("SELECT 1") == "[(1,)]"
            yield ask
        finally:
            process.kill()
