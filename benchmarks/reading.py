"""How the table reader's time and memory grow, beside `pandas.read_csv` on the same event table.

    python -m benchmarks.reading

Each reading runs in a new process. Memory is that process's peak, imports and the file's bytes included.
"""

import argparse
import io
import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from layercap.schemas.findings import Findings
from layercap.schemas.model.files import Reading
from layercap.tasks.load.source import Source
from layercap.tasks.load.table_file import read_table

_AMOUNTS = ("rate", "loss", "sd", "exposure")


def _write(path: Path, rows: int) -> None:
    random = np.random.default_rng(1)
    columns = {name: random.lognormal(10, 2, rows).round(2) for name in _AMOUNTS}
    lines = pa.array(["motor", "property", "marine"]).take(random.integers(0, 3, rows))
    pyarrow.csv.write_csv(pa.table({"event": np.arange(rows), "line": lines, **columns}), path)


def _measure(reader: str, path: Path) -> tuple[float, float]:
    """Processor seconds and peak MiB."""
    data, start = path.read_bytes(), time.process_time()
    if reader == "pandas":
        pd.read_csv(io.BytesIO(data))
    else:
        names = dict.fromkeys(("event", "line", *_AMOUNTS), ())
        table = read_table(Source(path.name, data), Reading(), Findings(), names)
        _ = table.whole_numbers("event"), table.categories("line"), [table.numbers(name) for name in _AMOUNTS]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--rows", type=int, nargs="+", default=[500_000, 5_000_000])
    print("     rows  file MiB  seconds  peak MiB  time over pandas")
    context = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, context.Pool(1, maxtasksperchild=1) as pool:
        path = Path(folder) / "events.csv"
        for rows in parser.parse_args().rows:
            pool.apply(_write, (path, rows))
            (seconds, peak), (theirs, _) = (
                pool.apply(_measure, (name, path)) for name in ("layercap", "pandas")
            )
            size = path.stat().st_size / 2**20
            print(f"{rows:9,} {size:9.0f} {seconds:8.2f} {peak:9.0f} {seconds / theirs:17.2f}")


if __name__ == "__main__":
    main()
