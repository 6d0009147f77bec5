"""How a table is declared. Its pandera schema, SQL definition, formats and docs all come from this."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd
    import pandera.pandas as pa

# `amount` is money in the model's unit, `ratio` is shown as a percentage, `number` is any other real.
Kind = Literal["text", "integer", "flag", "amount", "ratio", "number", "timestamp", "bytes"]

_TYPES: dict[Kind, tuple[str, str]] = {
    "text": ("VARCHAR", "str"),
    "integer": ("BIGINT", "int64"),
    "flag": ("BOOLEAN", "bool"),
    "amount": ("DOUBLE", "float64"),
    "ratio": ("DOUBLE", "float64"),
    "number": ("DOUBLE", "float64"),
    "timestamp": ("TIMESTAMP", "datetime64[us]"),
    "bytes": ("BLOB", "object"),
}
_NULLABLE_DTYPES = {"int64": "Int64", "bool": "boolean"}


@dataclass(frozen=True)
class Column:
    """A column. NaN in a nullable real column is stored as NULL; infinity is never valid."""

    name: str
    kind: Kind
    comment: str
    nullable: bool = False
    minimum: float | None = None
    maximum: float | None = None
    choices: tuple[str, ...] = ()

    @property
    def sql_type(self) -> str:
        return _TYPES[self.kind][0]

    @property
    def dtype(self) -> str:
        plain = _TYPES[self.kind][1]
        return _NULLABLE_DTYPES.get(plain, plain) if self.nullable else plain


@dataclass(frozen=True, eq=False)
class Table:
    """A table of results. Frames hold these columns; the warehouse adds `run_id` in front."""

    name: str
    comment: str
    key: tuple[str, ...]
    columns: tuple[Column, ...]

    def frame(self, rows: Iterable[Mapping[str, Any]] | pd.DataFrame = ()) -> pd.DataFrame:
        """Rows as a frame of the declared columns and types. A nullable column may be left out."""
        import pandas as pd

        given: dict[Any, Any]
        if isinstance(rows, pd.DataFrame):
            given, length = {name: values.array for name, values in rows.items()}, len(rows)
        else:
            records = list(rows)
            names = dict.fromkeys(name for record in records for name in record)
            given, length = {name: [record.get(name) for record in records] for name in names}, len(records)
        unknown = set(given) - {column.name for column in self.columns}
        if unknown:
            raise KeyError(f"{self.name} has no column {sorted(unknown)}")
        for column in self.columns:
            if length and not column.nullable and column.name not in given:
                raise KeyError(f"{self.name} needs the column {column.name}")
        return pd.DataFrame({c.name: _typed(given.get(c.name, [None] * length), c) for c in self.columns})

    @cached_property
    def schema(self) -> pa.DataFrameSchema:
        import pandera.pandas as pa

        return pa.DataFrameSchema(
            {c.name: pa.Column(c.dtype, _checks(c), nullable=c.nullable) for c in self.columns},
            unique=list(self.key) or None,
            strict=True,
            ordered=True,
            name=self.name,
        )

    def validate(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The frame, if it is what the table declares. A failure is our fault, not the user's."""
        return self.schema.validate(frame)


def _typed(values: Any, column: Column) -> Any:
    import numpy as np
    import pandas as pd

    if column.dtype == "float64" and not (isinstance(values, list) and any(v is pd.NA for v in values)):
        return np.asarray(values, dtype=np.float64)
    series = pd.Series(values, dtype=object if isinstance(values, list) else None)
    if column.kind == "integer" and series.dtype != np.int64:
        # The nullable type refuses 2.7, which a plain cast would turn into 2.
        series = series.astype("Int64")
    elif column.dtype == "float64":
        series = series.astype("Float64")
    return series.astype(pd.api.types.pandas_dtype(column.dtype)).array


def _checks(column: Column) -> list[pa.Check]:
    import numpy as np
    import pandera.pandas as pa

    quoted = 5
    checks = []
    if column.dtype == "float64":
        checks.append(pa.Check(np.isfinite, name="finite", n_failure_cases=quoted))
    if column.minimum is not None:
        checks.append(pa.Check.ge(column.minimum, n_failure_cases=quoted))
    if column.maximum is not None:
        checks.append(pa.Check.le(column.maximum, n_failure_cases=quoted))
    if column.choices:
        checks.append(pa.Check.isin(column.choices, n_failure_cases=quoted))
    return checks


def error_of(of: str, kind: Kind = "amount") -> Column:
    return Column(f"{of}_se", kind, f"Standard error of `{of}` from sampling.", nullable=True, minimum=0)
