"""Plain Mack on any triangle, as `layercap reserve` reports it."""

from dataclasses import dataclass
from typing import Any

from layercap.schemas.errors import refusal
from layercap.schemas.model.reserves import LastSigma, Measure, Tail
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.reserve.awkward_cells import cell_warnings, check_history, shape_warnings
from layercap.tasks.reserve.grid import MEASURE_NAMES, Grid
from layercap.tasks.reserve.mack import MackFit, fit_mack
from layercap.tasks.reserve.tail import TailError


@dataclass(frozen=True, eq=False)
class PlainResult:
    fit: MackFit
    warnings: list[str]

    @property
    def triangle(self) -> Triangle:
        return self.fit.grid.triangle

    def figures(self) -> dict[str, Any]:
        fit, projection = self.fit, self.fit.projection
        columns = {
            "origin": [int(label) if label.isdecimal() else label for label in fit.grid.labels],
            "latest": fit.latest.tolist(),
            "ultimate": projection.ultimate.tolist(),
            "reserve": fit.unpaid.tolist(),
            "se": projection.se.tolist(),
            "one_year_se": projection.one_year_se.tolist(),
        }
        return {
            "line": self.triangle.line,
            "factors": fit.factors.factor.tolist(),
            "total_reserve": float(fit.unpaid.sum()),
            "total_se": projection.total_se,
            "total_one_year_se": projection.total_one_year_se,
            "warnings": self.warnings,
            "origins": [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)],
        }


def plain_mack(
    triangle: Triangle, measure: Measure | None, last_sigma: LastSigma, tail: Tail | None
) -> PlainResult:
    """With no `measure` it is paid, or the only one there is."""
    grid = Grid.of(triangle)
    place = ", ".join(filter(None, [triangle.company and f"company {triangle.company}", triangle.line]))
    measure = measure or next(iter(grid.measures), "paid")
    if measure not in grid.measures:
        cause = f"there are no {MEASURE_NAMES[measure]} amounts."
        raise refusal(triangle.file, place, cause, "Add them, or choose the other --basis.")
    check_history(grid)
    try:
        fit = fit_mack(grid, measure, last_sigma, tail)
    except TailError as error:
        cause = f"the tail cannot be estimated: {error}."
        raise refusal(triangle.file, place, cause, "Give --tail, --tail-se and --tail-sigma.") from None
    warnings = [*triangle.warnings, *shape_warnings(grid), *cell_warnings(fit)]
    if grid.paid is None:
        warnings.append(
            "With no paid amounts, the reserve is ultimate less incurred: it lacks case reserves."
        )
    if (lacking := grid.lacking(measure) & ~grid.absent).any():
        warnings.append(
            f"There is no {MEASURE_NAMES[measure]} amount for {grid.name(lacking)}: it is left out."
        )
    if measure != "paid" and (lacking := grid.lacking("paid") & ~grid.absent & ~grid.closed).any():
        warnings.append(
            f"There is no paid amount for {grid.name(lacking)}, so its whole ultimate is reserved."
        )
    if triangle.prior_reserve:
        warnings.append(f"The Prior row's reserve of {triangle.prior_reserve:,.0f} is not in the total.")
    return PlainResult(fit, warnings)
