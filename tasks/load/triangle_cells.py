"""Reads a triangle table's amounts, and whose they are."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.model.files import TriangleFiles
from layercap.schemas.model.section import LARGEST_AMOUNT
from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.load.grid import folded, quoted
from layercap.tasks.load.table_body import name_rows
from layercap.tasks.load.table_file import FileTable
from layercap.tasks.load.triangle_axes import lag_in
from layercap.tasks.load.triangle_blocks import Block
from layercap.tasks.load.triangle_dates import is_turned, place_in_time
from layercap.tasks.load.triangle_entries import ENTRY, PREMIUM, UNDATED, Entries, Register
from layercap.tasks.load.triangle_names import (
    AMOUNTS,
    CAS_LINES,
    MEASURES,
    Caption,
    measure_in,
    says_incremental,
)

_UNUSED = -1


class _Column(NamedTuple):
    position: int
    # None where the row or the caption says.
    measure: str | None


def company_code(text: str) -> str:
    return re.sub(r"^0*(\d+)(?:\.0+)?$", r"\1", text.strip())


def read_entries(
    block: Block, caption: Caption, line: str, spec: TriangleFiles, register: Register
) -> Entries:
    """`line` serves where the table has no column for it."""
    turned = is_turned(block, spec)
    table = replace(block.table, row_label=("development" if turned else "origin", block.down))
    block = replace(block, table=replace(table, usual_mark="." if caption.part else None))
    table = block.table
    columns = _amount_columns(block, caption)
    _record_unused(block, columns, printed=bool(caption.part))
    entries = _cells(table, columns, caption, spec)
    entries["table"] = len(register.tables)
    register.tables.append(table)
    entries["key"] = _keys(table, line, register)[entries["row"]]
    place_in_time(entries, replace(block, across={} if caption.part == "1" else block.across), turned, spec)
    early = (entries["at"] < entries["origin"]) & (entries["at"] != UNDATED)
    wrong = early & (entries["value"] != 0) & (entries["measure"] != PREMIUM)
    if wrong.any():
        cause = "this amount is dated before its origin begins."
        raise refusal(
            *register.locate(entries[wrong][0]), cause, "Correct it, or set `triangles.development`."
        )
    return entries.compress(~early)


def _amount_columns(block: Block, caption: Caption) -> list[_Column]:
    table = block.table
    if block.across and caption.part != "1":
        columns = [_Column(k, across.measure) for k, across in block.across.items()]
        return [*columns, *([_Column(table.found["premium"], "premium")] if "premium" in table else [])]
    if caption.part == "1":
        return [_Column(_net_premium(block), "premium")]
    if "development" not in table and "calendar" not in table:
        return [_Column(table.found["premium"], "premium")]
    named = [name for name in MEASURES if name in table]
    # Beside "Incurred", a bare "Reported" is as often a count of claims.
    both = {"incurred", "case_incurred"} <= set(named) and "case_incurred" not in table.reading.columns
    if both and folded(table.heading("case_incurred")) == "reported":
        named.remove("case_incurred")
    columns = [_Column(table.found[name], name) for name in named]
    if not set(named) & set(AMOUNTS) and "value" in table:
        columns.append(_Column(table.found["value"], None))
    if all(column.measure == "premium" for column in columns) and caption.measure != "premium":
        table.require("paid")
    return columns


def _net_premium(block: Block) -> int:
    """Schedule P Part 1 starts with premium direct and assumed, ceded, and net: the first less the second."""
    table = block.table
    if "premium" in table and not block.across and folded(table.heading("premium")).count("net"):
        return table.found["premium"]
    filled = [k for k in range(block.down + 1, len(table.header)) if not table.cells(k).blank.all()][:3]
    values = [np.nan_to_num(table.parsed(k).values) for k in filled]
    if len(values) == 2:
        values.insert(1, np.zeros(len(table)))
    # Each column is rounded to whole thousands.
    if len(values) < 3 or np.abs(values[0] - values[1] - values[2]).max() > 1.5:
        cause = "the first three columns of Part 1 are not premium direct and assumed, ceded, and net."
        raise refusal(table.file, table.place(0), cause, 'Head the net earned premium "Net earned premium".')
    return filled[-1]


def _record_unused(block: Block, columns: list[_Column], printed: bool) -> None:
    table = block.table
    labels = [k for name, k in table.found.items() if name not in (*MEASURES, "value")]
    used = {block.down, *labels, *(column.position for column in columns)}
    unused = [k for k in range(len(table.header)) if k not in used and not table.cells(k).blank.all()]
    for k in unused if block.across and not printed else ():
        mistyped = re.fullmatch(r"(?=.*\d)\w{1,5}|\d[\d.,]*\W{1,2}|[\d.]+e\S+", table.header[k], re.I)
        unheaded = not table.header[k] and min(block.across) < k < max(block.across)
        # The first age is the only one that every origin has.
        first = k == min(block.across) - 1 and _lacks_first_age(block) and not table.cells(k).blank.any()
        if (
            mistyped
            or first
            or (unheaded and len({across.label for across in block.across.values()}) == len(block.across))
        ):
            cause = f"{quoted(table.header[k])} is not a development period."
            raise refusal(
                table.file, table.place(None, k), cause, "Correct the heading, or remove the column."
            )
    if unused:
        names = ", ".join(quoted(table.header[k]) if table.header[k] else str(k + 1) for k in unused[:12])
        place = table.grid.place(f"column{'s' * (len(unused) > 1)} {names}{' and more' * (len(unused) > 12)}")
        table.findings.set_aside(table.file, place, "Not a column that is used.", len(unused) * len(table))


def _lacks_first_age(block: Block) -> bool:
    lags = sorted({lag for across in block.across.values() if (lag := lag_in(across.label)) is not None})
    return len(lags) > 1 and lags[0] > lags[1] - lags[0]


def _row_measures(table: FileTable, caption: Caption, spec: TriangleFiles) -> tuple[Integers, Flags]:
    """Each row's measure, for the columns that do not name one, and whether it is incremental."""
    if "measure" not in table or ("value" in table and not table.cells("measure").is_text):
        measure = MEASURES.index(caption.measure or spec.measure or "paid")
        return np.full(len(table), measure), np.zeros(len(table), dtype=bool)
    texts, codes = table.categories("measure", required=True)
    mapped = {folded(heading): name for name, heading in spec.columns.items()}
    names = [mapped.get(folded(text)) or measure_in(text) for text in texts]
    measures = np.array([MEASURES.index(name) if name in MEASURES else _UNUSED for name in names])[codes]
    remedy = 'Say which is paid with `triangles.columns.paid = "its name"`.'
    table.check(
        np.full(len(table), (measures == _UNUSED).all()), "measure", "is not a known measure.", remedy
    )
    if len(rows := table.rows[measures == _UNUSED]):
        place = table.grid.place(name_rows(rows + table.grid.first_row))
        table.findings.set_aside(table.file, place, "Not a measure that is used.", len(rows))
    return measures, np.array([says_incremental(text) for text in texts])[codes]


def _cells(table: FileTable, columns: list[_Column], caption: Caption, spec: TriangleFiles) -> Entries:
    problems = Problems()
    entries = np.zeros((len(columns), len(table)), dtype=ENTRY)
    entries["row"] = np.arange(len(table))
    by_row = _row_measures(table, caption, spec) if any(c.measure is None for c in columns) else None
    declared = [
        MEASURES.index(name) for name in (AMOUNTS if spec.incremental is True else spec.incremental or ())
    ]
    for cells, column in zip(entries, columns, strict=True):
        cells["column"] = column.position
        if by_row is not None and column.measure is None:
            cells["measure"], cells["incremental"] = by_row
        else:
            cells["measure"] = MEASURES.index(column.measure) if column.measure in MEASURES else _UNUSED
        heading = table.heading(column.position)
        stated = says_incremental(heading) or (caption.incremental and "cum" not in heading.lower())
        cells["incremental"] |= np.isin(cells["measure"], declared) | stated
        with problems.gather():
            cells["value"], cells["soft"] = _amounts(
                table, column.position, cells["measure"] != _UNUSED, caption, spec
            )
    problems.raise_any()
    entries["incremental"] &= entries["measure"] != PREMIUM
    flat = entries.ravel()
    return flat.compress(~np.isnan(flat["value"]) & (flat["measure"] != _UNUSED))


def _amounts(
    table: FileTable, column: int, used: Flags, caption: Caption, spec: TriangleFiles
) -> tuple[Floats, Flags]:
    values, wrong, soft = table.parsed(column)
    table.check(wrong & used, column, "is not a number.", "Correct it, or leave the cell empty.")
    table.check(
        (np.abs(values) > LARGEST_AMOUNT) & used, column, "is too large for an amount.", "Correct it."
    )
    if caption.part and spec.blank is None:
        soft = soft | table.cells(column).blank
    return np.where(soft, 0.0, values), soft


def _keys(table: FileTable, line: str, register: Register) -> Integers:
    one = np.zeros(len(table), dtype=np.int64)
    lines, line_of = table.categories("line", required=True) if "line" in table else ([line], one)
    if "line" in table:
        unfit = np.array([len(name) > 200 or not name.isprintable() for name in lines])[line_of]
        table.check(unfit, "line", "cannot name a line.", "Use up to 200 printable characters.")
    if "company" in table and folded(table.heading("company")) == "grcode":
        lines = [name.lower() if name.lower() in CAS_LINES.values() else name for name in lines]
    column = next((name for name in ("company", "company_name") if name in table), None)
    texts, company_of = table.categories(column, required=True) if column else ([""], one)
    companies = [company_code(text) or None for text in texts]
    pairs, first, key_of, counts = np.unique(
        company_of * len(lines) + line_of, return_index=True, return_inverse=True, return_counts=True
    )
    if column == "company" and "company_name" in table:
        names, name_of = table.categories("company_name")
        register.company_names |= {companies[company_of[row]] or "": names[name_of[row]] for row in first}
    keys = [
        register.key(companies[pair // len(lines)], lines[pair % len(lines)], count)
        for pair, count in zip(pairs.tolist(), counts.tolist(), strict=True)
    ]
    return np.array(keys, dtype=np.int64)[key_of]
