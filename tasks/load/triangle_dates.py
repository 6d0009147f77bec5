"""Finds a triangle table's two axes, and dates each of its cells."""

import re

import numpy as np

from layercap.schemas.errors import refusal
from layercap.schemas.model.files import TriangleFiles
from layercap.tasks.arrays import Integers
from layercap.tasks.load.table_file import FileTable
from layercap.tasks.load.triangle_axes import (
    PRIOR,
    Labels,
    is_calendar,
    lag_in,
    read_calendar,
    read_lags,
    read_origins,
)
from layercap.tasks.load.triangle_blocks import Block
from layercap.tasks.load.triangle_entries import UNDATED, Entries

_NO_PERIOD = -1


def is_turned(block: Block, spec: TriangleFiles) -> bool:
    """Whether origins run across and development down."""
    if not block.across or block.down in (
        block.table.found.get(name) for name in ("origin", "origin_quarter")
    ):
        return False
    headed = block.down in (block.table.found.get(name) for name in ("development", "calendar"))
    dated = is_calendar(_across_labels(block), spec) and spec.development != "calendar"
    return dated and (headed or not is_calendar(_row_labels(block.table, block.down)[0], spec))


def _row_labels(table: FileTable, column: int) -> tuple[Labels, Integers]:
    texts, codes = table.categories(column, required=True)
    places = [(row, column) for row in np.unique(codes, return_index=True)[1].tolist()]
    return Labels(table, texts, places, table.heading(column)), codes


def _across_labels(block: Block) -> Labels:
    texts = [across.label for across in block.across.values()]
    # A title may speak of quarters or months for other reasons, so only a caption of the axis counts.
    caption = next((t for t in block.titles[:1] if re.match(r"(?i)(?:dev\w*|age|lag)\b.{0,20}$", t)), "")
    return Labels(block.table, texts, [(None, position) for position in block.across], caption)


def _origin_labels(table: FileTable, down: int) -> tuple[Labels, Integers]:
    """Accident quarters may be given whole in a column of their own, or as 1 to 4 beside the year."""
    years, year_of = _row_labels(table, down)
    column = table.found.get("origin_quarter", down)
    if column == down or table.cells(column).blank.all():
        return years, year_of
    quarters, quarter_of = _row_labels(table, column)
    numbers = [re.fullmatch(r"(?i)q?([1-4])(?:\.0)?", text) for text in quarters.texts]
    if None in numbers:
        return quarters, quarter_of
    _, first, codes = np.unique(year_of * len(numbers) + quarter_of, return_index=True, return_inverse=True)
    digits = [number[1] for number in numbers if number]
    texts = [f"{years.texts[year_of[row]]}Q{digits[quarter_of[row]]}" for row in first]
    return Labels(table, texts, [(int(row), down) for row in first], years.heading), codes


def place_in_time(entries: Entries, block: Block, turned: bool, spec: TriangleFiles) -> None:
    """Fills in each entry's origin and date."""
    table = block.table
    period_of = np.full(len(table.header), _NO_PERIOD)
    period_of[list(block.across)] = range(len(block.across))
    row, period = entries["row"], period_of[entries["column"]]
    if turned:
        origins, codes = _across_labels(block), period
    else:
        origins, origin_of = _origin_labels(table, block.down)
        codes = origin_of[row]
    starts, months = read_origins(origins)
    entries["origin"], entries["months"], entries["at"] = starts[codes], months, UNDATED
    if block.across and not turned:
        dated = period != _NO_PERIOD
        axes = [(_across_labels(block), period[dated])]
    else:
        dated = np.ones(len(entries), dtype=bool)
        down = [block.down] if turned else [table.found[n] for n in ("calendar", "development") if n in table]
        axes = [(labels, of[row]) for labels, of in (_row_labels(table, column) for column in down)]
    if axes and dated.any():
        entries["at"][dated] = _dates(entries[dated], axes, months, spec)


def _dates(
    entries: Entries, axes: list[tuple[Labels, Integers]], months: int, spec: TriangleFiles
) -> Integers:
    origin = entries["origin"].astype(np.int64)
    calendar = next((axis for axis in axes if is_calendar(axis[0], spec)), None)
    lagged = next((axis for axis in reversed(axes) if not is_calendar(axis[0], spec)), None)
    if calendar is not None:
        at = read_calendar(*calendar, origin)
        # A calendar year says less than an age in months or quarters does.
        if (
            lagged is None
            or (at % 4 != 3).any()
            or _counts_years(lagged, (at - origin)[origin != PRIOR], origin)
        ):
            return at
    labels, codes = lagged or axes[0]
    by_lag = read_lags(labels, codes, origin, months, entries["value"] != 0, spec)
    if calendar is not None and len(wrong := np.flatnonzero((by_lag // 4 != at // 4) & (origin != PRIOR))):
        place = labels.table.place(int(entries["row"][wrong[0]]), labels.places[0][1])
        cause = "this development period does not fall in the row's calendar year."
        raise refusal(labels.table.file, place, cause, "Correct one of the two.")
    if calendar is None and spec.development is None:
        _check_not_calendar(labels, by_lag - origin, origin)
    return by_lag


def _counts_years(lagged: tuple[Labels, Integers], elapsed: Integers, origin: Integers) -> bool:
    labels, codes = lagged
    lags = np.array([lag_in(text) for text in labels.texts], dtype=float)[codes[origin != PRIOR]]
    return np.unique(lags - elapsed // 4).tolist() in ([0], [1])


def _check_not_calendar(labels: Labels, age: Integers, origin: Integers) -> None:
    """Under numbered columns, a triangle whose rows start later and later is laid out by calendar year."""
    real = origin != PRIOR
    starts, which = np.unique(origin[real], return_inverse=True)
    first = np.full(len(starts), np.iinfo(np.int64).max)
    np.minimum.at(first, which, age[real])
    if len(starts) > 2 and (np.diff(first) == np.diff(starts)).all():
        remedy = "Head the columns with their calendar years, or set `triangles.development`."
        raise labels.refuse(
            0, "heads a triangle whose rows start later and later, as by calendar year.", remedy
        )
