"""Where real outcomes fell in the model's distributions, and how far that is from uniform."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import pandas as pd

from layercap.schemas.model.reserves import Spread
from layercap.tasks.arrays import Floats
from layercap.tasks.reserve.backtest_cases import LOSS_RATIO
from layercap.tasks.reserve.calibration import HORIZONS, Horizon, percentile, sigma_of

SPREADS: tuple[Spread, ...] = tuple(reversed(get_args(Spread)))
TAIL = 0.005
# The Kolmogorov distribution's 95th percentile.
_KS_CRITICAL = 1.358


@dataclass(frozen=True, eq=False)
class Score:
    """The outcomes' percentiles, from 0 to 1. A sound model's are uniform."""

    percentiles: Floats

    @property
    def ks(self) -> float | None:
        """The Kolmogorov-Smirnov distance from uniform."""
        ordered = np.sort(self.percentiles)
        steps = np.linspace(0, 1, len(ordered) + 1)
        return float(np.maximum(steps[1:] - ordered, ordered - steps[:-1]).max()) if len(ordered) else None

    @property
    def ks_critical(self) -> float | None:
        """The distance that a sound model passes one time in twenty."""
        return _KS_CRITICAL / math.sqrt(len(self.percentiles)) if len(self.percentiles) else None

    def figures(self) -> dict[str, Any]:
        found = self.percentiles
        return {
            "cases": len(found),
            "above": int((found > 1 - TAIL).sum()),
            "below": int((found < TAIL).sum()),
            "ks": self.ks,
            "ks_critical": self.ks_critical,
            "central_90": float((np.abs(found - 0.5) < 0.45).mean()) if len(found) else None,
        }


@dataclass(frozen=True, eq=False)
class Scorecard:
    horizon: Horizon
    spread: Spread
    validated: Score
    by_line: dict[str, Score]
    by_period: dict[str, Score]
    # Other sets of cases, and other ways to score the same ones.
    others: dict[str, Score]


def scorecards(cases: pd.DataFrame) -> Iterator[Scorecard]:
    """One for each horizon and spread. `cases` have their sigmas."""
    for horizon in HORIZONS:
        part = cases[cases["target"] == horizon]
        validated, irregular = (part[part["group"] == group] for group in ("validated", "irregular"))
        for spread in SPREADS:
            others = {
                "unvalidated": _score(part[part["group"] != "validated"], spread),
                "irregular": _score(irregular, spread),
                "on_booked": _score_on_booked(validated, spread),
                "irregular_on_booked": _score_on_booked(irregular, spread),
            }
            if spread == "calibrated":
                others["irregular_bare_rule"] = _scored(
                    irregular, "outcome", "projected", irregular["bare_sigma"]
                )
            if horizon == "ultimate":
                ratios = cases[cases["target"] == LOSS_RATIO]
                sigma = ratios["sigma"] if spread == "calibrated" else sigma_of(ratios["cv"])
                others[LOSS_RATIO] = _scored(ratios, "outcome", "mean", sigma)
            by_line, by_period = (
                {str(name): _score(group, spread) for name, group in validated.groupby(column)}
                for column in ("line", "period")
            )
            yield Scorecard(horizon, spread, _score(validated, spread), by_line, by_period, others)


def _plain_sigma(cases: pd.DataFrame) -> Floats:
    return sigma_of(cases["se"] / cases["projected"])


def _score(cases: pd.DataFrame, spread: Spread) -> Score:
    if spread == "mack":
        return _scored(cases, "outcome", "projected", _plain_sigma(cases))
    return _scored(cases, "outcome", "mean", cases["sigma"])


def _score_on_booked(cases: pd.DataFrame, spread: Spread) -> Score:
    """Centred on the booked reserve, against what the insurer later booked."""
    cases = cases[(cases["booked"] > 0) & cases["booked_outcome"].notna()]
    sigma = _plain_sigma(cases) if spread == "mack" else cases["booked_sigma"]
    return _scored(cases, "booked_outcome", "booked", sigma)


def _scored(cases: pd.DataFrame, outcome: str, mean: str, sigma: Any) -> Score:
    return Score(percentile(cases[outcome].to_numpy(), cases[mean].to_numpy(), sigma))
