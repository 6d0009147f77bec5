"""Finds a triangle table's two axes, and dates each of its cells."""

import re

import numpy as np

from layercap.schemas.errors import refusal
from layercap.schemas.model.files import TriangleFiles
from layercap.tasks.arrays import Integers
from layercap.tasks.load.grid import folded
from layercap.tasks.load.table_body import is_figure
from layercap.tasks.load.table_file import FileTable
from layercap.tasks.load.triangle_axes import (
    PRIOR,
    Labels,
    is_calendar,
    lag_in,
    period_in,
    quarter_at,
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
    if spec.development == "calendar" or not is_calendar(_across_labels(block), spec):
        return False
    labels, codes = _row_labels(block.table, block.down)
    if not is_calendar(labels, spec):
        return True
    # Both axes are dates, and a valuation comes after its origin.
    years = np.array([period.year if (period := period_in(text)) else np.nan for text in labels.texts])[codes]
    lead = 0.0
    for position, across in block.across.items():
        if period := period_in(across.label):
            figures = np.array(
                [is_figure(text) and any(map("123456789".count, text)) for text in block.table.text(position)]
            )
            lead += np.nansum(np.sign(years - period.year)[figures])
    headed = block.down in (block.table.found.get(name) for name in ("development", "calendar"))
    return bool(lead > 0 or (lead == 0 and headed))


def _row_labels(table: FileTable, column: int) -> tuple[Labels, Integers]:
    texts, codes = table.categories(column, required=True)
    places = [(row, column) for row in np.unique(codes, return_index=True)[1].tolist()]
    return Labels(table, texts, places, table.heading(column)), codes


def _across_labels(block: Block) -> Labels:
    texts = [across.label for across in block.across.values()]
    # A title may speak of quarters or months for other reasons, so only a caption of the axis counts.
    caption = next((t for t in block.titles[:1] if re.match(r"(?i)(?:dev\w*|age|lag)\b.{0,20}$", t)), "")
    return Labels(block.table, texts, [(None, position) for position in block.across], caption)


def _development_labels(table: FileTable, column: int) -> tuple[Labels, Integers]:
    """A calendar quarter given as 1 to 4 needs the calendar year beside it."""
    year = re.sub(r"^(calendar|valuation)quarter$", r"\1year", folded(table.heading(column)))
    beside = [k for k, heading in enumerate(table.header) if folded(heading) == year]
    return _quarter_labels(table, beside[0] if beside else column, column)


def _quarter_labels(table: FileTable, down: int, column: int) -> tuple[Labels, Integers]:
    """Quarters may be given whole in `column`, or there as 1 to 4 with their years in `down`."""
    years, year_of = _row_labels(table, down)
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
        origins, origin_of = _quarter_labels(table, block.down, table.found.get("origin_quarter", block.down))
        codes = origin_of[row]
    starts, months = read_origins(origins)
    entries["origin"], entries["months"], entries["at"] = starts[codes], months, UNDATED
    if block.across and not turned:
        dated = period != _NO_PERIOD
        axes = [(_across_labels(block), period[dated])]
    else:
        dated = np.ones(len(entries), dtype=bool)
        down = [block.down] if turned else [table.found[n] for n in ("calendar", "development") if n in table]
        axes = [(labels, of[row]) for labels, of in (_development_labels(table, column) for column in down)]
    if axes and dated.any():
        entries["at"][dated] = _dates(entries.compress(dated), axes, months, spec)
        _check_stated_date(entries, block)


def _check_stated_date(entries: Entries, block: Block) -> None:
    """Yearly lags and calendar years are read as year ends, which a title may contradict."""
    dates = (
        re.search(r"(?i)\b(?:as (?:at|of)|valued at):? +([^()]+?)\W*(?:\(|$)", title[:200])
        for title in block.titles
    )
    stated = next((period for date in dates if date and (period := period_in(date[1]))), None)
    latest = quarter_at(int(entries["at"][entries["value"] != 0].max(initial=0)))
    if stated and stated.month % 3 == 0 and stated.quarter.number != latest.number:
        block.table.findings.warn(
            f"{block.table.file} says it is as at {stated.quarter}, and its latest diagonal "
            f"is read as {latest}. Give development as ages in months, or as dates."
        )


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
