"""Mack on every CAS triangle, by `layercap reserve` and by chainladder, each in a new process.

    python -m benchmarks.reserving DATA/schedule_p/cas_1988_1997

The folder holds the six files of 1988-97; those of 1998-2007 come with chainladder. Each time includes
starting Python, imports and reading the files. Both fit paid and case-incurred, with Mack's last sigma.
"""

import argparse
import json
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

_LAYERCAP = """
import json, math, sys
from pathlib import Path
from layercap.tasks.load.source import read_source
from layercap.tasks.load.triangles import read_triangles
from layercap.tasks.reserve.plain import plain_mack

errors = [
    plain_mack(triangle, measure, "mack", None).figures()["total_se"]
    for file in sys.argv[1:]
    for triangle in read_triangles(read_source(Path(file)))
    for measure in ("paid", "case_incurred")
]
print(json.dumps([len(errors), sum(map(math.isfinite, errors))]))
"""
# One array for each release, which is chainladder's fastest way.
_CHAINLADDER = """
import json, sys, warnings
import chainladder as cl, numpy as np, pandas as pd

warnings.simplefilter("ignore")
old = pd.concat(
    pd.read_csv(file).rename(columns=lambda name: name.split("_")[0]).assign(LOB=file)
    for file in sys.argv[1:-1]
).rename(columns={"IncurLoss": "IncurredLosses"})
errors = []
for rows in (old, pd.read_csv(sys.argv[-1])):
    rows = rows[rows.DevelopmentYear <= rows.AccidentYear.max()]
    rows = rows.assign(Case=rows.IncurredLosses - rows.BulkLoss)
    triangles = cl.Triangle(
        rows, "AccidentYear", "DevelopmentYear", ["CumPaidLoss", "Case"], ["GRCODE", "LOB"], cumulative=True
    )
    fit = cl.MackChainladder().fit(cl.Development(sigma_interpolation="mack").fit_transform(triangles))
    errors.extend(np.ravel(fit.total_mack_std_err_))
print(json.dumps([len(errors), int(np.isfinite(errors).sum())]))
"""


def cas_files(folder: Path) -> list[Path]:
    """The 1988-97 files in `folder`, then chainladder's copy of 1998-2007."""
    package = find_spec("chainladder")
    files = sorted(folder.glob("*_pos.csv"))
    if package is None or package.origin is None or not files:
        raise SystemExit("This needs chainladder installed, and the CAS files *_pos.csv in the folder given.")
    return [*files, Path(package.origin).parent / "utils" / "data" / "clrd2025.csv"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    files = [str(file) for file in cas_files(arguments.folder)]
    programs = {"layercap": _LAYERCAP, "chainladder": _CHAINLADDER}
    times: dict[str, list[float]] = {name: [] for name in programs}
    counts = {}
    for _ in range(arguments.repeats):
        for name, program in programs.items():
            start = time.perf_counter()
            done = subprocess.run([sys.executable, "-c", program, *files], check=True, stdout=subprocess.PIPE)
            times[name].append(time.perf_counter() - start)
            counts[name] = json.loads(done.stdout)
    for name, (fits, finite) in counts.items():
        print(f"{name:12} {min(times[name]):5.1f} s   {fits:,} fits, {finite:,} with a finite standard error")
    print(f"layercap takes {min(times['layercap']) / min(times['chainladder']):.2f} of chainladder's time")


if __name__ == "__main__":
    main()
