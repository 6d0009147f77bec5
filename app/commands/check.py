import textwrap
from pathlib import Path
from typing import Annotated

import typer

from layercap.output import Format, FormatOption, print_findings, print_json, print_rows, say
from layercap.schemas.findings import Findings

_TITLES = {
    "model": "Model",
    "triangles": "Triangles: totals on the latest diagonal, and premium of all origins",
    "reserves": "Reserves",
    "plan": "The next twelve months",
    "catastrophes": "Catastrophes",
    "treaties": "Treaties",
}
_FORMATS = dict.fromkeys(("cv", "expense_ratio", "loss_ratio", "loss_ratio_cv"), ".1%") | dict.fromkeys(
    ("unit", "years"), ",.10g"
)
_LONGEST_VALUE = 60
_WIDTH = 100


def check(
    model: Annotated[Path, typer.Argument(metavar="MODEL", help="The model file.")],
    valuation: Annotated[str | None, typer.Option(metavar="QUARTER", help="Such as 2007Q4.")] = None,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Change a model key.")
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Validate a model and its files, and show what was understood. Nothing is simulated or stored."""
    from layercap.tasks.evaluation import preflight
    from layercap.tasks.explain.case import Case
    from layercap.tasks.explain.named import settle_stresses
    from layercap.tasks.load.model_file import parse_overrides
    from layercap.tasks.load.project import Project
    from layercap.tasks.report.understood import understood

    project = Project.at(model, valuation=valuation, overrides=parse_overrides(settings or []))
    inputs, findings = preflight(project)
    if inputs.model.stresses:
        settle_stresses(project, Case.of(inputs), inputs.model.stresses, inputs.file)
    sections = understood(inputs, findings)
    if output is Format.json:
        print_json(sections)
    elif output is Format.csv:
        cells = (
            {"section": name, "row": number, "field": field, "value": value}
            for name, rows in sections.items()
            for number, row in enumerate(rows, start=1)
            for field, value in row.items()
        )
        print_rows(list(cells), output)
    else:
        for name, title in _TITLES.items():
            if rows := sections[name]:
                filled = [field for field in rows[0] if any(row[field] is not None for row in rows)]
                print_rows([{field: row[field] for field in filled} for row in rows], output, title, _FORMATS)
                print()
    if output is Format.table:
        _print_defaults(findings)
    print_findings(findings)
    say(f"{model} is ready to run.")


def _print_defaults(findings: Findings) -> None:
    by_reason: dict[str, list[str]] = {}
    for key, value, reason in dict.fromkeys(findings.defaults):
        shown = textwrap.shorten(value, _LONGEST_VALUE, placeholder=" ...")
        by_reason.setdefault(reason.rstrip("."), []).append(f"{key} = {shown}")
    print("Defaults applied")
    for reason, settings in by_reason.items():
        print(f"  {reason[:1].upper()}{reason[1:]}:")
        row = settings[0]
        for setting in settings[1:]:
            if len(row) + len(setting) > _WIDTH:
                print(f"    {row};")
                row = setting
            else:
                row = f"{row}; {setting}"
        print(f"    {row}")
    print(flush=True)
