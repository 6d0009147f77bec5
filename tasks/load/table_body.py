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
_TOTAL = r"(?:\d+\.\s*)?(?:(?:grand |sub[- ]?)?totals?|sum|summe|gesamt|all years)[\s:.]*"
# These count only in a row with cells left empty.
_PART_TOTAL = r"(?:grand |sub[- ]?)?totals?\b.*|.*\b(?:sub)?totals?:?"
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
    """A row of units, or a line ruled under the header."""
    return all(cell == "-" or _UNIT.fullmatch(cell) or _RULE.fullmatch(cell) for cell in row if cell)


def data_rows(grid: Grid, header: Sequence[str], start: int, stop: int, findings: Findings) -> Integers:
    """The rows from `start` to `stop` that hold data. The others are recorded as set aside."""
    columns = [column.pick(slice(start, stop)) for column in grid.columns]
    filled = np.zeros(stop - start, dtype=np.int16)
    for column in columns:
        filled += ~column.blank
    keep = filled > 0
    usual = np.median(filled[keep]) if keep.any() else 0
    total, note = np.zeros_like(keep), np.zeros_like(keep)
    words, headings, rules = (np.zeros_like(filled) for _ in range(3))
    for column, heading in zip(columns, header, strict=True):
        if not column.is_text or not len(texts := _worded(column)):
            continue
        named_total = _matching(column, texts, _TOTAL)
        # A column that says "Total" all the way down is only a label.
        if named_total.sum() < max(keep.sum(), 2):
            total |= named_total | (_matching(column, texts, _PART_TOTAL) & (filled < usual))
        words += _matching(column, texts, _FIGURE.pattern, invert=True)
        rules += _matching(column, texts, _RULE.pattern)
        headings += flags(pc.equal(column.values, heading)) if heading else False
        if column is columns[0]:
            note |= _matching(column, texts, r"#(?:\s.*)?")
    note |= rules == filled
    if len(keep) > 1 and len(columns) > 1:
        note[0] |= _is_decoration([column.at(0) for column in columns])
    last = np.flatnonzero((filled > 1) | (filled > words))
    end = last[-1] + 1 if len(last) else 0
    if end and usual > 1 and grid.header is None:
        # Under the table a line of words is a footnote, unless it carries on a column of names.
        while end < len(filled) and not total[end - 1] and _continues(columns, end):
            end += 1
        note[end:] = True
    if (count := (total & (filled >= usual)).sum()) > 1:
        findings.warn(f"{grid.file}: {count:,} rows that say they are totals are left out.")
    for mask, reason in (
        (~keep & (np.arange(len(keep)) < end), "The row is blank."),
        (keep & total, "The row is a total."),
        (keep & (headings == filled) & (words > 0), "The row repeats the header."),
        (keep & note & ~total, "The row is a note."),
    ):
        if mask.any():
            rows = np.flatnonzero(mask) + start + grid.first_row
            findings.set_aside(grid.file, grid.place(name_rows(rows)), reason, len(rows))
            keep = keep & ~mask
    return np.flatnonzero(keep) + start


def _worded(column: Cells) -> pa.Array:
    """The different texts that may not be numbers. Comparing is far cheaper than matching every cell."""
    cells = column.values
    odd_start = pc.or_(pc.greater_equal(cells, ":"), pc.and_(pc.less(cells, "+"), pc.not_equal(cells, "")))
    return pc.unique(
        cells.filter(pc.or_(odd_start, pc.or_(pc.ends_with(cells, "s"), pc.starts_with(cells, "---"))))
    )


def _continues(columns: Sequence[Cells], row: int) -> bool:
    pairs = ((column.at(row - 1), column.at(row)) for column in columns)
    return any(re.fullmatch(r"[\w-]+", text) and above and not is_figure(above) for above, text in pairs)


def _matching(column: Cells, texts: pa.Array, pattern: str, invert: bool = False) -> Flags:
    matches = pc.match_substring_regex(texts, f"(?is)^(?:{pattern})$")
    chosen = texts.filter(pc.invert(matches) if invert else matches)
    return flags(pc.is_in(column.values, chosen)) if len(chosen) else np.zeros(len(column.values), dtype=bool)


def name_rows(rows: Integers) -> str:
    more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
    return f"row{'s' * (len(rows) > 1)} {', '.join(map(str, rows[:5]))}{more}"
