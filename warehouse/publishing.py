"""Publishing: warehouse.duckdb is a link to a read-only snapshot, which is never changed, only superseded.

Renaming a new file over the old is not safe: DuckDB would apply to it the log of anyone who had written
to the old one. A link's log follows its target. Each snapshot starts as a copy of the last, so only new
and changed files are read.
"""

from __future__ import annotations

import hashlib
import json
import os
import secrets
import shutil
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from layercap.schemas.tables.runs import RUNS, STAGES, STUDIES
from layercap.warehouse import database
from layercap.warehouse.database import Connection, UnreadableFileError, quoted
from layercap.warehouse.layout import ids_of, layout, published_tables
from layercap.warehouse.open_run import file_dead_runs
from layercap.warehouse.study_file import STUDY_TABLES
from layercap.warehouse.workspace import Workspace, database_files, discard, log_of, seal

if TYPE_CHECKING:
    import pyarrow as pa

_MOST_READERS = 4


@dataclass(frozen=True)
class Publication:
    # The file to give analysts: warehouse.duckdb or, if that could not be replaced, the snapshot.
    path: Path
    snapshot: Path
    # What the user must be told: each file left out, and where the fresh copy is.
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Contents:
    """What a snapshot was built from."""

    snapshot: str = ""
    digest: str = ""
    layout: str = ""
    # The size and time of each file published, by its path in the workspace.
    files: dict[str, list[int]] = field(default_factory=dict)


def publish(workspace: Workspace) -> Publication:
    """Bring warehouse.duckdb up to date with `runs/` and `studies/`. If it is, nothing is written."""
    stranded = file_dead_runs(workspace)
    with workspace.lock("publish"):
        workspace.snapshots.mkdir(exist_ok=True)
        last = _last_contents(workspace)
        files = {
            path.relative_to(workspace.root).as_posix(): _stamp(path)
            for folder in (workspace.runs, workspace.studies)
            for path in database_files(folder)
        }
        changed = [name for name, stamp in files.items() if last.files.get(name) != stamp]
        rows, unreadable = _read_all(workspace, changed) if changed else ({}, {})
        notices = [f"Left out of the warehouse: {error}" for error in unreadable.values()]
        notices += [
            f"{path} is a failed run that cannot be filed: it is damaged, or the disk is full."
            for path in stranded
        ]
        files = {name: stamp for name, stamp in files.items() if name not in unreadable}
        current = last if last.snapshot and files == last.files else _build(workspace, last, files, rows)
        snapshot = workspace.snapshots / current.snapshot
        linked = _link(workspace.warehouse, snapshot, current.digest)
        if not linked:
            notices.append(f"{workspace.warehouse} could not be replaced. The fresh copy is {snapshot}")
        if current is not last:
            # A reader may have followed the link to the last snapshot and not yet opened it.
            needed = (current.snapshot, last.snapshot, workspace.warehouse.resolve().name)
            for old in database_files(workspace.snapshots):
                if old.name not in needed:
                    discard(old)
        return Publication(workspace.warehouse if linked else snapshot, snapshot, tuple(notices))


def last_snapshot(workspace: Workspace) -> Path | None:
    """The newest sound snapshot, for a reader who cannot publish."""
    name = _last_contents(workspace).snapshot
    return workspace.snapshots / name if name else None


def _stamp(path: Path) -> list[int]:
    with suppress(OSError):
        return [path.stat().st_size, path.stat().st_mtime_ns]
    return []


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _layout_digest() -> str:
    return hashlib.sha256(layout().encode()).hexdigest()


def _last_contents(workspace: Workspace) -> _Contents:
    """The last snapshot's record, if the snapshot is as it was made and has this release's tables."""
    with suppress(OSError, ValueError, TypeError):
        last = _Contents(**json.loads((workspace.snapshots / "contents.json").read_text()))
        snapshot = workspace.snapshots / last.snapshot
        untouched = _digest(snapshot) == last.digest and not log_of(snapshot).exists()
        if untouched and last.layout == _layout_digest():
            return last
    return _Contents()


def _read_all(
    workspace: Workspace, files: list[str]
) -> tuple[dict[str, list[pa.Table]], dict[str, UnreadableFileError]]:
    """Each table's rows, file by file, and what is wrong with the files that could not be read."""
    threads = min(len(files), os.cpu_count() or 1, _MOST_READERS)
    with ThreadPoolExecutor(threads) as readers:
        shares = readers.map(lambda first: _read_each(workspace, files[first::threads]), range(threads))
        results = {name: result for share in shares for name, result in share.items()}
    rows, unreadable = defaultdict(list), {}
    for name in files:
        if isinstance(result := results[name], UnreadableFileError):
            unreadable[name] = result
        else:
            for table, found in result.items():
                rows[table].append(found)
    return rows, unreadable


def _read_each(
    workspace: Workspace, files: list[str]
) -> dict[str, dict[str, pa.Table] | UnreadableFileError]:
    results: dict[str, dict[str, pa.Table] | UnreadableFileError] = {}
    engine = database.connect()
    try:
        for name in files:
            try:
                results[name] = _read(workspace, name, engine)
            except UnreadableFileError as error:
                results[name] = error
                # A damaged file can leave DuckDB unusable.
                engine.close()
                engine = database.connect()
    finally:
        engine.close()
    return results


def _read(workspace: Workspace, name: str, engine: Connection) -> dict[str, pa.Table]:
    """A file's rows for the warehouse. A failed run gives its header and stages, never half its results."""
    path = workspace.root / name
    is_run = path.parent == workspace.runs
    with database.reading(path, RUNS if is_run else STUDIES, engine) as (connection, header):
        tables = published_tables() if is_run else STUDY_TABLES
        if is_run and header.get("status") != "completed":
            tables = (RUNS, STAGES)
        present = database.stored_columns(connection)
        return {
            table.name: connection.sql(
                database.selection(table, (*ids_of(table), *table.columns), present[table.name])
            ).to_arrow_table()
            for table in tables
            if table.name in present
        }


def _build(
    workspace: Workspace, last: _Contents, files: dict[str, list[int]], rows: dict[str, list[pa.Table]]
) -> _Contents:
    import pyarrow as pa

    draft = workspace.snapshots / ".draft"
    discard(draft)
    try:
        if last.snapshot:
            shutil.copyfile(workspace.snapshots / last.snapshot, draft)
        with database.connect(draft) as connection:
            connection.begin()
            if not last.snapshot:
                connection.execute(layout())
            _remove(connection, [name for name, stamp in last.files.items() if files.get(name) != stamp])
            for table, parts in rows.items():
                connection.register("new_rows", pa.concat_tables(parts).combine_chunks())
                connection.execute(f"INSERT INTO {quoted(table)} FROM new_rows")
            connection.execute("COMMIT; CHECKPOINT")
        name = f"warehouse-{database.now():%Y%m%d-%H%M%S}-{secrets.token_hex(3)}.duckdb"
        contents = _Contents(name, _digest(draft), _layout_digest(), files)
        seal(draft, workspace.snapshots / name)
        draft.write_text(json.dumps(asdict(contents)))
        draft.replace(workspace.snapshots / "contents.json")
        return contents
    finally:
        discard(draft)


def _remove(connection: Connection, files: list[str]) -> None:
    """Delete the rows that came from these files. A run's id is never a study's."""
    if files:
        ids = ", ".join(database.literal(Path(name).stem) for name in files)
        for table in published_tables():
            source = "coalesce(study_id, run_id)" if table in STUDY_TABLES else "run_id"
            connection.execute(f"DELETE FROM {quoted(table.name)} WHERE {source} IN ({ids})")


def _link(warehouse: Path, snapshot: Path, digest: str) -> bool:
    """Make `warehouse` show the snapshot: as a link or, where there are none, as a read-only copy."""
    draft = warehouse.with_name(".warehouse.draft")
    with suppress(OSError):
        if warehouse.samefile(snapshot) or (not log_of(warehouse).exists() and _digest(warehouse) == digest):
            return True
    discard(draft)
    try:
        try:
            draft.symlink_to(snapshot.relative_to(warehouse.parent))
        except (OSError, NotImplementedError):
            shutil.copyfile(snapshot, draft)
            seal(draft, warehouse)
        else:
            log_of(warehouse).unlink(missing_ok=True)
            draft.replace(warehouse)
    except OSError:
        discard(draft)
        return False
    return True
