from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from layercap.commands.studying import (
    StudyWorkersOption,
    YearsOption,
    amount_format,
    amounts_in,
    keep_study,
    study_pool,
)
from layercap.options import RunArgument, SchedulerOption, WorkspaceOption
from layercap.output import Format, FormatOption, print_findings, print_json, print_rows, print_table, say
from layercap.schemas.errors import InputError, Problem, refusal

if TYPE_CHECKING:
    import pandas as pd

    from layercap.tasks.explain.hybrid import End
    from layercap.tasks.explain.named import Event, Variant
    from layercap.tasks.outcome import Tables
    from layercap.warehouse.run_file import StoredRun
    from layercap.warehouse.workspace import Workspace

_EFFECTS = {
    "economic_capital_change": "economic capital",
    "economic_capital_change_se": "standard error",
    "risk_capital_change": "risk capital",
    "raroc_change": "RAROC",
    "solvency_ratio": "solvency after",
}
_LOSSES = {
    "stress": "stress",
    "loss": "loss",
    "surplus_after": "surplus after",
    "solvency_ratio": "solvency after",
    "return_period": "return period",
    "own_return_period": "of these risks alone",
}
_RUIN = {"line": "line", "risk": "risk", "ruin_loss": "loss in those years", "share": "share of the excess"}
_FORMATS = {
    "rank": "d",
    "RAROC": "+z.1%",
    "solvency after": "z,.0%",
    "return period": ",.0f",
    "of these risks alone": ",.0f",
    "share of the excess": "z.1%",
}
_LARGEST_SHIFT = 0.5


def stress(
    run: RunArgument = None,
    workspace: WorkspaceOption = None,
    stresses: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take [[stresses]] from this file, in place of the run's own."),
    ] = None,
    shift: Annotated[float, typer.Option(metavar="F", help="The fraction that assumptions move by.")] = 0.1,
    years: YearsOption = None,
    workers: StudyWorkersOption = None,
    scheduler: SchedulerOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Test a run's sensitivities and stresses, store them as a study, and add them to its report."""
    from layercap.flows.progress import console_progress
    from layercap.tasks.explain.stage import stored_end
    from layercap.tasks.explain.stress import stress_study
    from layercap.warehouse.history import find_run
    from layercap.warehouse.workspace import Workspace

    if not 0 < shift <= _LARGEST_SHIFT:
        cause = f"{shift:g} is not above 0 and at most {_LARGEST_SHIFT}."
        raise refusal("--shift", "", cause, "Write 10% as 0.1.")
    place = Workspace.existing(workspace)
    stored = find_run(place, run)
    studied = stored_end(stored.run_id, stored.tables)
    named = _named(studied, stresses)
    with study_pool(stored, workers, scheduler) as pool, console_progress() as progress:
        outcome = stress_study(studied, named, shift, pool, progress, years)
    keep_study(place, "stress", stored, outcome)
    tables = outcome.named
    if output is Format.json:
        print_json({name: frame.to_dict("records") for name, frame in tables.items()})
    elif output is Format.csv:
        _print_together(tables["sensitivities"], tables["stresses"])
    else:
        _print_tables(tables, amounts_in(stored), amount_format(stored))
    print_findings(outcome.findings)
    _rewrite_report(place, stored)


def _named(run: End, file: Path | None) -> tuple[list[Event], list[Variant]]:
    from dataclasses import replace

    from layercap.tasks.explain.case import Case
    from layercap.tasks.explain.named import read_stresses, settle_stresses
    from layercap.tasks.load.record import stored_project
    from layercap.tasks.load.source import read_source

    project, base = stored_project(run.tables), Case.of(run.inputs)
    if file is not None:
        given = read_stresses(read_source(file), run.inputs.valuation)
        return settle_stresses(replace(project, folder=file.absolute().parent), base, given, str(file))
    try:
        return settle_stresses(project, base, run.inputs.model.stresses, run.inputs.file)
    except InputError as error:
        remedy = "Name the corrected model file with --stresses, which can also read files beside it."
        raise InputError(
            *error.problems, Problem("", "", "These are the run's stored stresses.", remedy)
        ) from None


def _print_together(sensitivities: pd.DataFrame, stresses: pd.DataFrame) -> None:
    import pandas as pd

    as_stresses = sensitivities.rename(columns={"assumption": "stress", "shift": "description"})
    both = pd.concat([stresses, as_stresses.assign(kind="sensitivity")])
    print_rows([dict(zip(both.columns, row, strict=True)) for row in both.to_numpy()], Format.csv)


def _print_tables(tables: Tables, unit: str, amounts: str) -> None:
    def show(title: str, rows: pd.DataFrame, headings: dict[str, str]) -> None:
        if len(rows):
            formats = dict.fromkeys(headings.values(), amounts) | _FORMATS
            print_table(list(headings.values()), rows[list(headings)].to_numpy().tolist(), title, formats)
            print()

    stresses, names = tables["stresses"], {"rank": "rank", "assumption": "assumption", "shift": "moved"}
    stated = stresses["kind"] == "loss"
    show(f"Sensitivities: changes from the run{unit}", tables["sensitivities"], names | _EFFECTS)
    names = {"kind": "kind", "stress": "stress"}
    show(f"Other models: changes from the run{unit}", stresses[~stated], names | _EFFECTS)
    show(f"Stated losses{unit}", stresses[stated], _LOSSES)
    for ruin in tables["reverse_stress"].to_dict("records"):
        title = f"Surplus is exhausted in {ruin['ruin_years']:,} of {ruin['years']:,} years{unit}"
        show(title, tables["reverse_stress_units"].sort_values("share", ascending=False), _RUIN)


def _rewrite_report(workspace: Workspace, run: StoredRun) -> None:
    from layercap.tasks.report.stage import write_reports
    from layercap.tasks.report.subject import Subject
    from layercap.warehouse.related import report_sources

    subject = Subject(*report_sources(workspace, run))
    try:
        written = write_reports(subject, workspace.reports)
    except OSError as error:
        say(f"The report could not be rewritten ({error.strerror}). `layercap report` tries again.")
        return
    say("\n".join([*written.notices, f"The report now includes it: {written.paths[0]}"]))
