"""Rivals to the power rule, each fitted on one decade of the CAS data and scored on the other.

    python -m benchmarks.calibration DATA/schedule_p/cas_1988_1997

A gain is the fall in mean log loss from the baseline, with the standard error of that mean.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from benchmarks.reserving import cas_files
from layercap.schemas.model.reserves import PowerRule
from layercap.tasks.arrays import Floats
from layercap.tasks.load.source import read_source
from layercap.tasks.load.triangles import read_triangles
from layercap.tasks.reserve.backtest_cases import collect_cases
from layercap.tasks.reserve.backtest_constants import (
    best_fit,
    fit_constants,
    log_loss,
    power_sigma,
    reserve_sigma,
)
from layercap.tasks.reserve.backtest_scores import Score
from layercap.tasks.reserve.calibration import HORIZONS, calibrated_sigma, percentile

# Each gives the cases' sigmas from its constants. The column `base` is the baseline's sigma.
Rival = tuple[Callable[..., ArrayLike], list[float]]


_REGULAR: dict[str, Rival] = {
    "multiple of cv": (lambda x, a: power_sigma(x, a, 1), [1.5]),
    "systemic cv": (lambda x, a, s: np.hypot(power_sigma(x, a, 1), s), [1.2, 0.1]),
    "size of reserve": (lambda x, a, b, c: power_sigma(x, a, b) * (x["mean"] / 1e4) ** (c - 1), [1, 0.7, 1]),
    "gap, paid to blend": (
        lambda x, a, b, c: np.hypot(power_sigma(x, a, b), c * x["basis_gap"]),
        [1, 0.7, 0.5],
    ),
    "gap to booked": (lambda x, a, b, c: np.hypot(power_sigma(x, a, b), c * x["booked_gap"]), [1, 0.7, 0.3]),
}
_WIDER: dict[str, Rival] = {"widening": (lambda x, c: c * x["base"], [1.2])}
_IRREGULAR: dict[str, Rival] = {
    "systemic cv": (lambda x, c: np.hypot(x["base"], c), [0.3]),
    **_WIDER,
}


def _line(name: str, cases: pd.DataFrame, sigma: ArrayLike, baseline: Floats) -> None:
    gain = baseline - log_loss(cases, sigma)
    score = Score(percentile(cases["outcome"], cases["mean"], sigma)).figures()
    print(
        f"    {name:36} gain {gain.mean():7.3f} ± {gain.std(ddof=1) / len(gain) ** 0.5:6.3f}   "
        f"KS {score['ks']:.3f}   above {score['above']:2}   central 90% {score['central_90']:.0%}"
    )


def _contest(title: str, cases: pd.DataFrame, scored: str, rivals: dict[str, Rival]) -> None:
    fitted, tested = cases[cases["period"] != scored], cases[cases["period"] == scored]
    baseline = log_loss(tested, tested["base"])
    print(f"  {title}: {len(tested)} cases")
    _line("baseline", tested, tested["base"], baseline)
    for name, (sigma, start) in rivals.items():
        constants = best_fit(fitted, sigma, start, [(0.001, 2)] * len(start))
        _line(f"{name} {np.round(constants, 2)}", tested, sigma(tested, *constants), baseline)


def _compare(cases: pd.DataFrame, scored: str, rule: PowerRule) -> None:
    cases = cases.assign(base=reserve_sigma(cases, rule))
    regular, irregular = (cases[cases["group"] == group] for group in ("validated", "irregular"))
    _contest("validated", regular, scored, _REGULAR)
    _contest("workers' compensation", regular[regular["line"] == "wkcomp"], scored, _WIDER)
    _contest("irregular, centred on indicated", irregular, scored, _IRREGULAR)
    tested = irregular[irregular["period"] == scored]
    bare = calibrated_sigma(tested["se"] / tested["projected"], rule)
    _line(
        "bare chain ladder", tested.assign(mean=tested["projected"]), bare, log_loss(tested, tested["base"])
    )
    on_booked = irregular.assign(mean=irregular["booked"], outcome=irregular["booked_outcome"])
    _contest("irregular, centred on booked", on_booked, scored, _IRREGULAR)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    files = cas_files(parser.parse_args().folder)
    triangles = [
        triangle for file in files for triangle in read_triangles(read_source(file), keep_later=True)
    ]
    keys = ["period", "company", "line", "target"]
    paid = collect_cases(triangles, "paid", 1000)[[*keys, "projected"]]
    cases = collect_cases(triangles, "blend", 1000).merge(paid, "left", keys, suffixes=("", "_paid"))
    cases["basis_gap"] = (cases["projected_paid"] / cases["projected"] - 1).abs()
    cases["booked_gap"] = np.abs(np.log(cases["booked"].where(cases["booked"] > 0) / cases["mean"]))
    for horizon in HORIZONS:
        for scored in sorted(set(cases["period"])):
            print(f"{horizon}, scored on {scored}")
            rule = getattr(fit_constants(cases[cases["period"] != scored]), horizon)
            _compare(cases[cases["target"] == horizon], scored, rule)


if __name__ == "__main__":
    main()
