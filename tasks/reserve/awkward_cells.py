"""What an actuary should know about the cells behind a fit."""

from collections.abc import Iterator

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.wording import listed
from layercap.tasks.arrays import Flags
from layercap.tasks.reserve.grid import MEASURE_NAMES, Grid
from layercap.tasks.reserve.indication import FEWEST_AGES, Indication
from layercap.tasks.reserve.mack import MackFit


def links_left_out(fit: MackFit) -> Flags:
    """Links that the actuary kept and the fit could not use, other than those that stay at zero."""
    start, end = fit.cells[:, :-1], fit.cells[:, 1:]
    present = ~np.isnan(fit.cells).all(axis=1, keepdims=True)
    idle = (start == 0) & (end == 0)
    return np.asarray(fit.chosen & fit.grid.observed[:, 1:] & present & ~fit.used & ~idle)


def check_history(grid: Grid) -> None:
    """Refuse quarterly data that has year-old history, but none at the valuation's own quarter."""
    every = Grid.of_every_age(grid.triangle)

    def has_link(cells: Flags, apart: int) -> bool:
        return bool((cells[:, :-apart] & cells[:, apart:]).any())

    if every.step < grid.step and any(
        has_link(~np.isnan(cells), 4) and not has_link(~np.isnan(cells[:, grid.columns]), 1)
        for cells in every.measures.values()
    ):
        raise refusal(
            grid.triangle.file,
            grid.triangle.line,
            "the latest diagonal is at a quarter that no earlier year has, so no link leads on from it.",
            "Give that quarter's diagonal for earlier years, or leave it out to roll the year end forward.",
        )


def check_origins(grid: Grid) -> None:
    """Refuse an open origin whose reserve neither measure can give."""
    claimed, earned = np.nan_to_num(grid.incurred).any(axis=1), grid.premium > 0
    no_incurred = np.isnan(grid.incurred).all(axis=1)
    nothing_paid = grid.paid is not None and grid.paid == 0
    gaps = (
        ("paid", grid.lacking("paid") & claimed, "what is unpaid of its incurred is unknown"),
        ("incurred", grid.unbooked & no_incurred & nothing_paid & earned, "nothing is paid to project from"),
        ("claims", grid.absent & no_incurred & earned, "it has premium"),
    )
    problems = Problems()
    for name, origins, reason in gaps:
        cells = [
            f"{grid.labels[i]} at {grid.age_now[i]} months" for i in np.flatnonzero(origins & ~grid.closed)
        ]
        if cells:
            problems.add(
                grid.triangle.file,
                grid.triangle.line,
                f"there is no {name} amount for {listed(cells)} or earlier, and {reason}.",
                'Give the amount, or set `triangles.blank` to "zero" if empty cells are zeros.',
            )
    problems.raise_any()


def stand_in_warnings(indication: Indication) -> Iterator[str]:
    grid = indication.grid
    lacking = grid.lacking("case_incurred") & ~grid.absent & ~grid.closed
    if lacking.any() and indication.basis != "paid":
        yield f"There is no case-incurred amount for {grid.name(lacking)}, so the paid indication stands in."
    if grid.unbooked.any():
        yield (
            f"Incurred less paid cannot be had for {grid.name(grid.unbooked)}, so the "
            f"{indication.by_origin[grid.unbooked].sum():z,.0f} indicated there counts as booked."
        )
    known = ~np.isnan(grid.outstanding)
    latest = known[np.arange(len(known)), grid.observed.sum(axis=1) - 1]
    if (stale := known.any(axis=1) & ~latest & ~grid.closed).any():
        yield f"The booked reserve of {grid.name(stale)} is that of an earlier diagonal: a cell is missing."


def shape_warnings(grid: Grid) -> Iterator[str]:
    """What concerns every measure alike."""
    if len(grid.ages) < FEWEST_AGES:
        yield "The triangle has fewer than three ages, too few to measure its variability."
    if grid.earned[-1] < 1:
        yield f"{grid.labels[-1]} is {grid.earned[-1]:.0%} earned, and its ultimate is scaled to that share."
    if grid.absent.any():
        yield f"There are no amounts for {grid.name(grid.absent)}, so nothing is reserved there."
    if grid.held is not None and (dropped := grid.closed & (grid.held != 0)).any():
        yield (
            f"The latest diagonal has no cell for {grid.name(dropped)}, so the "
            f"{grid.held[dropped].sum():,.0f} unpaid there at the last age is left out."
        )


def cell_warnings(fit: MackFit) -> Iterator[str]:
    grid, name = fit.grid, MEASURE_NAMES[fit.measure]
    if not np.nan_to_num(fit.cells).any():
        yield f"Every {name} amount is zero."
        return
    if (left_out := links_left_out(fit)).any():
        ignored = np.nansum(np.diff(fit.cells)[left_out])
        yield (
            f"Left out of the {name} factors: {left_out.sum()} of the links, which start at zero or below "
            f"or lack an end. They hold development of {ignored:z,.0f}."
        )
    steps = len(grid.ages) - 1
    links, sigma2 = fit.factors.links[:steps], fit.factors.sigma2[:steps]
    if (links == 0).any():
        yield f"No {name} link is usable from {_ages(grid, links == 0)} months, so the factor there is 1."
    if steps > 1 and (links[:2] == 1).any():
        early = (links == 1) & (np.arange(steps) < 2)
        yield f"The {name} sigma from {_ages(grid, early)} months is a neighbour's: it has one link."
    if (still := (links > 1) & (sigma2 == 0)).any():
        yield f"The {name} link ratios from {_ages(grid, still)} months do not vary, so they add no risk."
    present = ~np.isnan(fit.cells).all(axis=1)
    if (stale := present & (fit.column < grid.observed.sum(axis=1) - 1)).any():
        yield f"The latest {name} amount is missing for {grid.name(stale)}; the last one given is projected."
    exposed = (grid.premium > 0) | (grid.booked is not None and grid.booked > 0)
    if (empty := present & (fit.latest == 0) & exposed).any():
        yield f"The latest {name} amount is zero for {grid.name(empty)}, and so projects to zero."
    if (fit.latest < 0).any():
        yield f"The latest {name} amount is negative for {grid.name(fit.latest < 0)}, and is projected so."


def _ages(grid: Grid, steps: Flags) -> str:
    return listed([str(age) for age in grid.ages[:-1][steps]])
