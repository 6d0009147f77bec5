"""Finds the tables of a triangle file: one long table to a sheet, or wide ones under their titles."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from layercap.schemas.findings import Findings
from layercap.schemas.model.files import TriangleFiles
from layercap.tasks.load.grid import Grid
from layercap.tasks.load.headings import Headings
from layercap.tasks.load.table_body import HEADER_WITHIN_ROWS, find_header, is_figure, name_rows
from layercap.tasks.load.table_file import FileTable, table_at
from layercap.tasks.load.triangle_axes import is_origin, is_prior, lag_in, period_in
from layercap.tasks.load.triangle_names import MEASURES, measure_in

Row = Sequence[str]
KEY = "triangles."
# A printed header takes several rows: captions, column numbers, years.
_HEADER_DEPTH = 6
_PRINTED_TOTAL = re.compile(r"\d+\.\s*totals?\b", re.I)
_LINK = re.compile(r"\d{1,3} ?(?:-|–|to|:|/) ?(?:\d{1,3}|ult\w*)", re.I)


class Across(NamedTuple):
    """A column of a wide table: its period, and the measure that its heading adds."""

    label: str
    measure: str | None = None


@dataclass(frozen=True, eq=False)
class Block:
    table: FileTable
    # The text above the header, nearest first.
    titles: list[str]
    # The column of row labels and the columns of periods; the second is empty in a long table.
    down: int
    across: dict[int, Across]


class _Header(NamedTuple):
    row: int
    down: int
    across: dict[int, Across]


def find_blocks(grid: Grid, headings: Headings, spec: TriangleFiles, findings: Findings) -> list[Block]:
    # A typed header is handled as one more row, in front.
    typed = [] if grid.header is None else [grid.header]
    rows = [*typed, *grid.rows(0, HEADER_WITHIN_ROWS)]
    at = 0 if typed else find_header(rows, headings.name)
    names = {} if at is None else {headings.name(cell): k for k, cell in enumerate(rows[at])}
    down = names.get("origin", names.get("origin_quarter"))
    developed = "development" in names or "calendar" in names
    # Over a printed triangle, "Development" captions columns whose periods come in a later row.
    if (
        at is not None
        and down is not None
        and developed
        and len(_across(rows[at])) < 2
        and (
            {*MEASURES, "value"} & set(names)
            or not any(_is_regular(r, _across(r)) for r in rows[at + 1 : at + 4] if not r[down])
        )
    ):
        span = range(at + 1 - len(typed), grid.height)
        table = table_at(grid, rows[at], span, headings, spec, KEY, findings)
        table.check_width()
        return [Block(table, _titles(rows[:at]), down, {})]
    if not _headers(rows, headings, 1 if typed else len(rows)):
        return []
    rows = [*typed, *grid.rows(0, grid.height)]
    headers = _headers(rows, headings, 1 if typed else len(rows))
    blocks, titles_from = [], 0
    for header, following in zip(headers, [*(h.row for h in headers[1:]), len(rows)], strict=False):
        # A printed table ends at its numbered total. Part 1 carries on below it, with other columns.
        span = range(header.row + 1, following)
        end = next((k for k in span if _PRINTED_TOTAL.match(rows[k][header.down])), following)
        body = [k for k in range(header.row + 1, end) if _is_data(rows[k], header)]
        if not body:
            continue
        first, stop = body[0], body[-1] + 1
        # A row that has lost its label must be refused, and not taken for a title or a total.
        first -= first - 1 > header.row and _is_unlabelled(rows[first - 1], header, len(header.across) + 1)
        stop += stop < following and _is_unlabelled(rows[stop], header, len(header.across))
        above = [*rows[titles_from : header.row], *rows[header.row + 1 : first]]
        titles_from = _set_aside_footer(grid, rows, range(stop, following), header, findings)
        span = range(first - len(typed), stop - len(typed))
        table = table_at(grid, _once(rows[header.row], headings), span, headings, spec, KEY, findings)
        if header.across and not any(row[-1] for row in above[-_HEADER_DEPTH:]):
            table.check_width()
        blocks.append(Block(table, _titles(above), header.down, _by_side(header, above)))
    return blocks


def _once(header: Row, headings: Headings) -> list[str]:
    """Tables side by side each repeat the heading of the origins."""
    return [
        f"{cell}, again" if headings.name(cell) and cell in header[:k] else cell
        for k, cell in enumerate(header)
    ]


def _titles(rows: Sequence[Row]) -> list[str]:
    lines = (" ".join(cell for cell in row if cell) for row in reversed(rows[-HEADER_WITHIN_ROWS:]))
    return [line for line in lines if any(map(str.isalpha, line))]


def _across(row: Row) -> dict[int, Across]:
    """The cells that could head a development column. Among dates, small numbers only count columns."""
    found = {}
    for position, cell in enumerate(row):
        if not cell:
            continue
        if period_in(cell) or lag_in(cell) is not None:
            found[position] = Across(cell)
        elif (split := re.fullmatch(r"([^\d]{4,40}?)[ _.:-]*(\d.{0,20})", cell)) and (
            (period_in(split[2]) or lag_in(split[2]) is not None) and (measure := measure_in(split[1]))
        ):
            found[position] = Across(split[2], measure)
    # A heading such as "IncurLoss_F2" stands alone; "Paid 12" has others like it.
    alike = Counter(across.measure for across in found.values())
    found = {k: across for k, across in found.items() if across.measure is None or alike[across.measure] > 1}
    dated = {position: across for position, across in found.items() if period_in(across.label)}
    return dated if len(dated) > 1 else found


def _is_regular(row: Row, across: dict[int, Across]) -> bool:
    """Whether the row's figures are a run of periods, as amounts never are."""
    periods = {period_in(label) for label, _ in across.values()}
    if None not in periods:
        years = sorted({period.year for period in periods if period})
        serials = {period.day for period in periods if period and period.kind == "day"}
        return len(periods) > 1 and years[-1] - years[0] < len(years) and serials <= {1, 28, 29, 30, 31}
    lags = [lag_in(label) for label, _ in across.values()]
    if None in lags or any(is_figure(cell) for k, cell in enumerate(row) if k not in across):
        return False
    ordered = sorted({lag for lag in lags if lag is not None})
    steps = set(np.diff(ordered).tolist())
    return len(steps) == 1 and steps <= {0.25, 1, 3, 6, 12} and ordered[0] <= max(steps)


def _headers(rows: Sequence[Row], headings: Headings, within: int) -> list[_Header]:
    found: list[_Header] = []
    for index in range(within):
        row = rows[index]
        # The rows of the table in hand need no closer look, and they are nearly all of them.
        if found and (period_in(row[found[-1].down]) or is_prior(row[found[-1].down])):
            continue
        if (header := _header(rows, index, headings)) is None:
            continue
        if found and not any(_is_data(above, found[-1]) for above in rows[found[-1].row + 1 : index]):
            header = max(header, found.pop(), key=lambda rival: _merit(rows[rival.row], rival))
        found.append(header)
    return found


def _merit(row: Row, header: _Header) -> tuple[bool, int, int]:
    dated = any(period_in(label) for label, _ in header.across.values())
    return dated, len(header.across), sum(map(bool, row))


def _header(rows: Sequence[Row], index: int, headings: Headings) -> _Header | None:
    row = rows[index]
    names = {headings.name(cell): k for k, cell in reversed(list(enumerate(row))) if cell}
    across = _across(row)
    known = next(
        (names[n] for n in ("origin", "origin_quarter", "development", "calendar") if n in names), None
    )
    links = [k for k, cell in enumerate(row) if _LINK.fullmatch(cell)]
    below = [r for r in rows[index + 1 : index + 2 * _HEADER_DEPTH] if any(r)][:_HEADER_DEPTH]
    if known is not None and any(period_in(r[known]) for r in below):
        return _Header(index, known, across)
    if known is None and len(links) < 2 and not (across and _is_regular(row, across)):
        return None
    # The labels are in the last column on the left that holds origins; row numbers may come before it.
    left = range(min([*across, *links], default=len(row)) - 1, -1, -1)
    for column in left if known is None else [k for k in (known + 1,) if k in left and not row[k]]:
        if not is_origin(row[column]) and any(period_in(r[column]) for r in below):
            return _Header(index, column, across)
    if known is not None and known == names.get("origin") and across and _is_regular(row, across):
        return _Header(index, known, across)
    for column in left if known is None else [known]:
        if not is_origin(row[column]) and any(lag_in(r[column]) is not None for r in below):
            return _Header(index, column, across)
    return None


def _is_data(row: Row, header: _Header) -> bool:
    """Whether the row has a label, or has what was meant for one, so that a slip is not passed over."""
    label = row[header.down]
    if period_in(label) or lag_in(label) is not None:
        return True
    if re.search(r"[^\W\d]{3}", label) and not is_prior(label):
        return False
    figures = any(is_figure(cell) for k, cell in enumerate(row) if k != header.down)
    return figures and (is_prior(label) or any(map(str.isdigit, label)))


def _is_unlabelled(row: Row, header: _Header, fewer_than: int) -> bool:
    figures = sum(is_figure(row[k]) for k in header.across)
    return not row[header.down] and 0 < figures < fewer_than and not _is_regular(row, _across(row))


def _set_aside_footer(
    grid: Grid, rows: Sequence[Row], span: range, header: _Header, findings: Findings
) -> int:
    """Records the totals, factors and such under a table, and returns the row where titles may start."""
    footer = []
    for index in span:
        if any(is_figure(rows[index][k]) for k in header.across) and not _is_regular(
            rows[index], _across(rows[index])
        ):
            footer.append(index)
    if footer:
        numbers = np.array(footer) + grid.first_row - (grid.header is not None)
        findings.set_aside(grid.file, grid.place(name_rows(numbers)), "The row has no origin.", len(footer))
    return footer[-1] + 1 if footer else span.start


def _by_side(header: _Header, above: Sequence[Row]) -> dict[int, Across]:
    """Where the periods start again, another table stands alongside, under a title of its own."""
    runs: list[dict[int, Across]] = []
    seen: set[Across] = set()
    for position, across in header.across.items():
        if not runs or across in seen:
            runs.append({})
            seen = set()
        seen.add(across)
        runs[-1][position] = across
    if len(runs) < 2:
        return header.across
    columns: dict[int, Across] = {}
    start = 0
    for run in runs:
        titles = _titles([row[start : max(run) + 1] for row in above])
        measure = next(filter(None, map(measure_in, titles)), None)
        columns |= {position: Across(label, own or measure) for position, (label, own) in run.items()}
        start = max(run) + 1
    return columns
