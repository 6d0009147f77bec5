"""From a file of any kind, told by its content and not by its name, to grids of cells."""

import gzip
import io
import zlib

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from layercap.schemas.errors import InputError, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.files import Reading
from layercap.tasks.load.delimited import read_delimited
from layercap.tasks.load.grid import Cells, Grid, check_size
from layercap.tasks.load.source import LARGEST_FILE_BYTES, Source
from layercap.tasks.load.workbook import column_of, read_workbook, written

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_grids(source: Source, reading: Reading, key: str, findings: Findings) -> list[Grid]:
    """A grid for each sheet that is not empty. `key` starts the model keys that messages name."""
    file, content = source.name, source.content
    if isinstance(content, bytes) and content.startswith(b"\x1f\x8b"):
        content = _unzipped(file, content)
    if isinstance(content, pd.DataFrame):
        grids = [_from_frame(file, content)]
    elif not isinstance(content, bytes):
        raise refusal(file, "", f"a {type(content).__name__} is not a table.", "Give a pandas DataFrame.")
    elif content.startswith(b"PAR1"):
        grids = [_from_parquet(file, content)]
    elif content.startswith(_WORKBOOK_MARKS):
        sheets = [reading.sheet] if isinstance(reading.sheet, str) else reading.sheet or []
        grids = read_workbook(file, content, sheets, key, findings)
    else:
        grids = [read_delimited(file, content, reading.encoding, key, findings)]
    grids = [grid for grid in grids if grid.height or grid.header]
    if not grids:
        raise refusal(file, "", "the file is empty.", "Give a table with a heading over each column.")
    return grids


def _unzipped(file: str, data: bytes) -> bytes:
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            content = stream.read(LARGEST_FILE_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise refusal(file, "", "the gzip file is damaged or cut short.", "Compress it again.") from None
    if len(content) > LARGEST_FILE_BYTES:
        cause = f"the file unpacks to more than the limit of {LARGEST_FILE_BYTES >> 20:,} MiB."
        raise refusal(file, "", cause, "Leave out what is not needed, or save it as Parquet.")
    return content


def _from_parquet(file: str, data: bytes) -> Grid:
    import pyarrow.parquet

    try:
        parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
        check_size(file, parquet.metadata.num_rows, parquet.metadata.num_columns)
        groups = map(parquet.metadata.row_group, range(parquet.metadata.num_row_groups))
        if sum(group.total_byte_size for group in groups) > 2 * LARGEST_FILE_BYTES:
            cause = f"the file unpacks to more than the limit of {LARGEST_FILE_BYTES >> 19:,} MiB."
            raise refusal(file, "", cause, "Leave out what is not needed.")
        table = parquet.read()
        if (table.schema.pandas_metadata or {}).get("index_columns") and any(
            isinstance(index, str) or index.get("name")
            for index in table.schema.pandas_metadata["index_columns"]
        ):
            return _from_frame(file, table.to_pandas())
        return Grid(file, [_typed(column) for column in table.columns], header=tuple(table.column_names))
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise refusal(file, "", "the Parquet file is damaged or cut short.", "Write it again.") from None


def _from_frame(file: str, frame: pd.DataFrame) -> Grid:
    check_size(file, *frame.shape)
    # An index with no name is row labels if it is not integers, or if it is years.
    index = frame.index
    counts_rows = index.names == [None] and pd.api.types.is_integer_dtype(index)
    if counts_rows and len(index) and index.min() >= 1900 and index.max() <= 2200:
        counts_rows = False
    named = [] if counts_rows else [(n, index.get_level_values(k)) for k, n in enumerate(index.names)]
    header, columns = [], []
    for name, values in (*(pair for pair in named if pair[0] not in frame.columns), *frame.items()):
        header.append(" ".join(map(written, name)).strip() if isinstance(name, tuple) else written(name))
        series = pd.Series(values)
        if isinstance(series.dtype, pd.PeriodDtype):
            series = series.astype("str")
        if series.dtype == object:
            columns.append(column_of(tuple(series.where(series.notna(), None))))
        else:
            array = pa.array(series, from_pandas=True)
            columns.append(_typed(array if isinstance(array, pa.ChunkedArray) else pa.chunked_array([array])))
    return Grid(file, columns, header=tuple(header))


def _typed(column: pa.ChunkedArray) -> Cells:
    kind = column.type
    if pa.types.is_dictionary(kind):
        return _typed(pc.cast(column, kind.value_type))
    if pa.types.is_integer(kind):
        return Cells(column)
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        numbers = pc.cast(column, pa.float64())
        return Cells(pc.if_else(pc.is_nan(numbers), None, numbers))
    if pa.types.is_string(kind) or pa.types.is_large_string(kind):
        return Cells(pc.fill_null(pc.utf8_trim_whitespace(pc.cast(column, pa.string())), ""))
    if pa.types.is_timestamp(kind):
        return _typed(pc.cast(pc.cast(column, pa.date32()), pa.string()))
    return Cells.of([written(value) for value in column.to_pylist()])
