"""Reads a table of scenarios: a column of losses for each unit, and perhaps their probabilities."""

from typing import NamedTuple

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import Reading
from layercap.tasks.arrays import Floats
from layercap.tasks.load.source import Source
from layercap.tasks.load.table_file import FileTable, read_table

_NAMES = {
    "probability": ["prob", "weight", "probabilities"],
    "scenario": ["year", "trial", "sim", "simulation", "iteration", "id", "index", "scenario id", "sim id"],
    "total": ["grand total", "sum"],
}
# Probabilities are typed rounded, so thirds may add to 0.999999.
_ROUNDING = 1e-5


class ScenarioTable(NamedTuple):
    units: tuple[str, ...]
    # Units by scenarios.
    losses: Floats
    probability: Floats | None


def read_scenarios(source: Source, reading: Reading, findings: Findings) -> ScenarioTable:
    table = read_table(source, reading, findings, _NAMES)
    problems = Problems()
    labels = [column for column in table.others if _is_label(table, column)]
    for column in [*labels, *([table.found["scenario"]] if "scenario" in table else [])]:
        findings.set_aside(
            table.file, table.place(None, column), "The column labels the scenarios.", len(table)
        )
    columns = [column for column in table.others if column not in labels]
    units = tuple(table.header[column] for column in columns)
    for column, unit in zip(columns, units, strict=True):
        if not unit:
            problems.add(table.file, table.place(None, column), "it has no heading.", "Name the unit.")
        elif units.count(unit) > 1:
            problems.add(table.file, table.place(None, column), "two columns have this name.", "Rename one.")
    if not units:
        problems.add(table.file, table.place(), "there are no losses.", "Add a column for each unit.")
    losses, probability = np.zeros((len(units), len(table))), None
    for row, column in enumerate(columns):
        with problems.gather():
            losses[row] = table.numbers(column, required=True)
            table.check(np.abs(losses[row]) > 1e20, column, "is too large.", "Give losses in a larger unit.")
    with problems.gather():
        probability = _probabilities(table)
    problems.raise_any()
    if "total" in table:
        # Each figure may have been rounded to a whole number, or to a few digits.
        slack = len(units) * (0.5 if not (losses % 1).any() else 0) + 1e-3 * np.abs(losses).sum(axis=0)
        wrong = np.abs(table.numbers("total", required=True) - losses.sum(axis=0)) > slack
        table.check(
            wrong, "total", "is not the sum of the units.", "Correct it, or rename it if it is a unit."
        )
        findings.set_aside(table.file, table.place(None, "total"), "The column is a total.", len(table))
    return ScenarioTable(units, losses, probability)


def _is_label(table: FileTable, column: int) -> bool:
    """An unnamed first column, as pandas writes, or one with words and not a single digit."""
    if not table.header[column]:
        return column == 0
    cells = table.cells(column)
    if not cells.is_text or not table.parsed(column).wrong.any():
        return False
    return not any(
        character.isdigit() or character == "#" for text in cells.distinct()[0] for character in text
    )


def _probabilities(table: FileTable) -> Floats | None:
    if "probability" not in table:
        return None
    probability = table.numbers("probability", required=True)
    table.check(
        (probability < 0) | (probability > 1), "probability", "is not between 0 and 1.", "Write 5% as 0.05."
    )
    total = float(probability.sum())
    if abs(total - 1) > _ROUNDING:
        raise refusal(
            table.file,
            table.place(None, "probability"),
            f"the probabilities add to {total:.6g}, not 1.",
            "Correct them, or add a row of zero losses for the chance that is left.",
        )
    return probability / total
