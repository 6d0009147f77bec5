"""A catastrophe table's losses and the lines they fall on: one column of them, or a column per line."""

import re
from dataclasses import dataclass

import numpy as np

from layercap.schemas.errors import Problems
from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.load.catalogue_columns import Request, amounts, listed, refused, sorted_labels
from layercap.tasks.load.grid import MOST_CELLS, folded
from layercap.tasks.load.table_file import FileTable

# The line of a table that is read on its own and names none, or too many to list.
WHOLE_TABLE = "all"
_MOST_LINES_LISTED = 100
# A heading with one of these words is likelier to be another view of the same loss, or no loss, than a line.
_NOT_A_LINE = re.compile(
    r"\b(total|sum|all|gross|net|ground|gu|ceded|retained|insured|economic|normali[sz]ed|avg|average|mean"
    r"|sd|std|dev|sigma|cv|variance|min|max|exposure|tiv|premium|id|no|code|count|category|magnitude|speed"
    r"|lat|latitude|lon|longitude|year|rate|weight|prob|unnamed|index)\b|^$"
)
_A_TOTAL = re.compile(r"(all|total)(lines|lobs?|risks)?|portfolio|combined")
_UNIT_IN_HEADING = re.compile(r"(?i)[(\[].*(000|thousand|million|billion|\b(k|m|mn|bn)\b).*[)\]]")


@dataclass(frozen=True, eq=False)
class Losses:
    """A label is the file's own name for a line: a column's heading, or a cell of the line column."""

    labels: list[str]
    lines: tuple[str, ...]
    line_of_label: Integers
    # Loss columns by rows, in the model's unit.
    amount: Floats
    # Column k of row r has the label numbered `label[r] + k`.
    label: Integers
    # What turned the file's amounts into the model's unit.
    scale: float
    wide: bool

    def by_line(self, table: FileTable, group: Integers, order: Integers) -> Floats:
        """Lines by groups of rows. Rows are added in `order`, so the file's order cannot affect rounding."""
        count = int(group.max()) + 1
        if len(self.lines) * count > MOST_CELLS:
            cause = f"{len(self.lines):,} lines by {count:,} events is above the limit of {MOST_CELLS:,}."
            raise refused(table, cause, "Put the losses on fewer lines.")
        total = np.zeros(len(self.lines) * count)
        for offset, column in enumerate(self.amount):
            np.add.at(total, (self.line_of_label[self.label + offset] * count + group)[order], column[order])
        return total.reshape(len(self.lines), count)


def read_losses(table: FileTable, request: Request) -> Losses:
    label = np.zeros(len(table), dtype=np.int64)
    wide = not any(name in table for name in ("loss", "line", "sd", "sd_independent", "maximum"))
    if wide:
        columns = _line_columns(table, request)
        labels, amount = list(columns), np.array(list(columns.values()))
    else:
        amount, labels = amounts(table, "loss")[None], [WHOLE_TABLE]
        if "line" in table:
            labels, label = sorted_labels(table, "line")
    targets = _targets(table, request, labels, named=wide or "line" in table)
    labels = targets if labels == [WHOLE_TABLE] and not wide else labels
    lines = tuple(sorted(set(targets)))
    scale = 1.0 if request.unit is None else table.scale(request.unit)
    headings = labels if wide else [table.heading("loss")]
    if request.unit and not request.spec.unit and (hinted := list(filter(_UNIT_IN_HEADING.search, headings))):
        request.findings.warn(
            f"{table.file}: {listed(hinted)} is read in the model's unit, though the heading names a unit. "
            f"State the file's in {request.setting('unit')}."
        )
    amount *= scale
    return Losses(
        labels, lines, np.array([lines.index(line) for line in targets]), amount, label, scale, wide
    )


def _targets(table: FileTable, request: Request, labels: list[str], named: bool) -> list[str]:
    """The model's line for each of the file's labels."""
    line, key = request.spec.line, request.setting("line")
    totals = [label for label in labels if _A_TOTAL.fullmatch(folded(label))]
    if totals and len(labels) > 1 and not isinstance(line, dict):
        remedy = f"Keep either those rows or the others with {request.setting('select')}."
        raise refused(table, f"{listed(totals)} looks like the total of the other lines.", remedy)
    if isinstance(line, str):
        return [line] * len(labels)
    if not named and (request.unit is not None or line):
        remedy = (
            f"Name the line that bears its losses in {key}, or a column in {request.setting('columns.line')}."
        )
        raise refused(table, "the table has no line column.", remedy)
    if line is None:
        if request.unit is None:
            return labels if len(labels) <= _MOST_LINES_LISTED else [WHOLE_TABLE] * len(labels)
        if "line" in table and folded(table.heading("line")) == "summaryid":
            remedy = f'Set {key} to a line, or to a map such as {{ "{labels[0]}" = "property" }}.'
            raise refused(table, f"summary ids ({listed(labels)}) do not name lines.", remedy, "line")
        return labels
    if unmapped := [label for label in labels if label not in line]:
        remedy = f"Add each to the map, or keep only the rows you want with {request.setting('select')}."
        raise refused(table, f"{key} gives no line for {listed(unmapped)}.", remedy, "line")
    if absent := [label for label in line if label not in labels]:
        request.findings.warn(f"{table.file} has no rows for {listed(absent)}, which {key} names.")
    return [line[label] for label in labels]


def _line_columns(table: FileTable, request: Request) -> dict[str, Floats]:
    """The losses of a wide table, by heading."""
    line, key = request.spec.line, request.setting("line")
    headings = [table.header[k] for k in table.others]
    if repeated := sorted({heading for heading in headings if headings.count(heading) > 1} - {""}):
        raise refused(table, f"two columns are headed {listed(repeated)}.", "Remove or rename one.")
    position = dict(sorted(zip(headings, table.others, strict=True)))
    numeric = [heading for heading, k in position.items() if _holds_numbers(table, k)]
    chosen = sorted(line) if isinstance(line, dict) else numeric
    if absent := [heading for heading in chosen if heading not in position]:
        raise refused(table, f"there is no column {listed(absent)}.", f"Choose {key} from {listed(numeric)}.")
    if not chosen:
        table.require("loss")
    problems, columns = Problems(), {}
    for heading in chosen:
        with problems.gather():
            columns[heading] = amounts(table, position[heading], required=False)
    if isinstance(line, dict):
        if unused := [heading for heading in numeric if heading not in line]:
            request.findings.warn(f"{table.file}: {listed(unused)} left out, as {key} does not name them.")
    elif not problems.found:
        _drop_total(table, columns)
        if any(_NOT_A_LINE.search(_words(heading)) for heading in columns):
            raise refused(
                table,
                f"no column is headed as the loss, and {listed(columns)} may not be lines that add up.",
                f"Name the loss in {request.setting('columns.loss')}, or each line's column in {key}.",
            )
        if request.unit is None or isinstance(line, str):
            request.findings.warn(f"{table.file}: {listed(columns)} are read as lines, and added.")
    problems.raise_any()
    if blanks := sum(int(np.isnan(table.parsed(position[heading]).values).sum()) for heading in columns):
        request.findings.warn(f"{table.file}: {blanks:,} cells with no number are read as no loss.")
    return columns


def _holds_numbers(table: FileTable, position: int) -> bool:
    """Judged by most of the cells, so that a typing slip is refused and does not hide a line."""
    values, wrong, _ = table.parsed(position)
    return bool(np.isfinite(values).sum() >= max(wrong.sum(), 1))


def _drop_total(table: FileTable, columns: dict[str, Floats]) -> None:
    everything = sum(columns.values())
    for heading, values in columns.items():
        called_total = re.search(r"\b(total|sum|all)\b", _words(heading))
        if (called_total or len(columns) > 2) and np.allclose(2 * values, everything, rtol=1e-4, atol=0):
            place = table.place(None, table.header.index(heading))
            table.findings.set_aside(table.file, place, "The column is the total of the lines.", len(table))
            del columns[heading]
            return


def _words(heading: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_]+", " ", heading).lower().strip()
