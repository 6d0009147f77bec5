"""Finding runs: by id, the latest, and a model's previous valuation."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import duckdb

from layercap.schemas.errors import refusal
from layercap.schemas.quarter import Quarter
from layercap.warehouse import database
from layercap.warehouse.database import Connection, UnreadableFileError
from layercap.warehouse.open_run import file_dead_runs
from layercap.warehouse.publishing import last_snapshot, publish
from layercap.warehouse.run_file import StoredRun
from layercap.warehouse.workspace import Workspace, database_files

LATEST = "latest"
_LISTED = 5


@contextmanager
def open_warehouse(workspace: Workspace) -> Iterator[tuple[Connection, tuple[str, ...]]]:
    """A read-only connection to the warehouse, published first if need be, and what to tell the user."""
    snapshot: Path | None
    try:
        publication = publish(workspace)
        snapshot, notices = publication.snapshot, publication.notices
    except (OSError, duckdb.Error) as error:
        snapshot = last_snapshot(workspace)
        if snapshot is None:
            raise
        notices = (f"This is the warehouse as last published: it could not be refreshed ({error}).",)
    with database.opened(snapshot) as connection:
        yield connection, notices


def find_run(workspace: Workspace, name: str | None = None, *, completed: bool = True) -> StoredRun:
    """The run whose id is, or alone starts with, `name`; by default the latest. Else an InputError.

    A failed run is refused unless `completed` is False.
    """
    if name is None or name == LATEST:
        with open_warehouse(workspace) as (connection, _):
            name = latest_run_id(connection)
        if name is None:
            raise refusal(str(workspace.root), "", "no run has completed here.", "Run a model first.")
    file_dead_runs(workspace)
    found = [path for path in database_files(workspace.runs) if path.stem.lower().startswith(name.lower())]
    if not found or not name:
        raise refusal(str(workspace.root), "", f'there is no run "{name}".', "`layercap runs` lists them.")
    if len(found) > 1:
        ids = ", ".join(path.stem for path in found[:_LISTED]) + (", …" if len(found) > _LISTED else "")
        raise refusal(
            str(workspace.root), "", f'"{name}" fits {len(found)} runs: {ids}.', "Give more of the id."
        )
    run = StoredRun.at(found[0])
    return with_results(run) if completed else run


def with_results(run: StoredRun) -> StoredRun:
    if not run.completed:
        remedy = f"Finish it with `layercap run --resume {run.run_id}`, or name another."
        raise refusal(str(run.path), "", "this run failed, so it has no results.", remedy)
    return run


def latest_run_id(connection: Connection) -> str | None:
    """Of the runs in `latest_runs`, the last to start; failing that, the last what-if."""
    row = connection.execute(
        "SELECT run_id FROM runs WHERE status = 'completed' "
        "ORDER BY run_id IN (SELECT run_id FROM latest_runs) DESC, started_at DESC LIMIT 1"
    ).fetchone()
    return row[0] if row else None


def previous_valuation(workspace: Workspace, run: StoredRun) -> StoredRun | None:
    """The model's newest run at its last earlier valuation: completed, and not a what-if."""
    return next(valuations(workspace, run.model, before=run.valuation), None)


def valuations(workspace: Workspace, model: str, before: Quarter | None = None) -> Iterator[StoredRun]:
    """The run that stands for each quarter the model has valued, newest quarter first."""
    for runs in _completed_by_quarter(workspace, before):
        if standing := [run for run in runs if run.model == model and not run.what_if]:
            yield max(standing, key=lambda run: run.header["started_at"])


def runs_before(workspace: Workspace, quarter: Quarter) -> list[StoredRun]:
    return [run for runs in _completed_by_quarter(workspace, quarter) for run in runs]


def _completed_by_quarter(workspace: Workspace, before: Quarter | None) -> Iterator[list[StoredRun]]:
    """An id starts with its quarter, so files are opened only as they are needed.

    Unreadable ones are passed over; publishing names them.
    """
    files = defaultdict(list)
    for path in database_files(workspace.runs):
        with suppress(ValueError):
            files[Quarter.parse(path.stem.partition("-")[0])].append(path)
    for quarter in sorted(files, reverse=True):
        if before is None or quarter < before:
            runs = []
            for path in files[quarter]:
                with suppress(UnreadableFileError):
                    runs.append(StoredRun.at(path))
            yield [run for run in runs if run.completed]
