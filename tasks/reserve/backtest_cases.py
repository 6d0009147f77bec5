"""What the model would have said of a triangle at its valuation, and what then happened."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from layercap.schemas.model.reserves import ReserveBasis
from layercap.tasks.arrays import Floats
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.reserve.calibration import HORIZONS
from layercap.tasks.reserve.grid import Grid
from layercap.tasks.reserve.indication import SMALLEST_RESERVE, Indication
from layercap.tasks.reserve.loss_ratio import Experience
from layercap.tasks.reserve.mack import MackFit, fit_mack

# The loss-ratio default is scored beside the two horizons.
LOSS_RATIO = "loss_ratio"
COLUMNS = (
    *("period", "line", "company", "target", "group", "basis"),
    *("projected", "mean", "se", "cv", "irregular", "outcome", "booked", "booked_outcome"),
)


def collect_cases(triangles: Sequence[Triangle], basis: ReserveBasis, unit: float) -> pd.DataFrame:
    """One row for each triangle and target whose outcome is known. Triangles keep their later cells.

    `group` is `validated`, `irregular` (as large, but with zero or negative cells) or `other`. The
    first two are for triangles with all of their file's origins, so that every case is the same length.
    """
    longest = {t.file: len(t.origins) for t in sorted(triangles, key=lambda t: len(t.origins))}
    rows = [
        {"period": str(triangle.valuation), "line": triangle.line, "company": triangle.company, **case}
        for triangle in triangles
        for case in _cases(triangle, basis, unit, len(triangle.origins) == longest[triangle.file])
    ]
    return pd.DataFrame(rows, columns=list(COLUMNS)).astype(dict.fromkeys(COLUMNS[6:], float))


def _cases(triangle: Triangle, basis: ReserveBasis, unit: float, whole: bool) -> Iterator[dict[str, Any]]:
    grid = Grid.of(triangle)
    if grid.paid is None or basis not in ("blend", *grid.measures):
        return
    # Every measure decides which triangles count, so that the bases are compared on the same ones.
    every = Indication([fit_mack(grid, measure) for measure in grid.measures])
    chosen = Indication([fit for fit in every.fits if basis in ("blend", fit.measure)])
    mean, paid = float(chosen.by_origin.sum()), grid.paid.sum()
    # Later cells of a part-earned year hold accidents that were not yet a liability.
    if chosen.projected <= 0 or mean <= 0 or grid.earned[-1] < 1:
        return
    booked = np.nan if grid.booked is None else grid.booked.sum()
    size = unit * (mean if grid.booked is None else booked)
    group = "validated" if whole else "other"
    if whole and any(every.untested(size)):
        complete = not any(np.isnan(fit.cells[grid.observed]).any() for fit in every.fits)
        group = "irregular" if every.irregular and complete and size >= SMALLEST_RESERVE else "other"
    for horizon in HORIZONS:
        years = 1 if horizon == "one_year" else len(grid.ages)
        later = _later(grid, years)
        if later is None:
            continue
        ultimates = [fit_mack(later, fit.measure).projection.ultimate.sum() for fit in chosen.fits]
        held = None if later.paid is None or later.held is None else later.paid + later.held
        yield {
            "target": horizon,
            "group": group,
            "basis": chosen.basis,
            "projected": chosen.projected,
            "mean": mean,
            "se": chosen.se(horizon),
            "cv": chosen.cv(horizon),
            "irregular": chosen.irregular,
            "outcome": np.mean(ultimates) - paid,
            "booked": booked,
            "booked_outcome": np.nan if held is None else held.sum() - paid,
        }
    if group == "validated" and (case := _loss_ratio_case(chosen, unit)):
        yield case


def _later(grid: Grid, years: int) -> Grid | None:
    """The same origins and ages some years on, if the file has each origin's cell then."""
    triangle = grid.triangle
    moved = replace(
        triangle,
        origins=triangle.origins[: len(grid.labels)],
        valuation=triangle.valuation.shifted(4 * years),
    )
    later = Grid(moved, grid.columns, grid.step)
    rows = np.flatnonzero(~grid.absent)
    last = later.observed.sum(axis=1)[rows] - 1
    return None if any(np.isnan(later.measures[name][rows, last]).any() for name in grid.measures) else later


def _loss_ratio_case(indication: Indication, unit: float) -> dict[str, Any] | None:
    """The default as it stood a year earlier, against the newest year at the last age known then."""
    triangle, premium = indication.grid.triangle, indication.grid.premium
    if not (premium > 0).all() or premium[-1] * unit <= SMALLEST_RESERVE:
        return None
    earlier = Grid.of(replace(triangle, valuation=triangle.valuation.shifted(-4)))
    later = _later(Grid(triangle, earlier.columns, earlier.step), len(earlier.ages))
    if later is None:
        return None
    fits = [fit_mack(earlier, fit.measure) for fit in indication.fits]
    past = Experience.of(earlier, _ultimate(fits))
    outcome = np.mean([later.measures[fit.measure][-1, -1] for fit in fits]) / premium[-1]
    return {
        "target": LOSS_RATIO,
        "group": "validated",
        "mean": past.recent_mean,
        "cv": past.sample_cv,
        "outcome": outcome,
    }


def _ultimate(fits: list[MackFit]) -> Floats:
    return np.asarray(np.mean([fit.projection.ultimate for fit in fits], axis=0))
