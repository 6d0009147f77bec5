"""What a run keeps of its inputs, and how its project comes back from that record alone."""

import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import PurePath
from typing import Any

import pandas as pd

from layercap.schemas.model import Model
from layercap.schemas.table import Table
from layercap.schemas.tables.runs import INPUT_FILES, MODELS, RUNS
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.project import Project
from layercap.tasks.load.source import Source
from layercap.tasks.outcome import Tables

_LIBRARIES = (
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "duckdb",
    "pandera",
    "pydantic",
    "python-calamine",
    "charset-normalizer",
    "dask",
    "distributed",
    "prefect",
)


def library_versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {name: version(name) for name in _LIBRARIES}


def record_of(project: Project, inputs: Inputs) -> tuple[dict[str, Any], dict[Table, pd.DataFrame]]:
    """The columns of `runs` that the inputs settle, and the tables that hold the inputs themselves."""
    model = inputs.model
    files = [("model", PurePath(project.model.name).name, _bytes(project.model))]
    files += [("data", path, _bytes(source)) for path, source in inputs.sources.items()]
    arguments = {"valuation": project.valuation, "years": project.years, "seed": project.seed}
    header = {
        "model": model.name,
        "valuation": str(inputs.valuation),
        "what_if": bool(project.overrides),
        "years": model.simulation.years,
        "seed": model.simulation.seed,
        "currency": model.currency,
        "unit": model.unit,
        "overrides": json.dumps(dict(project.overrides)),
        "arguments": json.dumps({name: value for name, value in arguments.items() if value is not None}),
        "input_hashes": json.dumps({path: hashlib.sha256(content).hexdigest() for _, path, content in files}),
        "library_versions": json.dumps(library_versions()),
    }
    # The schedule changes no result, and its webhook's address is no business of the warehouse's readers.
    documents = {
        "stated": model.model_dump_json(exclude={"schedule"}, exclude_unset=True, by_alias=True),
        "resolved": model.model_dump_json(exclude={"schedule"}, by_alias=True),
    }
    contents = INPUT_FILES.frame(pd.DataFrame(files, columns=["role", "path", "content"]))
    return header, {MODELS: MODELS.frame([documents]), INPUT_FILES: contents}


def _bytes(source: Source) -> bytes:
    if not isinstance(source.content, bytes):
        raise TypeError(f"{source.name} is not a file, so a run cannot store it.")
    return source.content


def stored_project(tables: Tables) -> Project:
    """The project that a stored run valued. It reads nothing from disk."""
    header = tables[RUNS.name].iloc[0]
    files = tables[INPUT_FILES.name]
    model = files[files["role"] == "model"].iloc[0]
    data = files[files["role"] == "data"]
    arguments = json.loads(header["arguments"])
    if stored_model(tables).triangles is None:
        # With no diagonal to go by, the default valuation depends on the day of the run.
        arguments["valuation"] = header["valuation"]
    return Project(
        Source(model["path"], model["content"]),
        None,
        dict(zip(data["path"], data["content"], strict=True)),
        overrides=json.loads(header["overrides"]),
        **arguments,
    )


def stored_model(tables: Tables) -> Model:
    """A stored run's model, without reading its data files again."""
    return Model.model_validate(json.loads(tables[MODELS.name]["stated"].iloc[0]))
