"""Plain Mack on one measure of a triangle, with the actuary's choice of links and tail."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from layercap.schemas.errors import refusal
from layercap.schemas.model.reserves import ExcludedLink, LastSigma, Measure, Tail
from layercap.schemas.model.section import LARGEST_AMOUNT
from layercap.tasks.arrays import Flags, Floats, Integers
from layercap.tasks.reserve.assumption_tests import Verdict, calendar_test, correlation_test, link_ratios
from layercap.tasks.reserve.factors import Factors, estimate_factors, usable_links
from layercap.tasks.reserve.grid import MEASURE_NAMES, Grid
from layercap.tasks.reserve.projection import Projection, latest_cells, project
from layercap.tasks.reserve.tail import add_tail

# Room for the largest amounts to develop, and still far from overflow.
_BEYOND_BELIEF = LARGEST_AMOUNT**2


@dataclass(frozen=True, eq=False)
class MackFit:
    grid: Grid
    measure: Measure
    # The links that the actuary left in, and of those the ones that could be used.
    chosen: Flags
    used: Flags
    factors: Factors
    latest: Floats
    column: Integers
    projection: Projection

    @property
    def cells(self) -> Floats:
        return self.grid.measures[self.measure]

    @property
    def has_tail(self) -> bool:
        return len(self.factors.factor) == len(self.grid.ages)

    @property
    def unpaid(self) -> Floats:
        """Ultimate less paid, by origin. With no paid amounts it is only the development still to come.

        An origin that the measure lacks is left out.
        """
        paid = self.grid.paid
        settled = self.latest if paid is None else np.where(self.grid.closed, self.latest, paid)
        return np.where(self.grid.lacking(self.measure), 0.0, self.projection.ultimate - settled)

    def tests(self) -> dict[str, Verdict]:
        ratios = link_ratios(self.cells, self.used)
        verdicts = {
            "correlation": correlation_test(ratios),
            "calendar_year": calendar_test(ratios, self.grid.diagonals_back),
        }
        return {name: verdict for name, verdict in verdicts.items() if verdict}


def fit_mack(
    grid: Grid,
    measure: Measure,
    last_sigma: LastSigma = "mack",
    tail: Tail | None = None,
    latest_diagonals: int | None = None,
    excluded: Sequence[ExcludedLink] = (),
) -> MackFit:
    """Raises TailError if the tail needs more than the triangle can tell."""
    cells = grid.measures[measure]
    chosen = grid.diagonals_back < (latest_diagonals or np.inf)
    for link in excluded:
        if link.measure in (None, measure):
            chosen &= ~named_link(grid, link)
    used = chosen & usable_links(cells)
    factors = add_tail(estimate_factors(cells, used, last_sigma), tail)
    latest, column = latest_cells(cells)
    # The factors carry a part-earned year to a whole year's claims; only the earned share is a liability.
    with np.errstate(over="ignore", invalid="ignore"):
        projection = project(latest * grid.earned, column, factors, 12 // grid.step)
    if not np.abs(projection.ultimate).sum() + projection.total_se < _BEYOND_BELIEF:
        cause = f"the {MEASURE_NAMES[measure]} link ratios compound to an impossible amount."
        raise refusal(grid.triangle.file, grid.triangle.line, cause, "Look for cells that are nearly zero.")
    return MackFit(grid, measure, chosen, used, factors, latest, column, projection)


def named_link(grid: Grid, link: ExcludedLink) -> Flags:
    """The observed link that holds the development just after the age named, whatever the quarter."""
    spans = (grid.ages[:-1] <= link.months) & (link.months < grid.ages[1:])
    return np.outer(np.array(grid.labels) == str(link.origin), spans) & grid.observed[:, 1:]
