"""The report as an Excel workbook: the page's tables, section by section, and then the stored tables."""

import io
import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import pandas as pd
import xlsxwriter

from layercap.schemas.table import Column, Table
from layercap.schemas.tables import TABLES
from layercap.tasks.report.exhibits import Exhibit, Points, Section, Series
from layercap.tasks.report.figures import decimals_for, known, largest
from layercap.tasks.report.subject import Subject
from layercap.tasks.report.summary import Summary

# Bulky workings and the audit record, which stay in the warehouse.
LEFT_OUT = ("scenarios", "input_files", "models", "stages", "replicates", "development_forecasts")
_LONGEST_TEXT = 32_767
# Whole numbers that name things, and take no thousands separator.
_LABELS = ("origin", "seed", "year")
_STYLES: dict[str, dict[str, Any]] = {
    "text": {"valign": "top"},
    "wrapped": {"valign": "top", "text_wrap": True},
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True},
    "note": {"font_color": "#5B6775"},
    "meaning": {"font_color": "#5B6775", "font_size": 9, "text_wrap": True, "valign": "top"},
    "header": {"bold": True, "bg_color": "#E6EEF5", "bottom": 1, "text_wrap": True},
    "link": {"font_color": "#0072B2", "underline": 1},
}


class _Book:
    """Every cell is written by its type, so that no text is ever taken for a formula, a link or a number."""

    def __init__(self, file: io.BytesIO) -> None:
        self.workbook = xlsxwriter.Workbook(file, {"in_memory": True})
        self._formats: dict[str, Any] = {}

    def format(self, style: str = "text", **more: Any) -> Any:
        key = f"{style}{more}"
        if key not in self._formats:
            self._formats[key] = self.workbook.add_format(_STYLES[style] | more)
        return self._formats[key]

    def sheet(self, name: str) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def put(self, sheet: Any, row: int, column: int, value: Any, look: Any) -> None:
        if isinstance(value, str) and value:
            sheet.write_string(row, column, value[:_LONGEST_TEXT], look)
        elif isinstance(value, str) or not known(value):
            sheet.write_blank(row, column, None, look)
        elif isinstance(value, bool):
            sheet.write_boolean(row, column, value, look)
        elif isinstance(value, datetime):
            sheet.write_datetime(row, column, value, look)
        elif isinstance(value, int) and abs(value) >= 1e15:
            # Excel keeps fifteen digits, and a seed needs all of its own.
            sheet.write_string(row, column, str(value), look)
        else:
            sheet.write_number(row, column, value, look)

    def say(self, sheet: Any, row: int, words: str, style: str = "text", column: int = 0) -> None:
        self.put(sheet, row, column, words, self.format(style, quote_prefix=True))


def _pattern(decimals: int, suffix: str = "", signed: bool = False) -> str:
    plain = f"#,##0{'.' if decimals > 0 else ''}{'0' * decimals}{suffix}"
    return f"+{plain};-{plain};{plain}" if signed else plain


def as_workbook(subject: Subject, summary: Summary, sections: Sequence[Section]) -> bytes:
    file = io.BytesIO()
    book = _Book(file)
    book.workbook.set_properties({"title": subject.title, "created": subject.run["started_at"]})
    front, contents = book.sheet("Summary"), book.sheet("Contents")
    _summary(book, front, subject, summary)
    entries = []
    for number, section in enumerate(sections, 1):
        name = f"{number} {section.topic}"[:31]
        _section(book, book.sheet(name), subject, section)
        entries.append((name, section.headline))
    for name, table in TABLES.items():
        if name not in LEFT_OUT:
            sources = (subject.tables, subject.stress or {})
            if frames := [tables[name] for tables in sources if name in tables and len(tables[name])]:
                _stored(book, book.sheet(name[:31]), subject, table, pd.concat(frames))
                entries.append((name[:31], table.comment.replace("`", "")))
    _contents(book, contents, subject, entries)
    book.workbook.close()
    return file.getvalue()


def _summary(book: _Book, sheet: Any, subject: Subject, summary: Summary) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 30)
    sheet.set_column(1, 4, 18)
    book.say(sheet, 0, subject.title, "title")
    findings = [*summary.cautions, f"{summary.headline}.", *(f"{part.headline}." for part in summary.panels)]
    for row, words in enumerate(findings, 2):
        book.say(sheet, row, words)
    row = _exhibit(book, sheet, len(findings) + 3, subject, summary.table)
    book.say(sheet, row, summary.warnings_title, "heading")
    book.say(sheet, row, summary.warnings_note, "note", 1)
    for line, message in summary.warnings:
        row += 1
        book.say(sheet, row, line or "Company")
        book.say(sheet, row, message.replace("`", ""), column=1)
    book.say(sheet, row + 2, subject.provenance, "note")


def _contents(book: _Book, sheet: Any, subject: Subject, entries: Sequence[tuple[str, str]]) -> None:
    sheet.hide_gridlines(2)
    sheet.set_column(0, 0, 34)
    sheet.set_column(1, 1, 120)
    book.say(sheet, 0, "Contents", "title")
    units = (
        f"Numbered sheets have the page’s tables, in {subject.money.label}. The others are the run’s stored "
        f"tables, in {subject.stored_money}. No number is rounded, except by its format."
    )
    book.say(sheet, 1, units, "note")
    for row, (name, about) in enumerate(entries, 3):
        sheet.write_url(row, 0, f"internal:'{name}'!A1", book.format("link"), name)
        book.say(sheet, row, about, column=1)


def _section(book: _Book, sheet: Any, subject: Subject, section: Section) -> None:
    sheet.hide_gridlines(2)
    book.say(sheet, 0, section.headline, "title")
    row, widths = 2, {0: 24}
    for part in section.parts:
        if isinstance(part, Exhibit):
            row = _exhibit(book, sheet, row, subject, part)
            for place, column in enumerate(part.columns):
                widths[place] = max(
                    widths.get(place, 14), min(48, 2 + max(map(len, column.cells), default=0))
                )
        elif isinstance(part, Points):
            book.say(sheet, row, part.title, "heading")
            for offset, item in enumerate(part.items, 1):
                book.say(sheet, row + offset, item)
            row += len(part.items) + 2
    for place, width in widths.items():
        sheet.set_column(place, place, width)


def _exhibit(book: _Book, sheet: Any, top: int, subject: Subject, exhibit: Exhibit) -> int:
    """Gives the row where the next thing can start."""
    book.say(
        sheet, top, exhibit.title + (f" ({subject.money.label})" if exhibit.has_amounts else ""), "heading"
    )
    count = len(exhibit.columns[0].values)
    for place, column in enumerate(exhibit.columns):
        side = "left" if column.kind == "text" else "right"
        book.put(sheet, top + 1, place, column.label, book.format("header", align=side))
        for row, (value, decimals) in enumerate(zip(column.values, column.decimals, strict=True), 1):
            total = {"bold": True, "top": 1} if exhibit.total and row == count else {}
            book.put(sheet, top + 1 + row, place, value, _look(book, column, decimals, **total))
    if exhibit.note:
        count += 1
        book.say(sheet, top + 1 + count, exhibit.note, "note")
    return top + count + 3


def _look(book: _Book, column: Series, decimals: int, **more: Any) -> Any:
    if column.kind == "text":
        return book.format("wrapped", quote_prefix=True, **more)
    pattern = _pattern(max(0, decimals), "%" if column.kind == "ratio" else "", column.signed)
    return book.format(num_format=pattern, align="right", **more)


def _stored(book: _Book, sheet: Any, subject: Subject, table: Table, frame: pd.DataFrame) -> None:
    """Row 1 says what a row is, row 2 what each column means, and row 3 has the columns' names."""
    has_amounts = any(column.kind == "amount" for column in table.columns)
    unit = f" Amounts are in {subject.stored_money}." if has_amounts else ""
    book.say(sheet, 0, table.comment.replace("`", "") + unit, "heading")
    depth = 1
    for place, column in enumerate(table.columns):
        values = frame[column.name].tolist()
        longest = max((len(value) for value in values if isinstance(value, str)), default=0)
        width = max(19 if column.kind == "timestamp" else 14, len(column.name) + 4, min(longest + 2, 80))
        sheet.set_column(place, place, width)
        depth = max(depth, math.ceil(len(column.comment) / width))
        book.say(sheet, 1, column.comment.replace("`", ""), "meaning", place)
        book.put(sheet, 2, place, column.name, book.format("header"))
        look = _stored_look(book, subject, column, values)
        for row, value in enumerate(values, 3):
            book.put(sheet, row, place, value, look)
    sheet.set_row(1, 12 * depth + 4)
    sheet.autofilter(2, 0, 2 + len(frame), len(table.columns) - 1)
    sheet.freeze_panes(3, 1)
    sheet.repeat_rows(2)


def _stored_look(book: _Book, subject: Subject, column: Column, values: list[Any]) -> Any:
    if column.kind == "amount":
        return book.format(num_format=_pattern(max(0, decimals_for(subject.capital["economic_capital"], 5))))
    if column.kind == "number":
        whole = all(value == round(value) for value in values if known(value))
        return book.format(num_format=_pattern(0 if whole else max(0, decimals_for(largest(values), 5))))
    if column.kind == "ratio":
        return book.format(num_format="0.0000%" if 0 < largest(values) < 0.001 else "0.00%")
    if column.kind == "integer":
        return book.format(num_format="0" if column.name in _LABELS else "#,##0")
    if column.kind == "timestamp":
        return book.format(num_format="yyyy-mm-dd hh:mm:ss")
    return book.format(quote_prefix=column.kind == "text")
