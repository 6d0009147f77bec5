"""Year and period loss tables: Oasis SPLT and MPLT, Verisk style, wide by line, and yearly totals."""

import re

import numpy as np

from layercap.schemas.errors import InputError, Problems
from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.load.catalogue import YearTable
from layercap.tasks.load.catalogue_columns import Request, identifiers, listed, ranks, refused
from layercap.tasks.load.catalogue_length import count_samples, read_periods
from layercap.tasks.load.catalogue_losses import Losses, read_losses
from layercap.tasks.load.grid import folded
from layercap.tasks.load.table_file import FileTable

# Columns that measure a row, and so cannot be what tells two rows apart.
_A_MEASURE = re.compile("loss|exposure|value|amount|damage|ceded|retained")


def read_year_table(table: FileTable, request: Request) -> YearTable:
    problems = Problems()
    with problems.gather():
        losses = read_losses(table, request)
    with problems.gather():
        periods = read_periods(table, request)
    with problems.gather():
        marks = _occurrence_marks(table)
    problems.raise_any()
    sample = table.whole_numbers("sample") if "sample" in table else np.full(len(table), -1)
    year = ranks(periods.of_row, sample)
    sampled = bool(sample[0] > 0)
    samples = count_samples(table, sample, int(year.max()) + 1, request) if sampled else 1

    occurrence = ranks(year, *marks)
    parts = [losses.label, *([identifiers(table, "account")] if "account" in table else [])]
    cell = ranks(occurrence, *parts)
    repeats = int(cell.max()) + 1 < len(cell)
    if repeats:
        occurrence = ranks(occurrence, _repeat_numbers(table, losses, cell, bool(marks), request))
        cell = ranks(occurrence, *parts)
    loss = losses.by_line(table, occurrence, np.argsort(cell))

    row = np.empty(loss.shape[1], dtype=np.int64)
    row[occurrence] = np.arange(len(table))
    probability = periods.weight[periods.of_row[row]] / samples
    kept = loss.any(axis=0) & (probability > 0)
    if not kept.any():
        raise refused(table, "no year has both a weight and a loss.", "Check the file and its columns.")
    start = np.flatnonzero(np.diff(year[row[kept]], prepend=-1))
    by_occurrence = bool(marks) or repeats
    return YearTable(
        losses.lines,
        probability[kept][start],
        np.append(start, kept.sum()),
        np.ascontiguousarray(loss[:, kept]),
        periods.length,
        samples,
        by_occurrence,
        _layout(table, losses, by_occurrence),
    )


def _occurrence_marks(table: FileTable) -> list[Integers | Floats]:
    """What tells a year's occurrences apart, and orders them: time first, then the event's number."""
    names = ("sequence", "model", "event") if "event" in table else ("sequence",)
    numbers = [identifiers(table, name) for name in names if name in table]
    try:
        return [*_times(table), *numbers]
    except InputError as error:
        if not numbers:
            raise
        # The order moves no gross loss, so a vendor's way of writing dates need not stop the run.
        table.findings.warn(f"{error.problems[0]} Until then, a year's events come in order of number.")
        return [*numbers]


def _times(table: FileTable) -> list[Integers | Floats]:
    # Beside a period, Oasis's Year is part of the date.
    year = [k for k in table.others if folded(table.header[k]) in ("year", "occyear") and "month" in table]
    parts = [*year, *(name for name in ("month", "day", "hour", "minute") if name in table)]
    dates = [table.dates("date").astype(np.int64)] if "date" in table else []
    return [*dates, *(table.numbers(column, required=True) for column in parts)]


def _repeat_numbers(
    table: FileTable, losses: Losses, cell: Integers, marked: bool, request: Request
) -> Integers:
    """Numbers the rows that share a year, event and line, largest first, as separate occurrences."""
    if not marked and (losses.label.any() or "account" in table):
        cause = "a year has several rows for one line, and no column says which belong to the same event."
        raise refused(table, cause, f"Add one, or name it in {request.setting('columns.event')}.")
    unread = [k for k in table.others if not losses.wide or table.header[k] not in losses.labels]
    differing = [
        table.header[k]
        for k in unread
        if not _A_MEASURE.search(folded(table.header[k]))
        and ranks(cell, table.categories(k)[1]).max() > cell.max()
    ]
    if differing:
        raise refused(
            table,
            f"some rows have the same year, event and line, and differ in {listed(differing)}.",
            f"If they are parts of one loss, name that column in {request.setting('columns.account')}; if "
            f"separate occurrences, in {request.setting('columns.sequence')}. "
            f"Or keep one set of rows with {request.setting('select')}.",
        )
    order = np.lexsort((*-losses.amount, cell))
    number = np.empty_like(cell)
    number[order] = np.arange(len(cell)) - np.searchsorted(cell[order], cell[order])
    if marked:
        request.findings.warn(
            f"{table.file}: {np.count_nonzero(number):,} rows, such as {table.place(int(number.argmax()))}, "
            "repeat an event within its year. Each is read as a further occurrence."
        )
    return number


def _layout(table: FileTable, losses: Losses, by_occurrence: bool) -> str:
    if "sample_type" in table:
        return "Oasis MPLT"
    if "sample" in table:
        return "Oasis SPLT"
    return ("year event table" if by_occurrence else "yearly totals") + (", wide by line" * losses.wide)
