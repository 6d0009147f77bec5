"""Writing a run's file, a stage at a time.

The file is written where no reader looks, and moves to `runs/` when the run ends. Its header says
`failed` until the last moment, so a run that is killed or out of disk needs no write to show as failed.
"""

from __future__ import annotations

import secrets
import shutil
import stat
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from layercap.schemas.table import Table
from layercap.schemas.tables.runs import RUNS, STAGES
from layercap.warehouse import database
from layercap.warehouse.database import RUN_ID, Connection, UnreadableFileError
from layercap.warehouse.run_file import RUN_TABLES, StoredRun
from layercap.warehouse.scenarios import ScenarioWriter
from layercap.warehouse.workspace import Workspace, database_files, discard, log_of, seal

if TYPE_CHECKING:
    import pandas as pd

_RUN_LOCK = "run"
# Small blocks double the size of `scenarios`. Beyond this many years, that outweighs what they save.
_MANY_YEARS = 100_000
# The size of a DuckDB file with nothing in it.
_HEADER_BYTES = 12_288
_STOPPED = "The run was stopped before it finished."


@dataclass(frozen=True)
class Stored:
    """What a task hands on: the stage that is now in the run's file."""

    run_id: str
    stage: str


class OpenRun(StoredRun):
    """A run that is being written. Make one only inside `sole_writer`. `tables` holds the stages so far."""

    def __init__(self, workspace: Workspace, run_id: str, block: int = database.SMALL_BLOCKS) -> None:
        super().__init__(workspace.unfinished / f"{run_id}.duckdb", {"run_id": run_id})
        self.workspace = workspace
        self._block = block
        self._connection: Connection | None = None

    @classmethod
    def begin(
        cls,
        workspace: Workspace,
        header: Mapping[str, Any],
        record: Mapping[Table, pd.DataFrame],
        kept_years: int = 0,
    ) -> OpenRun:
        """A new run. Its header and its inputs are one transaction, so any run on record can be resumed."""
        block = database.LARGE_BLOCKS if kept_years > _MANY_YEARS else database.SMALL_BLOCKS
        run = cls(workspace, f"{header['valuation']}-{secrets.token_hex(4)}", block)
        row = {
            "status": "failed",
            "error": _STOPPED,
            "started_at": database.now(),
            "has_scenarios": False,
            "layercap_version": version("layercap"),
            "format_version": database.FORMAT_VERSION,
        }
        with run._transaction() as connection:
            frames = {RUNS: RUNS.frame([{**row, **header}]), STAGES: STAGES.frame(), **record}
            database.write_tables(connection, frames, {RUN_ID: run.run_id})
        run._reload()
        return run

    @classmethod
    def reopen(cls, workspace: Workspace, stored: StoredRun) -> OpenRun:
        """A working copy of a stored run, which replaces it on closing. Its readers are not disturbed."""
        run = cls(workspace, stored.run_id)
        copy = run.path.with_suffix(".copy")
        shutil.copyfile(stored.path, copy)
        copy.replace(run.path)
        run._reload()
        return run

    @property
    def stages(self) -> list[str]:
        return list(self.tables[STAGES.name]["stage"])

    def store(self, stage: str, make: Callable[[], Mapping[Table, pd.DataFrame]]) -> Stored:
        """Make a stage's tables, validate them and commit all or none; unless an earlier attempt has."""
        if stage not in self.stages:
            started = time.perf_counter()
            with self._transaction() as connection:
                made = make()
                row = {"stage": stage, "stored_at": database.now(), "seconds": time.perf_counter() - started}
                frames = {**made, STAGES: STAGES.frame([row])}
                database.write_tables(connection, frames, {RUN_ID: self.run_id})
            # Later stages work from what was stored, as they would in a resumed run.
            self.tables.read(connection, frames)
        return Stored(self.run_id, stage)

    def keep_scenarios(self) -> ScenarioWriter:
        """For use while a stage is being made: the rows given to this are committed with that stage."""
        self._connected().execute("UPDATE runs SET has_scenarios = true")
        return ScenarioWriter(self._connected(), self)

    def complete(self, **header: object) -> StoredRun:
        """Mark the run completed, with any other columns of `runs` that are now known, and file it."""
        if self.path.exists():
            self._amend(status="completed", error=None, finished_at=database.now(), **header)
            self._file()
        return StoredRun.at(self.workspace.run_file(self.run_id))

    def fail(self, cause: str) -> None:
        """File the run as failed. If even that cannot be written, the next writer files it."""
        if self.path.exists():
            with suppress(duckdb.Error, OSError):
                self._amend(status="failed", error=cause, finished_at=None)
            with suppress(duckdb.Error, OSError):
                self._file()

    def _amend(self, **header: object) -> None:
        with self._transaction() as connection:
            settings = ", ".join(f"{database.quoted(name)} = ?" for name in header)
            connection.execute(f"UPDATE runs SET {settings}", list(header.values()))

    def _file(self) -> None:
        try:
            self._connected().execute("CHECKPOINT")
        finally:
            self._disconnect()
        seal(self.path, self.workspace.run_file(self.run_id))
        log_of(self.path).unlink(missing_ok=True)

    def _reload(self) -> None:
        self.header = database.read_header(self._connected(), self.path, RUNS)
        self.tables = database.Frames(self._connected(), RUN_TABLES)

    def _connected(self) -> Connection:
        if self._connection is None:
            self._connection = database.connect(self.path, block=self._block)
        return self._connection

    def _disconnect(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            with suppress(duckdb.Error):
                connection.close()

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        try:
            connection = self._connected()
            connection.begin()
            yield connection
            connection.commit()
        except BaseException:
            # Closing rolls back, and a failed write can leave DuckDB unusable until it is reopened.
            self._disconnect()
            raise


@contextmanager
def sole_writer(workspace: Workspace, on_wait: Callable[[], None] = lambda: None) -> Iterator[None]:
    """The right to write run files, which one process has at a time."""
    with workspace.lock(_RUN_LOCK, on_wait):
        for folder in (workspace.runs, workspace.unfinished):
            folder.mkdir(exist_ok=True)
        _file_leftovers(workspace)
        yield


def file_dead_runs(workspace: Workspace) -> list[Path]:
    """Put on record each run whose process has died, and give any that cannot be. Live ones are left."""
    if any(workspace.unfinished.glob("*")):
        with suppress(OSError), workspace.lock(_RUN_LOCK, wait=False):
            _file_leftovers(workspace)
            return database_files(workspace.unfinished)
    return []


def _file_leftovers(workspace: Workspace) -> None:
    for copy in workspace.unfinished.glob("*.copy*"):
        discard(copy)
    for path in database_files(workspace.unfinished):
        # One that cannot be filed now stays where it is, for the next attempt.
        with suppress(duckdb.Error, OSError, UnreadableFileError):
            if _holds_a_run(path):
                path.chmod(path.stat().st_mode | stat.S_IWUSR)
                OpenRun(workspace, path.stem)._file()
            else:
                discard(path)


def _holds_a_run(path: Path) -> bool:
    """False if it was cut short before its first commit. A newer release's file raises, and is left alone."""
    if path.stat().st_size < _HEADER_BYTES:
        return False
    with database.connect(path, read_only=True) as connection:
        return bool(database.stored_columns(connection) and database.read_header(connection, path, RUNS))
