"""The workspace folder: where each kind of file lives, and the locks that order its writers."""

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from layercap.schemas.errors import refusal

_FOLDER = "workspace"


@dataclass(frozen=True)
class Workspace:
    """Naming a workspace creates nothing: each writer makes the folder it needs."""

    root: Path

    @classmethod
    def for_model(cls, model_file: Path, chosen: Path | None = None) -> "Workspace":
        """Where a model's runs go: beside its file, unless the user chose a folder."""
        root = (chosen or model_file.parent / _FOLDER).absolute()
        nearest = next(folder for folder in (root, *root.parents) if os.path.lexists(folder))
        if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
            cause = f"{nearest} is not a folder that can be written to."
            raise refusal(str(root), "", cause, "Choose another with --workspace.")
        return cls(root)

    @classmethod
    def existing(cls, chosen: Path | None = None) -> "Workspace":
        """The workspace at, or just inside, the folder given or the current one."""
        folder = (chosen or Path()).absolute()
        for root in (folder / _FOLDER, folder):
            if cls(root).runs.is_dir():
                return cls(root)
        raise refusal(
            str(folder), "", "there is no workspace here.", "Name one with --workspace, or run a model first."
        )

    @property
    def warehouse(self) -> Path:
        return self.root / "warehouse.duckdb"

    @property
    def runs(self) -> Path:
        return self.root / "runs"

    @property
    def studies(self) -> Path:
        return self.root / "studies"

    @property
    def reports(self) -> Path:
        return self.root / "reports"

    @property
    def snapshots(self) -> Path:
        return self.root / "snapshots"

    @property
    def unfinished(self) -> Path:
        """Run files that are being written. Only the holder of the run lock touches them."""
        return self.root / ".unfinished"

    def run_file(self, run_id: str) -> Path:
        return self.runs / f"{run_id}.duckdb"

    @contextmanager
    def lock(
        self, name: str, on_wait: Callable[[], None] = lambda: None, wait: bool = True
    ) -> Iterator[None]:
        """Hold a lock, which the system frees however we end. If it is taken, wait or raise Timeout."""
        self.root.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.root / f".{name}.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            if not wait:
                raise
            on_wait()
            lock.acquire()
        try:
            yield
        finally:
            lock.release()


def database_files(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob("*.duckdb") if not path.name.startswith("."))


def log_of(database: Path) -> Path:
    """DuckDB's write-ahead log, which it applies to whatever file has the database's name."""
    return database.with_name(f"{database.name}.wal")


def seal(draft: Path, final: Path) -> None:
    """Give a closed file its final name, whole and read-only, so that no reader can lock others out."""
    draft.chmod(draft.stat().st_mode | stat.S_IWUSR)
    with draft.open("rb+") as file:
        os.fsync(file.fileno())
        mode = os.fstat(file.fileno()).st_mode
    final.parent.mkdir(exist_ok=True)
    log_of(final).unlink(missing_ok=True)
    if os.name == "nt" and final.exists():
        final.chmod(mode)
    draft.chmod(mode & ~(stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    draft.replace(final)
    # Windows cannot open a folder, and does not need this.
    with suppress(OSError):
        folder = os.open(final.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def discard(database: Path) -> None:
    """Remove a file and its log, unless the system keeps it for a reader."""
    for path in (database, log_of(database)):
        with suppress(OSError):
            if os.name == "nt":
                path.chmod(stat.S_IWRITE)
            path.unlink()
