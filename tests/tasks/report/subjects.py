"""Runs to report on, valued in this process."""

from datetime import datetime
from importlib.resources import files
from pathlib import Path

from layercap.schemas.tables.runs import RUNS
from layercap.tasks.evaluation import evaluate_inputs
from layercap.tasks.load.project import Project
from layercap.tasks.load.record import record_of
from layercap.tasks.load.stage import load_inputs

EXAMPLE = Path(str(files("layercap") / "example" / "model.toml"))


def tables_of(model_file, **arguments):
    """What a run's file would hold."""
    project = Project.at(model_file, **arguments)
    inputs = load_inputs(project)
    header, record = record_of(project, inputs)
    results = evaluate_inputs(inputs)
    stamp = {"status": "completed", "started_at": datetime(2008, 1, 15, 6), "has_scenarios": False}
    runs = RUNS.frame([header | stamp | {"layercap_version": "1.0.0", "format_version": 1}])
    tables = {name: results[name] for name in results if name != "scenarios"}
    return tables | {table.name: frame for table, frame in record.items()} | {"runs": runs}
