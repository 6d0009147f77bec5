"""A sheet of cells, before anything is known about what they mean."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from layercap.schemas.errors import refusal
from layercap.tasks.arrays import Flags, Floats, Integers

MOST_ROWS = 20_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 200_000_000


@dataclass(frozen=True, eq=False)
class Cells:
    """One column. `values` is trimmed text, empty where blank, or the numbers of a typed file."""

    values: pa.ChunkedArray
    # In a workbook, the cells that hold a number and not text; NaN elsewhere.
    exact: Floats | None = None

    @classmethod
    def of(cls, texts: Sequence[str], exact: Floats | None = None) -> "Cells":
        return cls(pa.chunked_array([pa.array(texts, pa.string())]), exact)

    @property
    def is_text(self) -> bool:
        return bool(pa.types.is_string(self.values.type))

    @property
    def text(self) -> pa.ChunkedArray:
        return self.values if self.is_text else pc.fill_null(pc.cast(self.values, pa.string()), "")

    @property
    def blank(self) -> Flags:
        return flags(pc.equal(self.values, "") if self.is_text else pc.is_null(self.values))

    def at(self, row: int) -> str:
        return str(self.pick(slice(row, row + 1)).text[0].as_py())

    def pick(self, rows: slice | Integers) -> "Cells":
        values = self.values[rows] if isinstance(rows, slice) else self.values.take(rows)
        return Cells(values, None if self.exact is None else self.exact[rows])

    def distinct(self) -> tuple[list[str], Integers]:
        """The different texts in order of appearance, and which of them each cell holds."""
        text = self.text
        found = pc.unique(text)
        return found.to_pylist(), np.asarray(pc.index_in(text, found), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Grid:
    file: str
    columns: Sequence[Cells]
    sheet: str | None = None
    # Parquet and DataFrames keep their headings apart from their rows.
    header: tuple[str, ...] | None = None
    # Of a text file.
    separator: str | None = None
    first_row: int = 1

    @property
    def height(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def rows(self, start: int, stop: int) -> list[tuple[str, ...]]:
        return list(zip(*(c.pick(slice(start, stop)).text.to_pylist() for c in self.columns), strict=True))

    def place(self, *parts: str) -> str:
        return ", ".join(part for part in (self.sheet and f"sheet {quoted(self.sheet)}", *parts) if part)


def flags(mask: pa.ChunkedArray) -> Flags:
    return np.array(mask, dtype=bool)


def quoted(text: str) -> str:
    """Users' text for a message: in quotes, short, and with nothing that a terminal would act on."""
    shown = "".join(char if char.isprintable() else " " for char in text[:60])
    return f'"{shown}{"..." if len(text) > 60 else ""}"'


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """A heading without its letter case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text).casefold())


def check_size(file: str, rows: int, columns: int) -> None:
    for count, limit, noun in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > limit:
            raise refusal(file, "", f"there are more than {limit:,} {noun}.", "Leave out what is not needed.")
