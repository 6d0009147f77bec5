"""Printing: results go to standard output, all else to standard error. Users' text is never markup."""

import csv
import json
import math
import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from layercap.schemas.findings import Findings

Rows = Sequence[Mapping[str, Any]]
_UNBOUNDED = 100_000


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


FormatOption = Annotated[Format, typer.Option("--format", help="How to print the results.")]


def say(message: str) -> None:
    """A message that is not a result."""
    print(message, file=sys.stderr)


def print_findings(findings: Findings) -> None:
    for line, message in dict.fromkeys(findings.warnings):
        say(f"Warning: {line}: {message}" if line else f"Warning: {message}")
    for file, place, _, reason in dict.fromkeys(findings.cells_set_aside):
        say(f"Set aside: {', '.join(part for part in (file, place) if part)}: {reason}")


def print_rows(
    rows: Rows, output: Format, title: str | None = None, formats: Mapping[str, str] | None = None
) -> None:
    """Rows in the chosen format. `formats` gives a column's format spec in a table, such as ".1%"."""
    if output is Format.json:
        print_json(rows)
    elif output is Format.csv:
        print_csv(list(rows[0]) if rows else [], (row.values() for row in rows))
    else:
        print_table(list(rows[0]) if rows else [], [list(row.values()) for row in rows], title, formats)


def print_json(value: object) -> None:
    print(json.dumps(_plain(value), indent=2, default=str, allow_nan=False))


def print_csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_inert, header))
    writer.writerows([_inert(_plain(value)) for value in row] for row in rows)


def print_table(
    header: Sequence[str],
    rows: Sequence[Sequence[Any]],
    title: str | None = None,
    formats: Mapping[str, str] | None = None,
) -> None:
    cells = [[_plain(value) for value in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    writers = []
    for index, name in enumerate(header):
        values = [row[index] for row in cells if row[index] is not None]
        numeric = bool(values) and all(type(value) in (int, float) for value in values)
        table.add_column(Text(name), justify="right" if numeric else "left")
        writers.append(_writer(values, (formats or {}).get(name)) if numeric else str)
    for row in cells:
        table.add_row(*(Text("" if v is None else write(v)) for write, v in zip(writers, row, strict=True)))
    if title:
        print(title)
    # A table squeezed to the terminal would cut digits off its figures.
    Console(width=_UNBOUNDED, highlight=False).print(table)


def _writer(values: Sequence[float], spec: str | None) -> Callable[[Any], str]:
    """One format for a whole column, with five figures in its largest value."""
    if spec is None and all(isinstance(value, int) for value in values):
        return str
    if spec is None:
        largest = max(abs(value) for value in values)
        spec = f"z,.{max(0, 4 - math.floor(math.log10(largest))) if largest else 0}f"
    return lambda value: format(value, spec)


def _plain(value: Any) -> Any:
    """Built-in types in place of NumPy's and pandas', and None for whatever is not a finite value."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if type(value).__name__ in ("NAType", "NaTType") or (
        isinstance(value, float) and not math.isfinite(value)
    ):
        return None
    return value


def _inert(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    return (
        f"'{value}"
        if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t", "\r"))
        else value
    )
