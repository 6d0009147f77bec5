"""Reads the quarterly history of premium and losses that Kneuer's allocation is fitted to."""

from collections import defaultdict

import numpy as np
import pandas as pd

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.schemas.model.section import LARGEST_AMOUNT
from layercap.schemas.quarter import Quarter
from layercap.tasks.load.grid import quoted
from layercap.tasks.load.source import OpenFile
from layercap.tasks.load.table_file import FileTable, read_table

_NAMES = {
    "line": ["lob", "line of business", "class"],
    "quarter": ["calendar quarter", "period", "date"],
    "premium": ["earned premium", "net earned premium", "premium earned"],
    "loss": ["losses", "incurred", "incurred loss", "incurred losses", "losses incurred"],
}
_FAULTS_QUOTED = 5

# The table's row for each line and quarter.
_Rows = dict[str, dict[Quarter, int]]


def load_history(model: Model, open_file: OpenFile, findings: Findings) -> pd.DataFrame | None:
    """`line`, `quarter`, `premium` and `loss` for the quarters that every line has; None if none is named."""
    settings = model.history
    if settings is None:
        return None
    table = read_table(open_file(settings.file), settings, findings, _NAMES, list(_NAMES), key="history")
    problems, amounts = Problems(), {}
    with problems.gather():
        lines = table.text("line", required=True)
    with problems.gather():
        quarters = table.quarters("quarter")
    for name in ("premium", "loss"):
        with problems.gather():
            values, scale = table.numbers(name, required=True), table.scale(model.unit)
            table.check(np.abs(values) > LARGEST_AMOUNT / scale, name, "is too large.", "Correct it.")
            amounts[name] = values * scale
    problems.raise_any()
    rows = _unbroken(table, lines, quarters)
    first, last = max(min(found) for found in rows.values()), min(max(found) for found in rows.values())
    if (count := max(last - first + 1, 0)) < settings.window:
        name, own = min(rows.items(), key=lambda item: len(item[1]))
        raise refusal(
            table.file,
            "",
            f"the lines have {count} quarters in common, and the regression needs {settings.window}. "
            f"The shortest, {quoted(name)}, runs from {min(own)} to {max(own)}.",
            "Check its spelling, add quarters or leave it out, or lower `history.window`.",
        )
    kept = [rows[line][first.shifted(k)] for line in sorted(rows) for k in range(count)]
    if len(kept) < len(table):
        place = f"quarters outside {first} to {last}"
        findings.set_aside(table.file, place, "Not every line has them.", len(table) - len(kept))
    return pd.DataFrame(
        {
            "line": [lines[row] for row in kept],
            "quarter": [str(quarters[row]) for row in kept],
            **{name: values[kept] for name, values in amounts.items()},
        }
    )


def _unbroken(table: FileTable, lines: list[str], quarters: list[Quarter]) -> _Rows:
    rows: _Rows = defaultdict(dict)
    repeated = np.array(
        [rows[line].setdefault(quarters[row], row) != row for row, line in enumerate(lines)], dtype=bool
    )
    problems = Problems()
    with problems.gather():
        table.check(repeated, "quarter", "is given twice for this line.", "Keep one row, with the total.")
    gaps = [
        (line, quarter.shifted(1))
        for line, found in rows.items()
        for quarter in sorted(found)[:-1]
        if quarter.shifted(1) not in found
    ]
    for line, quarter in gaps[:_FAULTS_QUOTED]:
        problems.add(
            table.file, f"line {quoted(line)}", f"there is no row for {quarter}.", "Give every quarter."
        )
    problems.raise_any()
    return rows
