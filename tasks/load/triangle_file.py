"""One triangle file's entries: which of its tables count, and the line and measure of each."""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import TriangleFiles
from layercap.tasks.load.chainladder_frame import is_chainladder, long_frame
from layercap.tasks.load.formats import read_grids
from layercap.tasks.load.grid import Grid, folded, quoted
from layercap.tasks.load.headings import Headings
from layercap.tasks.load.source import Source
from layercap.tasks.load.table_body import HEADER_WITHIN_ROWS, is_figure
from layercap.tasks.load.triangle_blocks import KEY, Block, find_blocks
from layercap.tasks.load.triangle_cells import read_entries
from layercap.tasks.load.triangle_entries import Entries, Register
from layercap.tasks.load.triangle_names import (
    AMOUNTS,
    CAS_LINES,
    NAMES,
    NOT_MONEY,
    UNNAMED_LINE,
    Caption,
    file_stem,
    line_in,
    names_all_lines,
    read_caption,
)

MOST_FILE_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class TriangleFile:
    name: str
    entries: Entries
    # The unit that the file's titles or layout state.
    unit: float | None
    # Whether it is laid out as the CAS Loss Reserving Database.
    cas: bool


def read_triangle_file(
    source: Source, spec: TriangleFiles, register: Register, findings: Findings
) -> TriangleFile:
    if is_chainladder(source.content):
        source = Source(source.name, long_frame(source))
    file = source.name
    grids = read_grids(source, spec, KEY, findings)
    if sum(grid.height * len(grid.columns) for grid in grids) > MOST_FILE_CELLS:
        raise refusal(file, "", f"there are more than {MOST_FILE_CELLS:,} cells.", "Keep only the triangles.")
    headings = Headings(NAMES, spec, file, KEY)
    tables: list[tuple[Block, Caption, str]] = []
    for grid in grids:
        found = [(b, _caption(b)) for b in find_blocks(grid, headings, spec, findings) if len(b.table)]
        if not found:
            findings.set_aside(file, grid.place(), "The sheet holds no triangle.", grid.height)
            if sum(is_figure(cell) for row in grid.rows(0, HEADER_WITHIN_ROWS) for cell in row) > 5:
                findings.warn(f"{file}, {grid.place()} has figures and no triangle, and is left out.")
        found = [(block, caption) for block, caption in found if _is_wanted(block, caption)]
        tables += [(*pair, line) for pair, line in zip(found, _lines(grid, found, spec), strict=True)]
    tables = _without_summary(tables)
    if not tables:
        raise _no_triangle(grids[0], headings)
    _check_measures([(block, caption) for block, caption, _ in tables], spec, findings)
    problems, parts = Problems(), []
    for block, caption, line in tables:
        with problems.gather():
            parts.append(read_entries(block, caption, line, spec, register))
    problems.raise_any()
    cas = any(
        {"grcode", "accidentyear", "developmentlag"} <= set(map(folded, b.table.header)) for b, _, _ in tables
    )
    units = {caption.unit for _, caption, _ in tables if caption.unit}
    if len(units) > 1:
        raise refusal(file, "", "some tables are in thousands and some in millions.", "Put all in one unit.")
    return TriangleFile(file, np.concatenate(parts), 1000 if cas else min(units, default=None), cas)


def _caption(block: Block) -> Caption:
    table = block.table
    around = [*block.titles, table.grid.sheet or "", file_stem(table.file)]
    caption = read_caption([table.heading(block.down), *around])
    amounts = [table.heading(name) for name in (*AMOUNTS, "value") if name in table]
    return caption._replace(unit=read_caption(amounts).unit or caption.unit)


def _names_measure(block: Block) -> bool:
    """Whether the table's own headings or rows say what its amounts are."""
    if block.across:
        return "measure" in block.table or all(across.measure for across in block.across.values())
    return "value" not in block.table or any(name in block.table for name in ("measure", *AMOUNTS))


def _is_wanted(block: Block, caption: Caption) -> bool:
    table = block.table
    developed = block.across or "development" in table or "calendar" in table
    wanted = bool(developed or "premium" in table or caption.part == "1")
    if not wanted or (caption.measure == NOT_MONEY and not _names_measure(block)):
        place = f"{table.place(0)} to {table.rows[-1] + table.grid.first_row}"
        table.findings.set_aside(table.file, place, "The table is not a triangle of amounts.", len(table))
        return False
    return True


def _lines(grid: Grid, tables: list[tuple[Block, Caption]], spec: TriangleFiles) -> list[str]:
    """Each table's line, should it have no column for one. Titles count only where they tell tables apart."""
    default = spec.line or line_in(grid.sheet or "") or line_in(file_stem(grid.file)) or UNNAMED_LINE
    stacked = (
        max(Counter((caption.measure, caption.incremental) for _, caption in tables).values(), default=0) > 1
    )
    lines, current = [], default
    for block, caption in tables:
        if caption.line:
            current = caption.line
        elif stacked:
            texts = [
                *block.titles[:2],
                *([] if "origin" in block.table else [block.table.heading(block.down)]),
            ]
            current = next(filter(None, map(line_in, texts)), current)
        suffix = (
            re.fullmatch(r"(?i)cumpaidloss_(\w+)", block.table.heading("paid"))
            if "paid" in block.table
            else None
        )
        lines.append(CAS_LINES.get(suffix[1].upper(), current) if suffix else current[:200])
    return lines


def _without_summary(tables: list[tuple[Block, Caption, str]]) -> list[tuple[Block, Caption, str]]:
    """A table of all lines together would count them twice."""

    def is_summary(caption: Caption, line: str) -> bool:
        totals = names_all_lines(line)
        return bool(totals or (caption.part and not caption.line))

    detail = [table for table in tables if not is_summary(*table[1:])]
    if not any(block.across or "line" in block.table for block, _, _ in detail):
        return tables
    for block, caption, line in tables:
        if is_summary(caption, line):
            table = block.table
            table.findings.set_aside(
                table.file, table.place(0), "The table is a summary of lines.", len(table)
            )
    return detail


def _check_measures(tables: list[tuple[Block, Caption]], spec: TriangleFiles, findings: Findings) -> None:
    unnamed = [block.table for block, caption in tables if not caption.measure and not _names_measure(block)]
    if not unnamed or spec.measure:
        return
    table = unnamed[0]
    if len(unnamed) > 1 or any(caption.measure in AMOUNTS for _, caption in tables):
        cause = "nothing says whether this table is paid or incurred."
        raise refusal(table.file, table.place(0), cause, "Say so in its title, or set `triangles.measure`.")
    findings.default("triangles.measure", "paid", "The file does not name its measure.")
    findings.warn(
        f"{table.file} does not name its measure, and is read as paid. If not, set `triangles.measure`."
    )


def _no_triangle(grid: Grid, headings: Headings) -> Exception:
    rows = [grid.header] if grid.header else grid.rows(0, 20)
    header = max(rows, key=lambda row: (len({headings.name(cell) for cell in row}), sum(map(bool, row))))
    names = {headings.name(cell) for cell in header}
    listed = ", ".join([quoted(cell) for cell in header if cell][:15])
    if grid.height <= (grid.header is None):
        return refusal(grid.file, grid.place(), "there are no rows under the header.", "Add the data.")
    lacking = "development" if names & {"origin", "origin_quarter"} else "origin"
    return refusal(
        grid.file,
        grid.place(),
        f"no triangle was found, as no column holds `{lacking}`; the headings are {listed}.",
        "Give origin, development and amount columns, or origins down and development periods across. "
        f'Name a column with `triangles.columns.{lacking} = "its heading"`.',
    )
