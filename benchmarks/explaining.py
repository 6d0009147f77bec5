"""How noisy and how slow the analysis of change is on each number of years.

python -m benchmarks.explaining [SEEDS] [YEARS...]
"""

import sys
import time
from importlib.resources import files
from pathlib import Path

import pandas as pd

from layercap.tasks.evaluation import evaluate_inputs
from layercap.tasks.explain.hybrid import End
from layercap.tasks.explain.walk import walk
from layercap.tasks.load.project import Project
from layercap.tasks.load.stage import load_inputs
from layercap.tasks.pool import InProcess

_EXAMPLE = Path(str(files("layercap") / "example" / "model.toml"))
_QUARTERS = ("2006Q4", "2007Q4")


def _run(valuation: str, years: int | None = None, seed: int | None = None) -> End:
    inputs = load_inputs(Project.at(_EXAMPLE, valuation=valuation, years=years, seed=seed))
    return End(valuation, inputs, evaluate_inputs(inputs), {})


def main(seeds: int = 16, *caps: int) -> None:
    earlier, started = _run(_QUARTERS[0]), time.process_time()
    later = _run(_QUARTERS[1])
    one_run = time.process_time() - started
    for years in caps or (32_768, 131_072, 262_144):
        started = time.process_time()
        walk(earlier, later, InProcess(), years=years)
        print(f"\n{years:,} years: {(time.process_time() - started) / one_run:.2f} times the run's CPU time")
        walks = []
        for seed in range(seeds):
            first, second = (_run(quarter, years, seed) for quarter in _QUARTERS)
            walks.append(walk(first, second, InProcess(), years=years).named["changes"].query("changed"))
        steps = pd.concat(walks).groupby("step", sort=False)
        changes, errors = steps["economic_capital_change"], steps["economic_capital_change_se"]
        table = {"mean": changes.mean(), "spread over seeds": changes.std(), "stated error": errors.mean()}
        print(pd.DataFrame(table).round().to_string(), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
