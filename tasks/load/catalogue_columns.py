"""The columns of a catastrophe table, and the codes that put its rows in an order of their own."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from layercap.schemas.errors import InputError, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.catastrophes import CatalogueReading
from layercap.schemas.model.section import LARGEST_AMOUNT
from layercap.tasks.arrays import Floats, Integers
from layercap.tasks.load.grid import quoted
from layercap.tasks.load.source import OpenFile
from layercap.tasks.load.table_file import Column, FileTable

# Of several headings for one name the earliest wins, so insured loss comes before the other perspectives.
NAMES = {
    "event": ("event id", "event no", "event number", "event num", "storm id", "id"),
    "rate": ("event rate", "annual rate", "frequency", "annual frequency", "freq", "lambda"),
    "loss": (
        *("mean loss", "perspvalue", "mean", "expected loss", "event loss", "annual loss", "losses"),
        *("gross loss", "insured loss", "net of pre cat loss", "ground up loss", "net loss", "amount"),
    ),
    "sd": ("sd loss", "std dev", "standard deviation", "sdev", "stdev", "std"),
    "sd_independent": ("stddevi", "sdevi", "sdi", "independent sd"),
    "sd_correlated": ("stddevc", "sdevc", "sdc", "correlated sd"),
    "maximum": ("max loss", "maximum loss", "max", "expvalue", "exposure value", "exposure", "exp"),
    "line": ("line of business", "lob", "lob name", "summary id", "exposure attribute"),
    "account": ("account id", "account name", "account number"),
    "period": (
        *("period no", "period id", "year id", "simulation year", "sim year", "trial", "trial id"),
        *("sim", "simulation", "iteration", "year"),
    ),
    "weight": ("period weight", "weighting", "probability"),
    "sample": ("sample id", "sidx"),
    "sample_type": (),
    "date": ("event date", "loss date"),
    "month": ("occ month",),
    "day": ("occ day", "day of year", "event day"),
    "hour": (),
    "minute": (),
    "sequence": ("sequence id", "seq", "occurrence", "occurrence id"),
    "model": ("model code",),
    "catalogue_type": ("catalog type code", "catalog type", "catalogue type code"),
    "perspective": ("perspcode", "perspective code"),
    "analysis": ("anlsid", "analysis id"),
    "return_period": (),
    "quantile": (),
}


@dataclass(frozen=True)
class Request:
    """How one catastrophe table is to be read."""

    spec: CatalogueReading
    # The section that `spec` came from, such as "catastrophes.quake".
    key: str
    open_file: OpenFile
    findings: Findings
    # The model's unit. None for a table that is read on its own, whose losses need no lines to fall on.
    unit: float | None = None
    by_account: bool = False

    def setting(self, name: str) -> str:
        return f"`{self.key}.{name}`"

    def default(self, name: str, value: object, reason: str) -> None:
        self.findings.default(f"{self.key}.{name}", value, reason)


def refused(table: FileTable, cause: str, remedy: str, column: Column | None = None) -> InputError:
    return refusal(table.file, table.place(None, column), cause, remedy)


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


def amounts(table: FileTable, column: Column, required: bool = True) -> Floats:
    """A column of losses, rates or weights. A blank that is allowed is zero."""
    values = np.nan_to_num(table.numbers(column, required))
    table.check(values < 0, column, "is negative.", "Give zero or more.")
    table.check(values > LARGEST_AMOUNT, column, "is too large to be meant.", "Correct it.")
    # No figure can show so little, and its square would underflow.
    values[values < 1e-30] = 0
    return values


def sorted_labels(table: FileTable, column: Column) -> tuple[list[str], Integers]:
    """A column's different texts, sorted, and each row's index among them."""
    texts, codes = table.categories(column, required=True)
    order = sorted(range(len(texts)), key=texts.__getitem__)
    return [texts[k] for k in order], np.argsort(order)[codes]


def identifiers(table: FileTable, column: Column) -> Integers:
    """A number for each row that is equal where the cells are, and does not depend on the rows' order."""
    values = table.cells(column).values
    try:
        if not values.null_count:
            return np.array(pc.cast(values, pa.int64()), dtype=np.int64)
    except pa.ArrowInvalid:
        pass
    return sorted_labels(table, column)[1]


def ranks(*keys: Integers | Floats) -> Integers:
    """Each row's rank among the different combinations of `keys`, of which the first counts most."""
    combined, span = np.zeros(len(keys[0]), dtype=np.int64), 1
    for key in keys:
        if key.dtype.kind == "i" and int(key.max()) - int(key.min()) < 2**31:
            codes = (key - key.min()).astype(np.int64, copy=False)
        else:
            codes = _dense(key)
        size = int(codes.max()) + 1
        if span * size >= 2**63:
            combined = _dense(combined)
            span = int(combined.max()) + 1
        combined, span = combined * size + codes, span * size
    if span > 4 * len(combined):
        return _dense(combined)
    present = np.zeros(span, dtype=bool)
    present[combined] = True
    return (np.cumsum(present, dtype=np.int64) - 1)[combined]


def _dense(key: Integers | Floats) -> Integers:
    return np.unique(key, return_inverse=True)[1].astype(np.int64, copy=False)


def one_per_group(table: FileTable, column: str, values: Floats, group: Integers, noun: str) -> Floats:
    """The value that the rows of each group share, up to single precision."""
    shared = np.zeros(int(group.max()) + 1)
    np.maximum.at(shared, group, values)
    table.check(
        values < shared[group] * (1 - 1e-6),
        column,
        f"differs from the {column} on another row of the same {noun}.",
        f"Give each {noun} one {column}.",
    )
    return shared
