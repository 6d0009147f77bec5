"""Users' SQL: over the warehouse, with the two tables that only a run's own file holds."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import duckdb

from layercap.schemas.errors import refusal
from layercap.schemas.tables.capital import SCENARIOS
from layercap.schemas.tables.runs import INPUT_FILES
from layercap.warehouse import database
from layercap.warehouse.history import find_run, latest_run_id, open_warehouse
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.workspace import Workspace

_BATCH = 10_000
_NOT_THE_QUERY = (duckdb.OutOfMemoryException, duckdb.InterruptException, duckdb.InternalException)


@dataclass(frozen=True)
class Answer:
    columns: list[str]
    rows: Iterator[tuple[Any, ...]]
    notices: list[str]


@contextmanager
def query(workspace: Workspace, sql: str, run_name: str | None = None) -> Iterator[Answer]:
    """The result of the last statement in `sql`. Nothing stored can be changed."""
    run = find_run(workspace, run_name, completed=False) if run_name is not None else None
    with ExitStack() as stack:
        spill = stack.enter_context(tempfile.TemporaryDirectory(prefix="layercap-"))
        connection, told = stack.enter_context(open_warehouse(workspace))
        connection.execute(f"SET temp_directory = {database.literal(spill)}")
        notices = list(told)
        wanted = [t.name for t in (SCENARIOS, INPUT_FILES) if re.search(rf"\b{t.name}\b", sql, re.IGNORECASE)]
        if wanted:
            run = run or find_run(workspace, latest_run_id(connection))
            database.attach_sealed(connection, run.path, "run", stack)
            for name in wanted:
                if name != SCENARIOS.name or run.header["has_scenarios"]:
                    connection.execute(f"CREATE TEMP VIEW {name} AS FROM run.{name}")
            notices += _about(run, wanted, connection)
        try:
            if not connection.extract_statements(sql):
                raise refusal("QUERY", "", "it is empty.", 'Try "FROM latest_capital".')
            connection.execute(sql)
            columns = [column[0] for column in connection.description or ()]
            batches = iter(lambda: connection.fetchmany(_BATCH), [])
            yield Answer(columns, (row for batch in batches for row in batch), notices)
        except _NOT_THE_QUERY:
            raise
        except duckdb.Error as error:
            if run and "scenarios does not exist" in str(error).replace('"', ""):
                remedy = f"`layercap scenarios restore {run.run_id}` regenerates them."
                raise refusal(run.run_id, "", "its file holds no scenarios.", remedy) from None
            raise refusal("QUERY", "", str(error), '\nThe query "SHOW TABLES" lists the tables.') from None


def _about(run: StoredRun, wanted: list[str], connection: database.Connection) -> list[str]:
    notices = [f"{' and '.join(f'`{name}`' for name in wanted)}: run {run.run_id}, of {run.model}."]
    if SCENARIOS.name in wanted:
        counts = connection.execute("SELECT kept_years, years FROM capital WHERE run_id = ?", [run.run_id])
        notices += [
            f"It keeps only the worst {kept:,} of its {years:,} years, so their mean is not the run's."
            for kept, years in counts.fetchall()
            if kept < years
        ]
    return notices
