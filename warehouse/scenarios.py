"""The one large table, `scenarios`: writing it a batch at a time, comparing it, and dropping it."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from layercap.schemas.tables.capital import RISKS, SCENARIOS, UNITS
from layercap.schemas.tables.runs import RUNS
from layercap.warehouse import database
from layercap.warehouse.database import RUN_ID, Connection, literal, quoted
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.workspace import Workspace, discard, seal

if TYPE_CHECKING:
    import pyarrow as pa


class ScenarioWriter:
    """Creates the table, and adds each batch that it is called with.

    Its text columns are enums, which DuckDB writes in under half the time of plain text.
    """

    def __init__(self, connection: Connection, run: StoredRun) -> None:
        self._connection = connection
        lines = sorted(set(run.tables[UNITS.name]["line"]))
        self._choices = {RUN_ID.name: [run.run_id], "line": lines, "risk": sorted(RISKS)}
        types = {name: f"ENUM({', '.join(map(literal, values))})" for name, values in self._choices.items()}
        columns = ", ".join(
            f"{quoted(c.name)} {types.get(c.name, c.sql_type)} NOT NULL" for c in (RUN_ID, *SCENARIOS.columns)
        )
        connection.execute(f"CREATE TABLE scenarios ({columns}); {database.comments(SCENARIOS, (RUN_ID,))}")

    def __call__(self, batch: pa.Table) -> None:
        import numpy as np
        import pandas as pd

        rows = batch.to_pandas(strings_to_categorical=True, split_blocks=True)
        rows[RUN_ID.name] = pd.Categorical.from_codes(
            np.zeros(len(rows), np.int8), pd.Index(self._choices[RUN_ID.name])
        )
        for name in ("line", "risk"):
            rows[name] = rows[name].cat.set_categories(self._choices[name])
        self._connection.register("batch", rows)
        self._connection.execute("INSERT INTO scenarios BY NAME FROM batch")
        self._connection.unregister("batch")


def rewrite_scenarios(workspace: Workspace, run: StoredRun, batches: Iterable[pa.Table] | None) -> None:
    """Replace a run's file with one that has these `scenarios`, or none. Call it inside `sole_writer`.

    The file is made afresh, since DuckDB does not give back the space of a dropped table.
    """
    draft = workspace.unfinished / f"{run.run_id}.copy"
    block = database.SMALL_BLOCKS if batches is None else database.LARGE_BLOCKS
    try:
        with ExitStack() as cleanup, database.connect(draft, block=block) as connection:
            database.attach_sealed(connection, run.path, "source", cleanup)
            connection.execute(
                "COPY FROM DATABASE source TO stored (SCHEMA); DROP TABLE IF EXISTS stored.scenarios"
            )
            connection.begin()
            for name in database.stored_columns(connection):
                connection.execute(f"INSERT INTO {quoted(name)} FROM source.{quoted(name)}")
            if batches is not None:
                write = ScenarioWriter(connection, run)
                for batch in batches:
                    write(batch)
            connection.execute("UPDATE runs SET has_scenarios = ?", [batches is not None])
            connection.execute("COMMIT; CHECKPOINT")
        seal(draft, run.path)
    finally:
        discard(draft)


def differing_scenarios(run: StoredRun, batches: Iterable[pa.Table], tolerance: float) -> int:
    """How many rows are in only one of the run's `scenarios` and `batches`, or differ by over `tolerance`."""
    with tempfile.TemporaryDirectory(prefix="layercap-") as folder:
        again = Path(folder) / "again.duckdb"
        with database.connect(again, block=database.LARGE_BLOCKS) as connection:
            write = ScenarioWriter(connection, run)
            for batch in batches:
                write(batch)
        with database.reading(run.path, RUNS) as (connection, _):
            connection.execute(f"SET temp_directory = {literal(folder)}")
            connection.execute(f"ATTACH {literal(str(again))} AS again (READ_ONLY)")
            [(differing, surplus)] = connection.execute(
                "SELECT count(*) FILTER (coalesce(abs(a.loss - b.loss) > ?, true)), "
                "count(b.loss) - (SELECT count(*) FROM again.scenarios) "
                "FROM scenarios a FULL JOIN again.scenarios b USING (year, line, risk)",
                [tolerance],
            ).fetchall()
    return int(differing + surplus)
