"""Runs to report on, valued in this process."""

import json
from dataclasses import replace
from datetime import datetime
from functools import cache
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from layercap.schemas.tables.runs import RUNS
from layercap.tasks.evaluation import evaluate_inputs
from layercap.tasks.explain.case import Case
from layercap.tasks.explain.named import settle_stresses
from layercap.tasks.explain.sensitivities import moves
from layercap.tasks.explain.stage import explain_run, stored_end
from layercap.tasks.explain.stress import stress_study
from layercap.tasks.load.project import Project
from layercap.tasks.load.record import record_of
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.pool import InProcess
from layercap.tasks.report.subject import Subject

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


FORMULA, MARKUP, MATHS, JAPANESE = "=1+1", '<b>x" id="summary', "$x^2$ & _x0041_", "火災保険・地震"
RICH_TEXT = "<r><t>y</t></r>"
LONG = "Commercial multi-peril and allied lines, written through the north-eastern branch, " * 2 + "part 2"


def line(premium=1000, **keys):
    plan = {"premium": premium, "expense_ratio": 0.3, "loss_ratio": 0.62, "loss_ratio_cv": 0.15}
    return plan | {"payout": [0.6, 0.4]} | keys


def reserve(booked, cv=0.2):
    return {"reserve": {"booked": booked, "mean": booked, "cv": cv}}


def peril(name, on):
    severity = {"kind": "pareto", "minimum": 300, "shape": 1.3, "cap": 20_000}
    return {"name": name, "line": on, "frequency": 0.3, "severity": severity}


MODELS = {
    "one_line": {"name": "Solo", "lines": {"motor": line()}},
    "run_off": {
        "name": "Closed",
        "currency": "GBP",
        "surplus": 300,
        "capital": {"measure": "epd", "epd_ratio": 0.002},
        "lines": {"a": {"payout": [0.5, 0.5], **reserve(1000, 0.4)}, "b": {"payout": [1.0], **reserve(500)}},
    },
    "names": {
        "name": f"</title>{MARKUP}",
        "currency": "<i>¥",
        "unit": 1_000_000,
        "surplus": 9000,
        "capital": {"measure": "tvar", "level": 0.99, "extra_methods": ["standalone_var", "incremental"]},
        "dependence": {
            "between_lines": 0,
            "within_line": 0,
            "pairs": [[f"{MATHS}.attritional", f"{LONG}.attritional", -0.9]],
        },
        "lines": {
            FORMULA: line(loss_ratio=0.4, groups={MARKUP: FORMULA}),
            MARKUP: line(loss_ratio=3, **reserve(800)),
            MATHS: line(300),
            JAPANESE: line(2000, loss_ratio=0.4),
            RICH_TEXT: line(10, loss_ratio=0.1, loss_ratio_cv=0.02),
            LONG: line(9000, loss_ratio_cv=0.3),
        },
        "catastrophes": [peril(FORMULA, JAPANESE), peril(MARKUP, FORMULA)],
        "treaties": [{"name": FORMULA, "kind": "quota_share", "lines": [JAPANESE], "share": 0.5}],
    },
    "rich": {
        "name": "Rich",
        "surplus": 1e6,
        "unit": 250,
        "lines": {"a": line(loss_ratio=0.2), "b": line(loss_ratio=0.1)},
    },
    "hundred": {
        "name": "Hundred",
        "currency": "EUR",
        "unit": 1000,
        "surplus": 120_000,
        "capital": {"horizon": "one_year"},
        "lines": {
            f"line {n}": (line(50 * n, loss_ratio=0.55 + n % 7 / 30) if n % 4 == 0 else {"payout": [1.0]})
            | reserve(20 * n)
            for n in range(1, 101)
        },
    },
}


def written(folder, keys):
    """The keys as a model file."""

    def toml(value):
        if isinstance(value, dict):
            return "{" + ", ".join(f"{toml(key)} = {toml(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list):
            return "[" + ", ".join(map(toml, value)) + "]"
        return json.dumps(value, ensure_ascii=False)

    path = folder / "model.toml"
    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in keys.items()), encoding="utf-8")
    return path


@cache
def example():
    """The example at 2007Q4, with its change since 2006Q4 and a stress study."""
    earlier, later = (tables_of(EXAMPLE, valuation=quarter, years=30_000) for quarter in ("2006Q4", "2007Q4"))
    run = stored_end("2007Q4-b", later)
    named = settle_stresses(Project.at(EXAMPLE), Case.of(run.inputs), run.inputs.model.stresses, "model.toml")
    # Two assumptions fill the section, in a fraction of the time that all of them take.
    few = [
        move for move in moves(Case.of(run.inputs), 0.1) if move.assumption in ("reserve_cv", "loss_ratio")
    ]
    with patch("layercap.tasks.explain.stress.moves", return_value=few):
        study = stress_study(run, (named[0], []), 0.1, InProcess(), years=1000)
    walk = explain_run(run, ("2006Q4-a", earlier), InProcess())
    return Subject(run.run_id, later | walk.named, earlier, study.named)


@cache
def awkward(name):
    overrides = {"returns.hurdle": 0.1} if name == "names" else {}
    with TemporaryDirectory() as folder:
        tables = tables_of(
            written(Path(folder), MODELS[name]), years=2000, valuation="2024Q2", overrides=overrides
        )
    return Subject(f"2024Q2-{name}", tables)


def changed(subject, table, **columns):
    """The subject with some columns of one table replaced."""
    return replace(subject, tables=subject.tables | {table: subject[table].assign(**columns)})
