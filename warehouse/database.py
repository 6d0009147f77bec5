"""DuckDB files: how they are opened, and how declared tables go in and come out."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from layercap.schemas.errors import InputError, Problem
from layercap.schemas.table import Column, Table
from layercap.warehouse.workspace import log_of

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Connection = duckdb.DuckDBPyConnection

# New tables and columns keep the version. It rises only if an older release would misread a file.
FORMAT_VERSION = 1

RUN_ID = Column("run_id", "text", "The run that the row belongs to.")
STUDY_ID = Column("study_id", "text", "The study that made the row; NULL if the run did.", nullable=True)

# Each table takes a block at least, so small blocks suit a file of many small tables.
SMALL_BLOCKS = 16_384
LARGE_BLOCKS = 262_144


class UnreadableFileError(InputError):
    """A run's or a study's file is damaged, or is from a newer release."""


def connect(path: Path | None = None, *, read_only: bool = False, block: int = SMALL_BLOCKS) -> Connection:
    """A connection to a file, or to memory. New files have the layout that DuckDB 1.1 reads."""
    connection = duckdb.connect(config={"autoinstall_known_extensions": False})
    try:
        connection.execute("SET enable_progress_bar = false")
        if path is not None:
            options = "READ_ONLY" if read_only else f"STORAGE_VERSION 'v1.0.0', BLOCK_SIZE {block}"
            if path.exists() and not read_only:
                options = "READ_WRITE"
            connection.execute(f"ATTACH {literal(str(path))} AS stored (TYPE duckdb, {options}); USE stored")
    except BaseException:
        connection.close()
        raise
    return connection


def attach_sealed(connection: Connection, path: Path, name: str, cleanup: ExitStack) -> None:
    """Attach a file to read or, if someone has forced it open to write, a copy without their changes."""
    attach = f"ATTACH {{}} AS {name} (TYPE duckdb, READ_ONLY)"
    if not log_of(path).exists():
        try:
            connection.execute(attach.format(literal(str(path))))
            return
        except duckdb.IOException as error:
            if not re.search(r"set lock|already open|another process", str(error)):
                raise
    folder = cleanup.enter_context(
        tempfile.TemporaryDirectory(prefix="layercap-", ignore_cleanup_errors=True)
    )
    connection.execute(attach.format(literal(shutil.copyfile(path, f"{folder}/copy.duckdb"))))


@contextmanager
def opened(path: Path, engine: Connection | None = None) -> Iterator[Connection]:
    """A read-only connection to a sealed file. A reader of many files saves time by lending an `engine`."""
    with ExitStack() as cleanup:
        connection = cleanup.enter_context(engine.cursor() if engine else connect())
        attach_sealed(connection, path, "stored", cleanup)
        if engine:
            cleanup.callback(engine.execute, "DETACH stored")
        connection.execute("USE stored")
        yield connection


@contextmanager
def reading(
    path: Path, header: Table, engine: Connection | None = None
) -> Iterator[tuple[Connection, dict[str, Any]]]:
    """A read-only connection to a run's or a study's file, and the one row of its `header` table."""
    try:
        with opened(path, engine) as connection:
            yield connection, read_header(connection, path, header)
    except (duckdb.Error, OSError) as error:
        raise damaged(path, str(error).partition("\n")[0]) from error


def damaged(path: Path, reason: str) -> UnreadableFileError:
    cause = f"the file is damaged or cannot be read ({reason.rstrip('.')})."
    return UnreadableFileError(Problem(str(path), "", cause, "Restore it from a backup, or move it away."))


def read_header(connection: Connection, path: Path, header: Table) -> dict[str, Any]:
    rows = connection.execute(f"FROM {quoted(header.name)}").fetchall()
    names = [column[0] for column in connection.description]
    row = dict(zip(names, rows[0], strict=True)) if len(rows) == 1 else {}
    if not isinstance(row.get("format_version"), int):
        raise damaged(path, f"`{header.name}` does not hold one row with a format version")
    if row["format_version"] > FORMAT_VERSION:
        cause = (
            f"the file has format {row['format_version']}, from Layercap {row.get('layercap_version')}, "
            f"and this release reads up to format {FORMAT_VERSION}."
        )
        raise UnreadableFileError(Problem(str(path), "", cause, "Upgrade Layercap. The file is unchanged."))
    stored_as = row.get(STUDY_ID.name) or row.get(RUN_ID.name)
    if stored_as != path.stem:
        cause = f"the file holds {stored_as}, so it is a copy or has been renamed."
        raise UnreadableFileError(Problem(str(path), "", cause, "Restore its name, or move it away."))
    return row


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def now() -> datetime:
    """The time in UTC, as it is stored: without a zone, which some clients cannot read."""
    return datetime.now(UTC).replace(tzinfo=None)


def stored_columns(connection: Connection) -> dict[str, list[str]]:
    """The columns of each table in the file."""
    return dict(
        connection.execute(
            "SELECT table_name, list(column_name) FROM duckdb_columns() "
            "WHERE database_name = current_database() AND NOT internal GROUP BY ALL"
        ).fetchall()
    )


def definition(table: Table, ids: tuple[Column, ...]) -> str:
    """SQL that creates a table, with its id columns in front."""
    columns = (*ids, *table.columns)
    typed = ", ".join(f"{quoted(column.name)} {column.sql_type}" for column in columns)
    return f"CREATE TABLE IF NOT EXISTS {quoted(table.name)} ({typed}); {comments(table, ids)}"


def comments(table: Table, ids: tuple[Column, ...]) -> str:
    name = quoted(table.name)
    return f"COMMENT ON TABLE {name} IS {literal(table.comment)}; " + "".join(
        f"COMMENT ON COLUMN {name}.{quoted(column.name)} IS {literal(column.comment)}; "
        for column in (*ids, *table.columns)
    )


def write_tables(
    connection: Connection, frames: Mapping[Table, pd.DataFrame], ids: Mapping[Column, str]
) -> None:
    """Validate each frame and add it to its table, with the same ids on every row."""
    import pyarrow as pa

    present = stored_columns(connection)
    for table, frame in frames.items():
        table.validate(frame)
        if table.name not in present:
            connection.execute(definition(table, tuple(ids)))
        if len(frame):
            connection.register("new_rows", pa.Table.from_pandas(frame, preserve_index=False))
            values = ", ".join(map(literal, ids.values()))
            connection.execute(f"INSERT INTO {quoted(table.name)} SELECT {values}, * FROM new_rows")
            connection.unregister("new_rows")


def selection(table: Table, columns: tuple[Column, ...], present: list[str]) -> str:
    """SQL for a table as this release declares it. A column that an older file lacks is NULL."""
    fields = ", ".join(
        f"CAST({quoted(c.name) if c.name in present else 'NULL'} AS {c.sql_type}) AS {quoted(c.name)}"
        for c in columns
    )
    return f"SELECT {fields} FROM {quoted(table.name)}"


class Frames(Mapping[str, "pd.DataFrame"]):
    """Tables by name, without ids: rows in the order they were written, typed as `Table.frame` types them.

    A table that the file lacks is empty. Each becomes a DataFrame only when it is asked for.
    """

    def __init__(self, connection: Connection, tables: Iterable[Table]) -> None:
        self._tables = {table.name: table for table in tables}
        self._rows: dict[str, pa.Table] = {}
        self._frames: dict[str, pd.DataFrame] = {}
        self.read(connection, self._tables.values())

    def read(self, connection: Connection, tables: Iterable[Table]) -> None:
        """Read these tables again."""
        present = stored_columns(connection)
        for table in tables:
            if table.name in present:
                query = selection(table, table.columns, present[table.name])
                self._rows[table.name] = connection.sql(query).to_arrow_table()
                self._frames.pop(table.name, None)

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._frames:
            table = self._tables[name]
            self._frames[name] = _as_frame(table, self._rows[name]) if name in self._rows else table.frame()
        return self._frames[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)


def _as_frame(table: Table, rows: pa.Table) -> pd.DataFrame:
    import pandas as pd

    series = {}
    for column in table.columns:
        values = rows[column.name]
        dtype = replace(column, nullable=True).dtype if values.null_count else column.dtype
        series[column.name] = pd.Series(values.to_pylist(), dtype=dtype)
    return pd.DataFrame(series)
