"""What Sobol sampling gains, whether it is biased, and whether standard errors are honest.

python -m benchmarks.precision [SEEDS [YEARS [MODEL]]], where MODEL is `workload` or `tables`.
"""

import sys
from collections.abc import Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.stages import timed
from benchmarks.workload import workload
from layercap.tasks.pool import InProcess
from layercap.tasks.simulate.streams import REPLICATES

INTERVAL = stats.t.ppf(0.975, REPLICATES - 1)


def with_tables() -> tuple[dict[str, Any], Mapping[str, object]]:
    """Two lines of the workload, with one peril from an event table and the other from a year table."""
    random, model = np.random.default_rng(1), workload(2)
    loss = random.lognormal(2.5, 1.4, 5000)
    events = pd.DataFrame(
        {"event": range(5000), "rate": 2 / 5000, "loss": loss, "sd": loss / 3, "maximum": 5 * loss}
    )
    years = pd.DataFrame(
        {
            "year": random.integers(1, 50_001, 100_000),
            "event": range(100_000),
            "loss": random.lognormal(1.5, 1.7, 100_000),
        }
    )
    model["catastrophes"] = [
        {"name": "peril0", "line": "cat0", "file": "events"},
        {"name": "peril1", "line": "cat1", "file": "years", "years": 50_000},
    ]
    return model, {"events": events, "years": years}


def figures(name: str, years: int, sampling: str, seed: int) -> pd.DataFrame:
    """Each figure and its stated standard error."""
    model, files = with_tables() if name == "tables" else (workload(), {})
    tables = timed(model, InProcess(), files, years=years, seed=seed, sampling=sampling).tables
    capital = tables["capital"].iloc[0]
    company = [(key, "", "", capital[key], capital[f"{key}_se"]) for key in ("economic_capital", "tvar")]
    units = tables["allocations"].query("capital_se > 0")[["method", "line", "risk", "capital", "capital_se"]]
    rows = [*company, *units.itertuples(index=False)]
    return pd.DataFrame(rows, columns=["figure", "line", "risk", "value", "se"])


def main(seeds: int = 60, years: int = 1_000_000, name: str = "workload") -> None:
    with ProcessPoolExecutor() as processes:
        sobol, plain = (
            pd.concat(processes.map(partial(figures, name, years, sampling), range(seeds)), ignore_index=True)
            for sampling in ("sobol", "plain")
        )
    key = ["figure", "line", "risk"]
    ours, theirs = (runs.groupby(key)["value"].agg(["mean", "var"]) for runs in (sobol, plain))
    # The true value is taken as the mean of all the other seeds, whose own error is an eighth of one run's.
    truth = (sobol.groupby(key)["value"].transform("sum") - sobol["value"]) / (seeds - 1)
    held = (sobol["value"] - truth).abs() <= INTERVAL * sobol["se"]
    by_unit = pd.DataFrame(
        {
            "variance_cut": theirs["var"] / ours["var"],
            "bias_z": (ours["mean"] - theirs["mean"]) / ((ours["var"] + theirs["var"]) / seeds) ** 0.5,
            "stated_over_actual": (sobol["se"] ** 2).groupby([sobol[k] for k in key]).mean() ** 0.5
            / ours["var"] ** 0.5,
        }
    )
    summary = (
        by_unit.groupby("figure").median().assign(intervals_holding=held.groupby(sobol["figure"]).mean())
    )
    print(f"{name}: {seeds} seeds of {years:,} years. For an allocation method, the median unit.")
    print(summary.round(2).to_string())
    capital = ("economic_capital", "", "")
    for label, found in (("Sobol", ours), ("plain", theirs)):
        mean, variance = found.loc[capital]
        print(f"Economic capital, {label}: mean {mean:,.2f}, standard deviation {variance**0.5:.2f}")
    cuts = by_unit.loc["percentile_layer"].xs("catastrophe", level="risk")["variance_cut"]
    print(f"Variance cut in the perils' percentile-layer capital: {cuts.round(1).to_dict()}")
    bias = by_unit["bias_z"].abs().max()
    print(f"Largest bias among {len(by_unit)} figures: {bias:.1f} standard errors")


if __name__ == "__main__":
    main(*(int(argument) if argument.isdigit() else argument for argument in sys.argv[1:]))
