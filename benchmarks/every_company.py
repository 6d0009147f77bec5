"""`layercap init` and then `layercap.evaluate`, for every company in both releases of the CAS database.

    python -m benchmarks.every_company DATA/schedule_p/cas_1988_1997

Each company must give finite figures or a refusal. Anything else is printed, and the exit code is 1.
"""

import argparse
import io
import tempfile
import traceback
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np

import layercap
from benchmarks.reserving import cas_files
from layercap.commands.init import init
from layercap.tasks.load.source import read_source
from layercap.tasks.load.triangles import read_triangles

FINITE = "finite figures"
_FIGURES = {
    "capital": ["mean_loss", "risk_capital", "economic_capital"],
    "allocations": ["capital"],
    "reserves": ["booked", "unpaid", "cv"],
    "returns": ["premium", "capital", "economic_profit"],
}


def companies(files: Sequence[Path]) -> list[str]:
    codes = {triangle.company for file in files for triangle in read_triangles(read_source(file))}
    return sorted(filter(None, codes), key=int)


def outcome(files: Sequence[Path], company: str, years: int) -> str:
    """FINITE, or the cause of the refusal. Raises on a crash, a numerical warning or a figure that is NaN."""
    with tempfile.TemporaryDirectory() as folder, redirect_stderr(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        try:
            init(Path(folder), list(files), company=company)
        except layercap.InputError as error:
            return f"refused: {error.problems[0].cause}"
        results = layercap.evaluate(Path(folder) / "model.toml", years=years)
    for table, columns in _FIGURES.items():
        if not np.isfinite(results[table][columns].to_numpy(dtype=float)).all():
            raise ArithmeticError(f"{table} has a figure that is not finite")
    return FINITE


def _outcomes(files: Sequence[Path], years: int, every: int) -> Iterator[str]:
    for company in companies(files)[::every]:
        try:
            yield outcome(files, company, years)
        except Exception as error:
            where = [
                frame for frame in traceback.extract_tb(error.__traceback__) if "site-" not in frame.filename
            ][-1]
            print(f"company {company}: {where.filename}:{where.lineno}: {error!r:.300}", flush=True)
            yield "failed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--years", type=int, default=1_000)
    parser.add_argument("--every", type=int, default=1, help="take every nth company")
    arguments = parser.parse_args()
    *older, newer = cas_files(arguments.folder)
    failed = 0
    for release, files in (("1988-97", older), ("1998-2007", [newer])):
        counts = Counter(_outcomes(files, arguments.years, arguments.every))
        print(f"{release}: {counts.total()} companies")
        for result, count in counts.most_common():
            print(f"  {count:4} {result}", flush=True)
        failed += counts["failed"]
    raise SystemExit(int(failed > 0))


if __name__ == "__main__":
    main()
