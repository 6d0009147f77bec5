"""What the user asked to value: a model file, where its data is, and this run's changes to it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from layercap.schemas.errors import refusal
from layercap.tasks.load.source import Source, read_source


@dataclass(frozen=True, eq=False)
class Project:
    # The model file's bytes or, from Python, a dictionary of the same keys.
    model: Source
    # Where the model's paths start from. None when every file is in `given`, as in a stored run.
    folder: Path | None
    # Content that stands in for files, by path.
    given: Mapping[str, object] = field(default_factory=dict)
    valuation: str | None = None
    years: int | None = None
    seed: int | None = None
    # Dotted keys and their values. Any of these makes the run a what-if.
    overrides: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def at(cls, path: Path, **changes: Any) -> "Project":
        return cls(read_source(path), path.absolute().parent, **changes)

    def source(self, path: str) -> Source:
        if path in self.given:
            return Source(path, self.given[path])
        if self.folder is None:
            raise refusal(path, "", "the run did not store this file.", "Name only files that the run read.")
        return read_source(self.folder / Path(path).expanduser(), path)
