"""Text files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from collections import Counter
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.tasks.load.grid import Cells, Grid, check_size

# UTF-32 comes first, since its little-endian mark starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# Of two that split the rows equally well, the earlier wins: a comma may be a decimal mark.
_SEPARATORS = "\t;|,"
_SAMPLE_BYTES = 2**18
_SAMPLE_ROWS = 200
_BLOCK_BYTES = 2**22


def read_delimited(file: str, data: bytes, encoding: str | None, key: str, findings: Findings) -> Grid:
    data = _as_utf8(file, data, encoding, key, findings).removeprefix(codecs.BOM_UTF8)
    if b"\0" in data:
        raise refusal(
            file, "", "this is not text, a workbook or Parquet.", "Save the table as CSV, .xlsx or Parquet."
        )
    declared = re.match(rb'"?sep=([\t -~])"?\r?\n', data, re.IGNORECASE)
    data = data[declared.end() :] if declared else data
    if not data or data.isspace():
        return Grid(file, [])
    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    try:
        separator = declared[1].decode() if declared else _separator(sample)
        if f'{separator} "' in sample:
            # The parser sees a quotation mark only at the very start of a cell.
            data = data.replace(f'{separator} "'.encode(), f'{separator}"'.encode())
        columns = _split(file, data, separator, _widths(sample, separator).most_common(1)[0][0])
    except (csv.Error, pa.ArrowInvalid):
        raise refusal(
            file, "", "a row is too long, or a quotation mark is never closed.", "Save it again as CSV."
        ) from None
    return Grid(file, columns, separator=separator, first_row=2 if declared else 1)


def _as_utf8(file: str, data: bytes, stated: str | None, key: str, findings: Findings) -> bytes:
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), stated)
    start = data[:400]
    if encoding is None and start.count(0) > len(start) / 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is None and data.isascii():
        return data
    try:
        return data.decode(encoding or "utf-8").encode()
    except UnicodeError as error:
        if encoding is not None:
            raise refusal(
                file,
                f"byte {getattr(error, 'start', 0) + 1:,}",
                f"this is not {encoding} text.",
                f"Save it as UTF-8, or set `{key}encoding`.",
            ) from None
    # A few letters pasted in from a code page must not spoil those that are UTF-8 already.
    text = data.decode(errors="surrogateescape")
    if len(re.findall("[\udc80-\udcff]", text[:_SAMPLE_BYTES])) * 3 < len(
        re.findall("[^\0-\x7f]", text[:_SAMPLE_BYTES])
    ):
        findings.warn(f"{file} has bytes that are not UTF-8, which were read as cp1252.")
        return re.sub(
            "[\udc80-\udcff]", lambda bad: bytes([ord(bad[0]) & 0xFF]).decode("cp1252", "replace"), text
        ).encode()
    guess = _code_page(data)
    if b"\0" not in data:
        findings.warn(
            f"{file} is not UTF-8 and was read as {guess}. If names look wrong, set `{key}encoding`."
        )
    return data.decode(guess, "replace").encode()


def _code_page(data: bytes) -> str:
    """Accents come one or two at a time; longer runs of high bytes are another script."""
    words = [found[0] for found in islice(re.finditer(rb"[\x80-\xff]{3}[^\r\n,;\t]{0,80}", data), 500)]
    if not words:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _widths(sample: str, separator: str) -> Counter[int]:
    rows = csv.reader(io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True)
    return Counter(len(row) for row in islice(rows, _SAMPLE_ROWS) if row) or Counter([1])


def _separator(sample: str) -> str:
    """The mark that splits the most rows."""
    split = {mark: sum(n for width, n in _widths(sample, mark).items() if width > 1) for mark in _SEPARATORS}
    rows = sum(_widths(sample, ",").values())
    # Titles and footnotes may hold commas and no separator, so a comma has to win clearly.
    best = max(_SEPARATORS[:-1], key=lambda mark: split[mark])
    if split[best] > 0.5 * split[","] and split[best] >= min(2, rows):
        return best
    # One column of numbers, under a heading with no comma: any commas belong to the numbers.
    lines = [line for line in sample.splitlines()[:_SAMPLE_ROWS] if line.strip()]
    worded = [line for line in lines if not re.fullmatch(r"[-+(]?[\d.,]+(?:[eE][-+]?\d+)?\)?", line.strip())]
    if split[","] and worded and not any("," in line for line in worded):
        return "\t"
    return ","


def _split(file: str, data: bytes, separator: str, width: int) -> list[Cells]:
    """Arrow splits the rows of the usual width. The others are padded and put back in their places."""
    lines = max(data.count(b"\n"), data.count(b"\r"))
    check_size(file, lines, width)
    odd: dict[int, str] = {}

    def keep(row: pyarrow.csv.InvalidRow) -> str:
        odd[row.number - 1] = row.text
        return "skip"

    names = [str(index) for index in range(width)]
    columns = pyarrow.csv.read_csv(
        pa.BufferReader(data if data.endswith((b"\n", b"\r")) else data + b"\n"),
        # Rows are numbered only when one thread reads them.
        pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
        pyarrow.csv.ParseOptions(
            delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=keep
        ),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
    ).columns
    height = len(columns[0])
    rows = [next(csv.reader([text], delimiter=separator), []) for text in odd.values()]
    last = rows[-1] if height + len(odd) - 1 in odd else [column[-1].as_py() for column in columns]
    if any("\n" in cell or "\r" in cell for cell in last) and data.count(b'"') % 2:
        place = f"row {height + len(odd)}"
        raise refusal(file, place, "a quotation mark is never closed.", "Close it, or remove it.")
    widest = max([width, *map(len, rows)])
    check_size(file, height + len(odd), widest)
    order = np.insert(np.arange(height), np.array(list(odd), int) - np.arange(len(odd)), 0)
    order[list(odd)] = height + np.arange(len(odd))
    cells = []
    for index in range(widest):
        # Each column is let go as its trimmed copy is made.
        column = columns.pop(0) if columns else pa.chunked_array([pa.repeat("", height)])
        if odd:
            extra = pa.array([row[index] if index < len(row) else "" for row in rows], pa.string())
            column = pa.chunked_array([*column.chunks, extra]).take(order)
        cells.append(Cells(pc.utf8_trim_whitespace(column)))
    return cells
