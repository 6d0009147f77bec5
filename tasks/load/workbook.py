"""Excel and OpenDocument workbooks."""

import datetime
import io
import re
import zipfile
import zlib

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.tasks.load.grid import Cells, Grid, check_size, quoted

LARGEST_UNPACKED_BYTES = 2**29
MOST_SHEETS = 1_000
# A sheet is held as a full rectangle, so one stray cell far away would take all the memory.
MOST_SHEET_CELLS = 20_000_000


def read_workbook(file: str, data: bytes, wanted: list[str], key: str, findings: Findings) -> list[Grid]:
    """The sheets named in `wanted`, or else every visible one."""
    try:
        if data.startswith(b"PK"):
            _check_unpacked(file, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [_grid(file, book, name) for name in _chosen(file, book, wanted, key, findings)]
    except (CalamineError, zipfile.BadZipFile, zlib.error, NotImplementedError, RuntimeError, OSError):
        raise refusal(
            file,
            "",
            "this is not a workbook that can be opened: it is damaged, has a password or is another archive.",
            "Save it again as .xlsx with no password, or as CSV.",
        ) from None


def _check_unpacked(file: str, data: bytes) -> None:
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
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                _check_extent(file, archive.read(name))


def _check_extent(file: str, sheet: bytes) -> None:
    rows, letters = 0, b""
    for cell in re.finditer(rb'<(?:\w+:)?c [^<>]*?r="([A-Z]{1,3})(\d{1,9})"[^<>/]*>', sheet):
        rows = max(rows, int(cell[2]))
        if (len(cell[1]), cell[1]) > (len(letters), letters):
            letters = cell[1]
    columns = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
    if rows * columns > MOST_SHEET_CELLS:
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


def _grid(file: str, book: CalamineWorkbook, name: str) -> Grid:
    sheet = book.get_sheet_by_name(name)
    check_size(file, sheet.height, sheet.width)
    columns = [column_of(values) for values in zip(*sheet.to_python(), strict=True)]
    return Grid(file, columns, name, first_row=sheet.start[0] + 1 if sheet.start else 1)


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
