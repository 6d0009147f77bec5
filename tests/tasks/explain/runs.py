"""Runs made without the flow: in memory, or stored in a workspace."""

from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

from layercap.schemas.tables import TABLES
from layercap.tasks.evaluation import evaluate_inputs
from layercap.tasks.explain.hybrid import End
from layercap.tasks.load.project import Project
from layercap.tasks.load.record import library_versions, record_of
from layercap.tasks.load.source import Source
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.pool import InProcess
from layercap.warehouse.open_run import OpenRun, sole_writer

EXAMPLE = Path(str(files("layercap") / "example" / "model.toml"))
TODAY = {"layercap": version("layercap"), **library_versions()}
YEARS = 4000

SMALL = {
    "name": "Small",
    "valuation": "2007Q4",
    "surplus": 900,
    "lines": {
        "motor": {
            "premium": 1000,
            "expense_ratio": 0.25,
            "loss_ratio": 0.7,
            "loss_ratio_cv": 0.1,
            "payout": [0.6, 0.4],
            "reserve": {"booked": 800, "cv": 0.15},
        },
        "home": {
            "premium": 500,
            "expense_ratio": 0.3,
            "loss_ratio": 0.4,
            "loss_ratio_cv": 0.2,
            "payout": [1.0],
        },
    },
    "catastrophes": [
        {
            "name": "storm",
            "line": "home",
            "frequency": 0.2,
            "severity": {"kind": "pareto", "minimum": 100, "shape": 1.5, "cap": 3000},
        }
    ],
    "treaties": [
        {
            "name": "cover",
            "kind": "excess_of_loss",
            "lines": ["home"],
            "attachment": 200,
            "limit": 500,
            "premium": 30,
            "reinstatements": [1.0],
        }
    ],
    "investments": {"expected_return": 0.05, "volatility": 0.04},
}


class Counting(InProcess):
    """Counts valuations, each of which is two passes over the years."""

    passes = 0

    def map(self, function, shared, items):
        self.passes += 1
        return super().map(function, shared, items)

    @property
    def valuations(self):
        return self.passes / 2


def project(overrides=None, model=SMALL, given=None, **arguments):
    arguments = {"years": YEARS, **arguments}
    return Project(Source("model", model), None, given or {}, overrides=overrides or {}, **arguments)


def run_of(valued, run_id="a run"):
    inputs = load_inputs(valued)
    return End(run_id, inputs, evaluate_inputs(inputs), TODAY)


def store(workspace, valued, then=lambda run, inputs: None):
    """`then` is called on the open run, once every stage up to returns is stored."""
    run = run_of(valued)
    with sole_writer(workspace):
        opened = OpenRun.begin(workspace, *record_of(valued, run.inputs))
        opened.store(
            "all", lambda: {TABLES[name]: run.tables[name] for name in set(run.tables) - {"scenarios"}}
        )
        then(opened, run.inputs)
        return opened.complete()
