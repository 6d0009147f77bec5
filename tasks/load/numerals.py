"""Numbers as people write them: either decimal mark, thousands marks, brackets, currency signs."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from layercap.tasks.arrays import Flags, Floats
from layercap.tasks.load.grid import Cells, flags

_NOTHING = r"(?i)^(|n/?a|n\.a\.?|#n/a|nan|null|none|<na>|x{3,}|\.+)$"
_DASH = r"^-+$"
# What is done to a cell, in order, before its digits are read.
_TIDYING = (
    ("[\u2212\u2010-\u2014]", "-"),
    (r'^="(.*)"$|^\'(.*)$', r"\1\2"),
    (r"(?i)US\$|[$€£¥₹]|\b(USD|EUR|GBP|CHF|CAD|AUD|JPY)\b", ""),
    # Dot leaders, as in a printed statement.
    (r"^\.{2,}|\.{2,}$", ""),
    (r"^\s+|\s+$", ""),
    (r"^\(\s*([^-+]*?)\s*\)$|^([^-+]*\d)\s*-$|^-\s+(.*)$", r"-\1\2\3"),
    (r"^\+", ""),
)


def _pattern(decimal: str, thousands: str) -> str:
    # Indian grouping puts two digits between the higher marks.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    return rf"^-?(?:(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?\s?%?$"


_PATTERNS = {".": _pattern(".", ", '’"), ",": _pattern(",", ". '’")}
_SAMPLE = 2_000


class Numbers(NamedTuple):
    values: Floats
    # Cells that are neither blank nor a finite number.
    wrong: Flags
    # A lone dash, which is how accounting formats print zero. Its value is NaN.
    dashes: Flags


class UndecidedMarkError(Exception):
    """Nothing shows whether the mark in this row's number is a decimal or a thousands mark."""

    def __init__(self, row: int) -> None:
        self.row = row


def parse_numbers(cells: Cells, stated: str | None, elsewhere: Callable[[], str | None]) -> Numbers:
    """The decimal mark is the one `stated`, or the one the column proves, or the one found `elsewhere`."""
    none = np.zeros(len(cells.values), dtype=bool)
    if not cells.is_text:
        values = np.array(pc.cast(cells.values, pa.float64(), safe=False), dtype=float)
        return Numbers(values, np.isinf(values), none)
    text = _typed_in(cells)
    plain = _plain(text) if stated != "," else None
    if plain is not None and (stated or _proves_point(text)):
        values, wrong, dashes = plain, none, none
    else:
        text = _tidy(text)
        fits = {mark: _matches(text, pattern) for mark, pattern in _PATTERNS.items()}
        mark = stated or _proved(fits)
        if mark is None:
            doubtful = fits["."] & _matches(text, "[.,]")
            mark = elsewhere() if doubtful.any() else "."
            if mark is None:
                raise UndecidedMarkError(int(doubtful.argmax()))
        values = _convert(text, fits[mark], mark)
        dashes = _matches(text, _DASH)
        wrong = ~(fits[mark] | dashes | _matches(text, _NOTHING))
    if cells.exact is not None:
        values = np.where(np.isnan(cells.exact), values, cells.exact)
    return Numbers(values, wrong | np.isinf(values), dashes)


def decimal_mark(columns: Iterable[Cells], separator: str | None) -> str | None:
    """The decimal mark that a table's numbers prove, or else the one that its separator implies."""
    texts = [_tidy(_typed_in(c.pick(slice(0, 50 * _SAMPLE)))) for c in columns if c.is_text]
    cells = pa.chunked_array([chunk for text in texts for chunk in text.chunks], pa.string())
    fits = {mark: _matches(cells, pattern) for mark, pattern in _PATTERNS.items()}
    if (fits["."] & ~fits[","]).any() and (fits[","] & ~fits["."]).any():
        return None
    if proved := _proved(fits):
        return proved
    for mark, other in (".,", ",."):
        marked = [_matches(text, rf"^-?\d+[{mark}]\d{{3}}$") for text in texts]
        mixed = [text for text, own in zip(texts, marked, strict=True) if own.any()]
        if any(_matches(text, r"^-?\d{4,}$").any() for text in mixed):
            return mark
        if any(_matches(text, r"^-?[1-9]\d{0,2}$").any() for text in mixed):
            # Three decimals would be shown on 987 too, or else would be cut from 1,230.
            count = sum(int(own.sum()) for own in marked)
            rounded = any(_matches(text, rf"[{mark}]\d\d0$").any() for text in mixed)
            if mark == "," and count >= (3 if rounded else 20):
                return other
            if mark == "." and count >= 3:
                return other if rounded and separator == ";" else None
    # Where the decimal mark is a comma, programs separate cells with something else.
    return "." if separator == "," else None


def _typed_in(cells: Cells) -> pa.ChunkedArray:
    """The cells that hold text: a workbook's true numbers need no reading, and prove no mark."""
    return cells.values if cells.exact is None else pc.if_else(np.isnan(cells.exact), cells.values, "")


def _plain(text: pa.ChunkedArray) -> Floats | None:
    blank = pc.equal(text, "")
    try:
        filled = pc.if_else(blank, None, text) if pc.any(blank).as_py() else text
        return np.array(pc.cast(filled, pa.float64()), dtype=float)
    except pa.ArrowInvalid:
        return None


def _proves_point(text: pa.ChunkedArray) -> bool:
    """Whether plain numbers have no point, or have one that cannot be a thousands mark."""
    for part in (text[:_SAMPLE], text):
        pointed = part.filter(pc.match_substring(part, "."))
        if not _matches(pointed, r"^[-+]?[1-9]\d{0,2}\.\d{3}$").all():
            return True
    return len(pointed) == 0


def _tidy(text: pa.ChunkedArray) -> pa.ChunkedArray:
    if not _matches(text, r"[^\d.,]|\.\.").any():
        return text
    text = pc.utf8_normalize(text, "NFKC")
    for pattern, replacement in _TIDYING:
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def _matches(text: pa.ChunkedArray, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(text, pattern))


def _proved(fits: dict[str, Flags]) -> str | None:
    point, comma = (fits["."] & ~fits[","]).sum(), (fits[","] & ~fits["."]).sum()
    return None if not point + comma else "." if point >= comma else ","


def _convert(text: pa.ChunkedArray, fits: Flags, mark: str) -> Floats:
    digits = pc.replace_substring_regex(pc.if_else(fits, text, None), rf"[^-+\deE{mark}]", "")
    values = np.array(pc.cast(pc.replace_substring(digits, ",", "."), pa.float64()), dtype=float)
    return np.where(flags(pc.ends_with(text, "%")), values / 100, values)
