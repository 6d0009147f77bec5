"""Excel and OpenDocument workbooks."""

import datetime
import io
import posixpath
import re
import zipfile
import zlib
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.tasks.load.grid import Cells, Grid, check_size, quoted

LARGEST_UNPACKED_BYTES = 2**29
MOST_SHEETS = 1_000
# A sheet is held as a full rectangle, so one stray cell far away would take all the memory.
MOST_SHEET_CELLS = 20_000_000

# The text to show for a cell, by its row and column from 0.
Faults = dict[tuple[int, int], str]


def read_workbook(file: str, data: bytes, wanted: list[str], key: str, findings: Findings) -> list[Grid]:
    """The sheets named in `wanted`, or else every visible one."""
    try:
        faults = _inspect(file, data) if data.startswith(b"PK") else {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            _grid(file, book, name, faults.get(name, {}))
            for name in _chosen(file, book, wanted, key, findings)
        ]
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        RuntimeError,
        OSError,
        EOFError,
        KeyError,
    ):
        raise refusal(
            file,
            "",
            "this is not a workbook that can be opened: it is damaged, has a password or is another archive.",
            "Save it again as .xlsx with no password, or as CSV.",
        ) from None


def _inspect(file: str, data: bytes) -> dict[str, Faults]:
    """Checks the size of a zipped workbook, and finds each sheet's faulty cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > LARGEST_UNPACKED_BYTES:
            raise refusal(
                file,
                "",
                f"the workbook unpacks to {size >> 20:,} MiB, above the limit of "
                f"{LARGEST_UNPACKED_BYTES >> 20:,} MiB.",
                "Save the table alone, as CSV or Parquet.",
            )
        faults = {}
        for name, member in _members(archive).items():
            sheet = archive.read(member)
            _check_extent(file, sheet)
            faults[name] = _faults(sheet)
        return faults


def _members(archive: zipfile.ZipFile) -> dict[str, str]:
    """Each sheet's member of an .xlsx archive (ECMA-376 part 1, section 12.3)."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")).lstrip("/") for link in links}
    sheets = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    ids = {s.get("name", ""): value for s in sheets for key, value in s.items() if key.endswith("}id")}
    return {name: targets[link] for name, link in ids.items() if targets.get(link) in archive.namelist()}


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _faults(sheet: bytes) -> Faults:
    """Error values and formulas never calculated, both of which the library hands over as blanks."""
    if b't="e"' not in sheet and b"<f" not in sheet:
        return {}
    faults = {}
    pattern = rb'<c r="([A-Z]{1,3})(\d{1,9})"([^<>/]*)>(<f[^<>]*>(?:[^<]*</f>)?)?(?:<v>([^<]*))?'
    for cell in re.finditer(pattern, sheet):
        letters, row, attributes, formula, value = cell.groups(b"")
        if b't="e"' in attributes or (formula and not value and b't="str"' not in attributes):
            text = value.decode(errors="replace") or "a formula that was never calculated"
            faults[int(row) - 1, _column_number(letters) - 1] = text
    return faults


def _check_extent(file: str, sheet: bytes) -> None:
    rows, letters = 0, b""
    for cell in re.finditer(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', sheet):
        rows = max(rows, int(cell[2]))
        if (len(cell[1]), cell[1]) > (len(letters), letters):
            letters = cell[1]
    if rows * _column_number(letters) > MOST_SHEET_CELLS:
        raise refusal(
            file,
            "",
            f"a sheet reaches to {letters.decode()}{rows}, above the limit of {MOST_SHEET_CELLS:,} cells.",
            "Delete stray cells far from the table, or save it as CSV.",
        )


def _chosen(file: str, book: CalamineWorkbook, wanted: list[str], key: str, findings: Findings) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if len(sheets) > MOST_SHEETS:
        raise refusal(file, "", f"there are more than {MOST_SHEETS:,} sheets.", "Keep those that are needed.")
    names = {sheet.name.strip().casefold(): sheet.name for sheet in sheets}
    for name in wanted:
        if name.strip().casefold() not in names:
            listed = ", ".join(map(quoted, list(names.values())[:20]))
            raise refusal(
                file, "", f"there is no sheet {quoted(name)}.", f"Set `{key}sheet` to one of {listed}."
            )
    if wanted:
        return list(dict.fromkeys(names[name.strip().casefold()] for name in wanted))
    for sheet in sheets:
        if sheet.visible != SheetVisibleEnum.Visible:
            findings.set_aside(file, f"sheet {quoted(sheet.name)}", "The sheet is hidden.")
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]


def _grid(file: str, book: CalamineWorkbook, name: str, faults: Faults) -> Grid:
    sheet = book.get_sheet_by_name(name)
    check_size(file, sheet.height, sheet.width)
    rows = sheet.to_python(skip_empty_area=False) if sheet.start else []
    width = max([len(rows[0]) if rows else 0, *(column + 1 for _, column in faults)])
    rows += [[] for _ in range(len(rows), max((row + 1 for row, _ in faults), default=0))]
    for cells in rows:
        cells += [""] * (width - len(cells))
    for (row, column), text in faults.items():
        rows[row][column] = text
    return Grid(
        file,
        [column_of(values) for values in zip(*rows, strict=True)][sheet.start[1] if sheet.start else 0 :],
        name,
    )


def column_of(values: tuple[object, ...]) -> Cells:
    """Cells of mixed types."""
    exact = np.array([value if _is_number(value) else np.nan for value in values], dtype=float)
    return Cells.of([written(value) for value in values], exact)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)


def written(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.date().isoformat()
    return "" if value is None else str(value).strip()
