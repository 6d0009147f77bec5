"""Where a table is in its grid: the header under the titles, and the rows that are not data."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from layercap.schemas.findings import Findings
from layercap.tasks.arrays import Flags, Integers
from layercap.tasks.load.grid import Cells, Grid, flags

HEADER_WITHIN_ROWS = 100

_FIGURE = re.compile(r"[-+−(]?\s?[$€£¥]?\s?[-(]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?\s?[-)%€]?")
_TOTAL = re.compile(r"(?:\d+\.\s*)?(?:(?:grand |sub[- ]?)?totals?|sum|summe|gesamt|all years)[\s:.]*", re.I)
_PART_TOTAL = re.compile(r"(?:grand |sub[- ]?)?totals?\b.*|.*\b(?:sub)?totals?:?", re.I)
_UNIT = re.compile(
    r"[(\[]?(?:in )?(?:(?:[$€£¥%]|usd|eur|gbp|chf|k|m|'?000s?|thousands|millions|years?|months|units?)\s?)"
    r"{1,4}[)\]]?",
    re.I,
)
_RULE = re.compile(r"[-=_+|: ]{3,}")


def is_figure(text: str) -> bool:
    return _FIGURE.fullmatch(text) is not None


def find_header(head: Sequence[Sequence[str]], known: Callable[[str], object]) -> int | None:
    """The row with the most known headings; or else the one over the first full row with a figure."""
    counts = [len({known(cell) for cell in row if cell} - {None}) for row in head]
    filled = [sum(map(bool, row)) for row in head]
    usual = float(np.median([count for count in filled if count] or [0]))
    # A title such as "Year: 2024" may hold a known word, but is narrower than the table.
    wide = [index for index, count in enumerate(filled) if count > usual / 2]
    if best := [index for index in wide if counts[index]]:
        return max(best, key=lambda index: (counts[index], -sum(map(is_figure, head[index])), filled[index]))
    above = None
    for index in wide:
        if any(map(is_figure, head[index])) and (above is not None or filled[index] >= usual):
            return above
        if above is None or not _is_decoration(head[index]):
            above = index
    return above


def _is_decoration(row: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) or _RULE.fullmatch(cell) for cell in row if cell)


def data_rows(grid: Grid, header: Sequence[str], start: int, stop: int, findings: Findings) -> Integers:
    """The rows from `start` to `stop` that hold data. The others are recorded as set aside."""
    columns = [column.pick(slice(start, stop)) for column in grid.columns]
    filled = np.zeros(stop - start, dtype=np.int16)
    for column in columns:
        filled += ~column.blank
    usual = np.median(filled[filled > 0]) if filled.any() else 0
    total, decoration, repeated = (np.zeros(len(filled), dtype=bool) for _ in range(3))
    words, headings = np.zeros_like(filled), np.zeros_like(filled)
    for column, heading in zip(columns, header, strict=True):
        if not column.is_text:
            continue
        # Comparing is far cheaper than matching, and leaves few cells in a column of numbers.
        worded = pc.or_(pc.greater_equal(column.values, ":"), pc.less(column.values, "+"))
        worded = pc.or_(
            worded, pc.or_(pc.ends_with(column.values, "s"), pc.starts_with(column.values, "---"))
        )
        texts = [text for text in pc.unique(column.values.filter(worded)).to_pylist() if text]
        total |= _among(column, [text for text in texts if _TOTAL.fullmatch(text)])
        total |= _among(column, [text for text in texts if _PART_TOTAL.fullmatch(text)]) & (filled < usual)
        words += _among(column, [text for text in texts if not is_figure(text)])
        headings += _among(column, [heading] if heading in texts else [])
        if column is columns[0]:
            decoration |= _among(column, [text for text in texts if re.match(r"#(\s|$)", text)])
    repeated |= (headings == filled) & (filled > 0)
    for row in np.flatnonzero((words == filled) & (filled > 0))[:HEADER_WITHIN_ROWS]:
        cells = [column.at(row) for column in columns]
        decoration[row] |= _is_decoration(cells) if row < 2 else all(_RULE.fullmatch(c) for c in cells if c)
    # Under the table, a line of words is a footnote.
    last = np.flatnonzero((filled > 1) | (filled > words))
    if len(last) and usual > 1 and grid.header is None:
        end = last[-1] + 1
        # One word straight under a column of words is a row with its figures missing.
        while end < len(filled) and not total[end - 1] and _continues(columns, end):
            end += 1
        decoration[end:] = True
    keep = filled > 0
    inside = np.arange(len(keep)) < (last[-1] if len(last) else 0)
    for mask, reason in (
        (~keep & inside, "The row is blank."),
        (keep & total, "The row is a total."),
        (keep & repeated, "The row repeats the header."),
        (keep & decoration & ~total, "The row is a note."),
    ):
        if mask.any():
            rows = np.flatnonzero(mask) + start + grid.first_row
            findings.set_aside(grid.file, grid.place(name_rows(rows)), reason, len(rows))
            keep = keep & ~mask
    return np.flatnonzero(keep) + start


def _continues(columns: Sequence[Cells], row: int) -> bool:
    pairs = ((column.at(row - 1), column.at(row)) for column in columns)
    return any(re.fullmatch(r"[\w-]+", text) and above and not is_figure(above) for above, text in pairs)


def _among(column: Cells, texts: list[str]) -> Flags:
    if not texts:
        return np.zeros(len(column.values), dtype=bool)
    return flags(pc.is_in(column.values, pa.array(texts, pa.string())))


def name_rows(rows: Integers) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"
