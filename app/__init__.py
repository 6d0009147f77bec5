"""Economic capital for property-casualty insurers.

Dask workers import this package, so it loads nothing heavy until `evaluate` is called.
"""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from layercap.schemas.errors import InputError

if TYPE_CHECKING:
    from layercap.tasks.evaluation import Results

__all__ = ["InputError", "evaluate"]


def evaluate(
    model: str | PathLike[str] | Mapping[str, Any],
    *,
    valuation: str | None = None,
    years: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    files: Mapping[str, object] | None = None,
) -> Results:
    """Value a model in this process, with no Prefect and no storage, and return its tables by name.

    `model` is the path of a model file, or a dictionary of the same keys whose paths start from the
    working directory. `overrides` maps dotted keys to values, as `--set` does. `files` maps a path named
    in the model to a DataFrame, a `chainladder.Triangle` or bytes, to be read in that file's place.
    Raises `InputError` for bad input.
    """
    from layercap.schemas.tables import TABLES
    from layercap.tasks.evaluation import evaluate_inputs
    from layercap.tasks.load.project import Project
    from layercap.tasks.load.source import Source, read_source
    from layercap.tasks.load.stage import load_inputs

    if isinstance(model, Mapping):
        source, folder = Source("model", model), Path.cwd()
    else:
        source, folder = read_source(Path(model)), Path(model).absolute().parent
    project = Project(source, folder, files or {}, valuation, years, seed, overrides or {})
    results = evaluate_inputs(load_inputs(project))
    for name in results.keys() - {"scenarios"}:
        TABLES[name].validate(results[name])
    return results
