"""`layercap init` and then a whole valuation, for every company in both releases of the CAS database.

    python -m benchmarks.every_company DATA/schedule_p/cas_1988_1997

Each company must give finite figures or a refusal. Anything else is printed, and the exit code is 1.
"""

import argparse
import io
import tempfile
import traceback
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr
from functools import partial
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reserving import cas_files
from layercap.commands.init import init
from layercap.schemas.errors import InputError
from layercap.tasks.evaluation import evaluate_inputs
from layercap.tasks.load.project import Project
from layercap.tasks.load.stage import load_inputs

# One company's CSV text, by file name.
Extract = dict[str, str]
FINITE = "finite figures"
_FIGURES = {
    "capital": ["mean_loss", "risk_capital", "economic_capital"],
    "allocations": ["capital"],
    "reserves": ["booked", "unpaid", "cv"],
    "returns": ["premium", "capital", "economic_profit"],
}


def companies(files: Sequence[Path]) -> dict[int, Extract]:
    """Each company's own rows of each file, so that no company pays for reading the others."""
    extracts: dict[int, Extract] = defaultdict(dict)
    for file in files:
        for code, rows in pd.read_csv(file, dtype=str).groupby("GRCODE"):
            extracts[int(str(code))][file.name] = rows.to_csv(index=False)
    return dict(sorted(extracts.items()))


def outcome(extract: Extract, years: int) -> str:
    """FINITE, or the cause of the refusal. Raises on a crash, a numerical warning or a figure that is NaN."""
    with tempfile.TemporaryDirectory() as name, redirect_stderr(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        folder = Path(name)
        for file, text in extract.items():
            (folder / file).write_text(text, encoding="utf-8", newline="")
        try:
            init(folder, [folder / file for file in extract])
        except InputError as error:
            return f"refused: {error.problems[0].cause}"
        results = evaluate_inputs(load_inputs(Project.at(folder / "model.toml", years=years)))
    for table, columns in _FIGURES.items():
        if not np.isfinite(results[table][columns].to_numpy(dtype=float)).all():
            raise ArithmeticError(f"{table} has a figure that is not finite")
    return FINITE


def _reported(company: tuple[int, Extract], years: int) -> str:
    code, extract = company
    try:
        return outcome(extract, years)
    except Exception as error:
        where = [
            frame for frame in traceback.extract_tb(error.__traceback__) if "site-" not in frame.filename
        ][-1]
        print(f"company {code}: {where.filename}:{where.lineno}: {error!r:.300}", flush=True)
        return "failed"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--years", type=int, default=1_000)
    parser.add_argument("--every", type=int, default=1, help="take every nth company")
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    *older, newer = cas_files(arguments.folder)
    failed = 0
    for release, files in (("1988-97", older), ("1998-2007", [newer])):
        chosen = list(companies(files).items())[:: arguments.every]
        with ProcessPoolExecutor(arguments.workers, get_context("spawn")) as pool:
            counts = Counter(pool.map(partial(_reported, years=arguments.years), chosen))
        print(f"{release}: {counts.total()} companies")
        for result, count in counts.most_common():
            print(f"  {count:4} {result}", flush=True)
        failed += counts["failed"]
    raise SystemExit(int(failed > 0))


if __name__ == "__main__":
    main()
