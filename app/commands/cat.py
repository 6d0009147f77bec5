"""`layercap cat`: the average loss and exceedance curves of a catastrophe table."""

import math
import re
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from layercap.output import Format, FormatOption, print_findings, print_json, print_rows, say
from layercap.schemas.errors import InputError, Problem, refusal
from layercap.schemas.findings import Findings

if TYPE_CHECKING:
    from layercap.tasks.aggregate.catalogue_curves import Summary
    from layercap.tasks.load.catalogue import Catalogue

# Beyond this, the rounding of a transform is no longer small beside the chance it looks for.
_LONGEST_RETURN_PERIOD = 1e7
# The readers name model keys under this section, and `_in_flags` turns those into this command's flags.
_SECTION = "cat"
_CURVES = ("oep", "aep", "oep_tvar", "aep_tvar")


class SampleType(StrEnum):
    sampled = "sampled"
    analytical = "analytical"


def cat(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An event, year or period loss table.")],
    years: Annotated[int | None, typer.Option(help="The catalogue's length, quiet years included.")] = None,
    samples: Annotated[int | None, typer.Option(help="The number of samples of each period.")] = None,
    return_periods: Annotated[
        str, typer.Option(help="In years, with commas between.")
    ] = "10,25,50,100,200,250,500,1000",
    sample_type: Annotated[
        SampleType | None, typer.Option(help="Which of Oasis's losses to use. Default: sampled.")
    ] = None,
    line: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Keep only this line, summary id or column. May be repeated."),
    ] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=HEADING", help="Say what a column holds, as in loss=GrossLoss."),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(metavar="HEADING=VALUE", help="Keep only the rows with this value. May be repeated."),
    ] = None,
    means_only: Annotated[
        bool, typer.Option("--means-only", help="Leave out an event table's secondary uncertainty.")
    ] = False,
    occurrences: Annotated[
        str | None, typer.Option(metavar="FILE", help="Events and their periods, for a table with no rates.")
    ] = None,
    period_weights: Annotated[str | None, typer.Option(metavar="FILE", help="Each period's weight.")] = None,
    sheet: Annotated[str | None, typer.Option(help="The workbook's sheet.")] = None,
    encoding: Annotated[str | None, typer.Option(help="A text file's encoding, such as cp1252.")] = None,
    decimal: Annotated[str | None, typer.Option(help="The decimal mark: . or ,")] = None,
    date_order: Annotated[str | None, typer.Option(help="day_first or month_first.")] = None,
    output: FormatOption = Format.table,
) -> None:
    """Average loss and exceedance curves of a catastrophe table."""
    from layercap.tasks.aggregate.catalogue_curves import summarise

    wanted = _return_periods(return_periods)
    selected: dict[str, list[str]] = {}
    for heading, value in _pairs(select, "--select", "PERSPCODE=GR"):
        selected.setdefault(heading, []).append(value)
    findings = Findings()
    settings = {
        "years": years,
        "samples": samples,
        "sample_type": sample_type and sample_type.value,
        "line": {name: name for name in line} if line else None,
        "columns": dict(_pairs(column, "--column", "loss=GrossLoss")),
        "select": selected,
        "secondary_uncertainty": False if means_only else None,
        "occurrences": occurrences,
        "period_weights": period_weights,
        "sheet": sheet,
        "encoding": encoding,
        "decimal": decimal,
        "date_order": date_order,
    }
    table = _read(file, settings, findings)
    summary = summarise(table, wanted)
    if beyond := [_label(point.return_period) for point in summary.points if math.isnan(point.aep)]:
        findings.warn(f"The catalogue is too short to give a loss at {', '.join(beyond)} years.")
    if table.layout.startswith("yearly totals"):
        findings.warn("The table has no event column, so its rows are yearly totals and give no OEP.")
    for key, value, reason in findings.defaults:
        say(f"Assumed: {key.removeprefix(f'{_SECTION}.')} = {value}. {reason}")
    findings.warnings[:] = [found._replace(message=_in_flags(found.message)) for found in findings.warnings]
    print_findings(findings)
    _print(table, summary, output)


def _return_periods(text: str) -> list[float]:
    try:
        years = [float(part) for part in text.split(",")]
    except ValueError:
        years = []
    if not years or not all(1 <= value <= _LONGEST_RETURN_PERIOD for value in years):
        cause = f'"{text}" is not a list of years from 1 to {_LONGEST_RETURN_PERIOD:,.0f}.'
        raise refusal("--return-periods", "", cause, "Write it like 10,100,250.")
    return sorted(set(years))


def _pairs(given: list[str] | None, flag: str, example: str) -> list[tuple[str, str]]:
    pairs = [text.partition("=") for text in given or []]
    for name, equals, _ in pairs:
        if not equals:
            raise refusal(flag, "", f'"{name}" has no equals sign.', f"Write it like {example}.")
    return [(name.strip(), value.strip()) for name, _, value in pairs]


def _read(file: Path, settings: dict[str, Any], findings: Findings) -> "Catalogue":
    from pydantic import ValidationError

    from layercap.schemas.model.catastrophes import CatalogueReading
    from layercap.tasks.load.catalogue_columns import Request
    from layercap.tasks.load.catalogue_file import read_catalogue
    from layercap.tasks.load.source import read_source

    try:
        spec = CatalogueReading.model_validate(settings)
        request = Request(spec, _SECTION, lambda path: read_source(Path(path)), findings)
        return read_catalogue(read_source(file), request)
    except ValidationError as failure:
        problems = [
            Problem(f"`{_SECTION}.{e['loc'][0]}`", "", f"{e['input']!r} is not allowed.", f"{e['msg']}.")
            for e in failure.errors()
        ]
    except InputError as error:
        problems = list(error.problems)
    raise InputError(
        *(
            replace(p, file=_in_flags(p.file), cause=_in_flags(p.cause), remedy=_in_flags(p.remedy))
            for p in problems
        )
    )


def _in_flags(message: str) -> str:
    message = message.replace(f"set `{_SECTION}.secondary_uncertainty` to false", "add --means-only")
    message = message.replace(f"`{_SECTION}.secondary_uncertainty`", "--means-only")
    message = message.replace(f"`{_SECTION}.select`", "--select HEADING=VALUE")
    message = re.sub(rf"`{_SECTION}\.columns\.(\w+)[^`]*`", r"--column \1=HEADING", message)
    return re.sub(rf"`{_SECTION}\.(\w+)`", lambda key: f"--{key[1].replace('_', '-')}", message)


def _label(years: float) -> str:
    return f"{years:.15g}"


def _print(table: "Catalogue", summary: "Summary", output: Format) -> None:
    by_line = dict(zip(table.lines, table.average_loss, strict=True))
    points = [point._asdict() for point in summary.points]
    if output is Format.json:
        curves = {name: {_label(row["return_period"]): row[name] for row in points} for name in _CURVES}
        print_json({"aal": summary.aal, **curves, "sd": summary.sd, "aal_by_line": by_line})
    elif output is Format.csv:
        print_rows([{**row, "aal": summary.aal, "sd": summary.sd} for row in points], output)
    else:
        amount = ",.0f" if summary.aal >= 1000 else ",.6g"
        print(_description(table))
        print(f"Average annual loss {summary.aal:{amount}}, standard deviation {summary.sd:{amount}}\n")
        print_rows(points, output, formats={"return_period": ",.15g"})
        if len(by_line) > 1:
            print()
            print_rows([{"line": name, "aal": aal} for name, aal in by_line.items()], output)


def _description(table: "Catalogue") -> str:
    from layercap.tasks.load.catalogue import EventTable

    if isinstance(table, EventTable):
        size = f"{len(table.rate):,} events, {table.rate.sum():.4g} a year"
    else:
        size = f"{table.periods:,} years" + (f" of {table.samples:,} samples" if table.samples > 1 else "")
        size += f", {table.probability.sum():.1%} with a loss"
    return f"Read as {table.layout}: {size}"
