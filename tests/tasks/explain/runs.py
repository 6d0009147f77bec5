"""Runs made without the flow: in memory, or stored in a workspace."""

from functools import cache
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path

import pandas as pd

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
    "surplus": 400,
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


# Paid and incurred by age, and premium.
HISTORY = {
    2003: ([400, 600, 680, 700, 705], [720, 715, 712, 710, 709], 1000),
    2004: ([420, 650, 720, 745], [760, 770, 765, 760], 1050),
    2005: ([380, 560, 650], [690, 700, 705], 1020),
    2006: ([450, 690], [800, 830], 1100),
    2007: ([430], [790], 1120),
}


def triangles(*lines, scale=1):
    rows = [
        (line, origin, 12 * age, scale * paid, scale * incurred, scale * premium)
        for line in lines
        for origin, (payments, estimates, premium) in HISTORY.items()
        for age, (paid, incurred) in enumerate(zip(payments, estimates, strict=True), 1)
    ]
    return {"t.csv": pd.DataFrame(rows, columns=["line", "origin", "age", "paid", "incurred", "premium"])}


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


@cache
def small_run():
    return run_of(project())
