"""DuckDB files: how they are opened, and how declared tables go in and come out."""

from __future__ import annotations

import shutil
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from layercap.schemas.errors import InputError, Problem
from layercap.schemas.table import Column, Table
from layercap.warehouse.workspace import log_of

if TYPE_CHECKING:
    import pandas as pd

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


class NewerFormatError(UnreadableFileError):
    pass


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


@contextmanager
def readable(path: Path) -> Iterator[Path]:
    """A sealed file or, if someone has forced it open for writing, a private copy without their changes."""
    try:
        connect(path, read_only=True).close()
        taken = log_of(path).exists()
    except duckdb.Error as error:
        if "lock" not in str(error).lower().replace("block", ""):
            raise
        taken = True
    if not taken:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="layercap-") as folder:
        yield Path(shutil.copyfile(path, Path(folder) / path.name))


@contextmanager
def reading(path: Path, header: Table) -> Iterator[tuple[Connection, dict[str, Any]]]:
    """A read-only connection to a run's or a study's file, and the one row of its `header` table."""
    try:
        with ExitStack() as stack:
            connection = stack.enter_context(connect(stack.enter_context(readable(path)), read_only=True))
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
        raise NewerFormatError(Problem(str(path), "", cause, "Upgrade Layercap. The file is unchanged."))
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


def read_table(connection: Connection, table: Table, present: list[str]) -> pd.DataFrame:
    """A table's rows in the order they were written, as `Table.frame` types them, without ids."""
    import pandas as pd

    rows = connection.sql(selection(table, table.columns, present)).to_arrow_table()
    series = {}
    for column in table.columns:
        values = rows[column.name]
        dtype = column.dtype
        if values.null_count:
            dtype = {"int64": "Int64", "bool": "boolean"}.get(dtype, dtype)
        series[column.name] = pd.Series(values.to_pylist(), dtype=dtype)
    return pd.DataFrame(series)
