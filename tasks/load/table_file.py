"""The one table reader: CSV and its kin (gzipped or not), workbooks, Parquet and DataFrames.

    names = {"event": ["event id", "id"], "rate": ["frequency"], "loss": ["mean loss"], "line": ["lob"]}
    table = read_table(source, peril, findings, names, required=["rate", "loss"], key="catastrophes.quake")
    rate = table.numbers("rate", required=True)
    table.check(rate < 0, "rate", "is negative.", "Give events a year.")
    loss = table.numbers("loss") * table.scale(model.unit)
    lines, line_of_row = table.categories("line") if "line" in table else (["all"], None)

A name matches a heading that is the name itself or a synonym, whatever its letter case, spaces and
punctuation; of several, the earliest listed wins, and the model's `columns` beats them all. A column
can also be asked for by position, and `table.header` has the headings as they were written:

    units = {table.header[k]: table.numbers(k, required=True) for k in table.others}

Titles and blank, total and note rows are gone from the table and recorded in `findings`. Every method
raises `InputError` for bad cells; wrap calls in `Problems.gather()` to report all columns at once.
"""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from layercap.schemas.errors import InputError, Problem, Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import Reading
from layercap.schemas.quarter import Quarter
from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.load.formats import read_grids
from layercap.tasks.load.grid import Cells, Grid, quoted
from layercap.tasks.load.headings import Headings, Names
from layercap.tasks.load.numerals import Numbers, UndecidedMarkError, decimal_mark, parse_numbers
from layercap.tasks.load.periods import Period, UndecidedOrderError, parse_periods
from layercap.tasks.load.source import Source
from layercap.tasks.load.table_body import HEADER_WITHIN_ROWS, data_rows, find_header

# One of the names, or a position in the header.
Column = str | int

_ROWS_QUOTED = 5


@dataclass(frozen=True, eq=False)
class FileTable:
    grid: Grid
    header: tuple[str, ...]
    # The position of each name that the file has.
    found: Mapping[str, int]
    # Where each row of data is in the grid.
    rows: Integers
    reading: Reading
    # What the model keys named in messages start with, such as "triangles.".
    key: str
    findings: Findings
    # What a row is called in messages, and the column that says which it is.
    row_label: tuple[str, int] | None = None
    # The decimal mark that this kind of table uses, for when its numbers do not show one.
    usual_mark: str | None = None

    @property
    def file(self) -> str:
        return self.grid.file

    @property
    def others(self) -> list[int]:
        """The positions of the columns that matched no name, and have a heading or any content."""
        rest = (k for k in range(len(self.header)) if k not in self.found.values())
        return [k for k in rest if self.header[k] or not self.cells(k).blank.all()]

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.found

    def scale(self, model_unit: float) -> float:
        """What turns the file's amounts into the model's unit."""
        return (self.reading.unit or model_unit) / model_unit

    def heading(self, column: Column) -> str:
        return self.header[self._position(column)]

    def cells(self, column: Column) -> Cells:
        rows = self.rows
        unbroken = len(rows) and rows[-1] - rows[0] == len(rows) - 1
        return self.grid.columns[self._position(column)].pick(
            slice(rows[0], rows[-1] + 1) if unbroken else rows
        )

    def place(self, row: int | None = None, column: Column | None = None) -> str:
        """Such as `sheet "Events", row 14, column "Loss"`. `row` counts the table's own rows from 0."""
        parts = [] if row is None else [f"row {self.rows[row] + self.grid.first_row}"]
        if row is not None and self.row_label and column not in self.row_label:
            parts[0] += f" ({self.row_label[0]} {quoted(self.cells(self.row_label[1]).at(row))[1:-1]})"
        if column is not None:
            heading = self.heading(column)
            parts.append(f"column {quoted(heading) if heading else self._position(column) + 1}")
        return self.grid.place(*parts)

    def check(self, wrong: Flags, column: Column, cause: str, remedy: str) -> None:
        """Refuse the rows where `wrong` is true. `cause` follows the cell's text: "is negative."."""
        rows = np.flatnonzero(wrong)
        if not len(rows):
            return
        cells, problems = self.cells(column), []
        for row in map(int, rows[:_ROWS_QUOTED]):
            shown = quoted(text) if (text := cells.at(row)) else "the cell"
            problems.append(Problem(self.file, self.place(row, column), f"{shown} {cause}", remedy))
        if len(rows) > _ROWS_QUOTED:
            more = f"{len(rows) - _ROWS_QUOTED:,} more rows have the same fault."
            problems.append(Problem(self.file, self.place(None, column), more, ""))
        raise InputError(*problems)

    def parsed(self, column: Column) -> Numbers:
        """The column's numbers, with the cells that are wrong or a dash marked and not judged."""
        try:
            return parse_numbers(self.cells(column), self.reading.decimal, lambda: self._decimal_mark)
        except UndecidedMarkError as doubt:
            text = self.cells(column).at(doubt.row)
            mark, other = (",", ".") if "," in text else (".", ",")
            raise refusal(
                self.file,
                self.place(doubt.row, column),
                f'nothing shows whether "{mark}" in {quoted(text)} marks decimals or thousands.',
                f'Set `{self.key}decimal` to "{mark}" for decimals, or to "{other}" for thousands.',
            ) from None

    def numbers(self, column: Column, required: bool = False) -> Floats:
        """Finite numbers. A blank or "n/a" is NaN, or is refused if `required`; a lone dash is zero."""
        values, wrong, dashes = self.parsed(column)
        self.check(wrong, column, "is not a number.", "Correct it.")
        if dashes.any():
            values[dashes] = 0
            self.findings.warn(f"{self.file}, {self.place(None, column)}: a lone dash is read as zero.")
        if required:
            self.check(np.isnan(values), column, "holds no number.", "Give one, or remove the row.")
        return values

    def whole_numbers(self, column: Column) -> Integers:
        """Integers, exact to 64 bits, in every row."""
        cells = self.cells(column)
        try:
            if not cells.values.null_count:
                return np.array(pc.cast(cells.values, pa.int64()), dtype=np.int64)
        except pa.ArrowInvalid:
            pass
        values = self.numbers(column, required=True)
        self.check(
            (values % 1 != 0) | (np.abs(values) > 2**53), column, "is not a whole number.", "Correct it."
        )
        return values.astype(np.int64)

    def categories(self, column: Column, required: bool = False) -> tuple[list[str], Integers]:
        """The different texts in order of appearance, and each row's index among them. Lean on memory."""
        cells = self.cells(column)
        if required:
            self.check(cells.blank, column, "is blank.", "Fill it in, or remove the row.")
        texts, codes = cells.distinct()
        index: dict[str, int] = {}
        merged = [index.setdefault(tidy_label(text), len(index)) for text in texts]
        return list(index), np.array(merged, dtype=np.int64)[codes]

    def text(self, column: Column, required: bool = False) -> list[str]:
        """Each row's text, trimmed; empty where the cell is blank."""
        texts, codes = self.categories(column, required)
        return [texts[code] for code in codes.tolist()]

    def periods(self, column: Column) -> tuple[list[Period], Integers]:
        """The different years, quarters, months or days, and each row's index among them."""
        texts, codes = self.categories(column, required=True)
        try:
            periods = parse_periods(texts, self.reading.date_order)
        except UndecidedOrderError as doubt:
            place = self.place(int((codes == doubt.index).argmax()), column)
            raise undecided_order(self.file, place, texts[doubt.index], self.key) from None
        wrong = np.array([period is None for period in periods], dtype=bool)[codes]
        self.check(
            wrong, column, "is not a year, quarter or date.", "Write it like 2007, 2007Q4 or 2007-12-31."
        )
        return [period for period in periods if period], codes

    def dates(self, column: Column) -> NDArray[np.datetime64]:
        periods, codes = self.periods(column)
        vague = np.array([period.kind != "day" for period in periods], dtype=bool)[codes]
        self.check(vague, column, "is not a date.", "Write it like 2007-12-31.")
        return np.array([f"{p.year}-{p.month:02}-{p.day:02}" for p in periods], dtype="datetime64[D]")[codes]

    def quarters(self, column: Column) -> list[Quarter]:
        """Each row's quarter, written as one or as a month or day in it."""
        periods, codes = self.periods(column)
        vague = np.array([period.kind == "year" for period in periods], dtype=bool)[codes]
        self.check(vague, column, "is not a quarter.", "Write it like 2007Q4.")
        return [periods[code].quarter for code in codes.tolist()]

    def check_width(self) -> None:
        """In a text file, a cell beyond the last heading means that a stray separator has shifted its row."""
        named = [position for position, heading in enumerate(self.header) if heading]
        remedy = f'Give the column a heading, or put quotes round cells that hold "{self.grid.separator}".'
        for position in range(named[-1] + 1, len(self.header)) if self.grid.separator and named else ():
            self.check(~self.cells(position).blank, position, "lies beyond the last heading.", remedy)

    def require(self, *names: str) -> None:
        problems = Problems()
        headings = ", ".join([quoted(heading) for heading in self.header if heading][:15])
        for name in (name for name in names if name not in self):
            problems.add(
                self.file,
                self.place(),
                f"no column holds `{name}`; the headings are {headings}.",
                f'Add one, or name it with `{self.key}columns.{name} = "its heading"`.',
            )
        problems.raise_any()

    def _position(self, column: Column) -> int:
        if isinstance(column, str):
            self.require(column)
            return self.found[column]
        return column

    @cached_property
    def _decimal_mark(self) -> str | None:
        columns = map(self.cells, range(len(self.header)))
        return decimal_mark(columns, self.grid.separator) or self.usual_mark


def tidy_label(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").split())


def undecided_order(file: str, place: str, text: str, key: str) -> InputError:
    cause = f"nothing shows whether {quoted(text)} has its day or its month first."
    return refusal(file, place, cause, f'Set `{key}date_order` to "day_first" or "month_first".')


def table_at(
    grid: Grid,
    header: Sequence[str],
    span: range,
    headings: Headings,
    reading: Reading,
    key: str,
    findings: Findings,
) -> FileTable:
    """The table under `header`, whose rows lie in `span`."""
    rows = data_rows(grid, header, span.start, span.stop, findings)
    header = tuple(map(tidy_label, header))
    return FileTable(grid, header, headings.positions(grid, header), rows, reading, key, findings)


def read_table(
    source: Source,
    reading: Reading,
    findings: Findings,
    names: Names | None = None,
    required: Sequence[str] = (),
    key: str = "",
    headerless: bool = False,
) -> FileTable:
    """The table in `source`: of a workbook, the sheet named in `reading` or the one that fits best.

    `key` is the model section that `reading` came from, for messages. With `headerless`, a file of
    bare numbers is accepted, and its headings are empty.
    """
    key = f"{key}." if key else ""
    headings = Headings(names or {}, reading, source.name, key)
    options = []
    for grid in read_grids(source, reading, key, findings):
        head = [] if grid.header else grid.rows(0, HEADER_WITHIN_ROWS)
        row = find_header(head, headings.name)
        header = grid.header or (("",) * len(grid.columns) if row is None else head[row])
        has_figures = not head or any(
            char.isdigit() for cell in head[-1] + head[len(head) // 2] for char in cell
        )
        fit = (len({headings.name(heading) for heading in header} - {None}), has_figures)
        options.append((fit, grid, header, 0 if row is None else row + 1))
    fit, grid, header, start = max(options, key=lambda option: option[0])
    if len(rivals := [quoted(option[1].sheet or "") for option in options if option[0] == fit]) > 1:
        cause = f"sheets {', '.join(rivals[:10])} could each be the table."
        raise refusal(source.name, "", cause, f"Name one in `{key}sheet`.")
    for _, other, _, _ in options:
        if other is not grid:
            findings.set_aside(source.name, other.place(), "The table is on another sheet.", other.height)
    if not any(header) and not headerless:
        raise refusal(source.name, grid.place(), "there is no header.", "Put a heading over each column.")
    if start > 1 and any(map(any, grid.rows(0, start - 1))):
        place = grid.place(f"above row {start - 1 + grid.first_row}")
        findings.set_aside(source.name, place, "The rows are above the header.", start - 1)
    table = table_at(grid, header, range(start, grid.height), headings, reading, key, findings)
    headings.check_mapped(source.name, table.header)
    table.require(*required)
    table.check_width()
    if not len(table):
        raise refusal(source.name, grid.place(), "there are no rows under the header.", "Add the data.")
    return table
