"""The rows that show how a line's triangle was fitted."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from layercap.tasks.reserve.forecast import forecast_development
from layercap.tasks.reserve.grid import Grid
from layercap.tasks.reserve.line import LineFit
from layercap.tasks.reserve.loss_ratio import Experience

Rows = Iterator[dict[str, Any]]


def factor_rows(line: LineFit) -> Rows:
    for measure, fit in line.fits.items():
        factors, ages = fit.factors, fit.grid.ages / 12
        to_ultimate = factors.to_ultimate
        for step, factor in enumerate(factors.factor):
            yield {
                "measure": measure,
                "age": ages[step],
                "to_age": ages[step + 1] if step + 1 < len(ages) else None,
                "factor": factor,
                "factor_se": np.sqrt(factors.variance[step]),
                "sigma": np.sqrt(factors.sigma2[step]),
                "links": factors.links[step],
                "to_ultimate": to_ultimate[step],
            }


def origin_rows(line: LineFit) -> Rows:
    grid = line.grid
    for measure, fit in line.fits.items():
        projection = fit.projection
        columns = {
            "age": grid.ages[fit.column] / 12,
            "latest": fit.latest,
            "ultimate": projection.ultimate,
            "unpaid": None if grid.paid is None else fit.unpaid,
            "booked": line.indication.booked,
            "se": projection.se,
            "process_se": np.sqrt(projection.process),
            "parameter_se": np.sqrt(projection.parameter),
            "one_year_se": projection.one_year_se,
        }
        present = {name: values for name, values in columns.items() if values is not None}
        for origin, *values in zip(_origin_keys(grid), *present.values(), strict=True):
            yield {"measure": measure, **origin, **dict(zip(present, values, strict=True))}


def total_rows(line: LineFit) -> Rows:
    for measure, fit in line.fits.items():
        projection = fit.projection
        yield {
            "measure": measure,
            "ultimate": projection.ultimate.sum(),
            "unpaid": None if line.grid.paid is None else fit.unpaid.sum(),
            "se": projection.total_se,
            "process_se": np.sqrt(projection.process.sum()),
            "parameter_se": np.sqrt(projection.total_parameter),
            "one_year_se": projection.total_one_year_se,
            "tail": fit.factors.factor[-1] if fit.has_tail else 1.0,
        }


def diagnostic_rows(line: LineFit) -> Rows:
    for measure, fit in line.fits.items():
        for test, verdict in fit.tests().items():
            low, high = verdict.range
            yield {
                "measure": measure,
                "test": test,
                "statistic": verdict.statistic,
                "expected": verdict.mean,
                "low": low,
                "high": high,
                "p_value": verdict.p_value,
                "flagged": not low <= verdict.statistic <= high,
            }


def loss_ratio_rows(line: LineFit) -> Rows:
    past = Experience.of(line.grid, line.ultimate)
    keys = dict(zip(line.grid.labels, _origin_keys(line.grid), strict=True))
    for origin, ultimate, premium, kept in zip(
        past.labels, past.ultimate, past.premium, past.kept, strict=True
    ):
        ratio = ultimate / premium if premium > 0 else None
        yield {**keys[origin], "premium": premium, "ultimate": ultimate, "loss_ratio": ratio, "used": kept}


def forecast_rows(line: LineFit) -> Rows:
    grid, keys = line.grid, _origin_keys(line.grid)
    for measure, fit in line.timing.items():
        forecast = forecast_development(fit)
        se = np.sqrt(forecast.variance)
        dates = [str(grid.triangle.valuation.shifted(ahead + 1)) for ahead in range(se.shape[1])]
        for origin, ahead in np.argwhere(~np.isnan(se)).tolist():
            yield {
                "measure": measure,
                **keys[origin],
                "quarter": dates[ahead],
                "age": grid.age_now[origin] / 12 + (ahead + 1) / 4,
                "latest": fit.latest[origin],
                "expected": forecast.development[origin, ahead],
                "se": se[origin, ahead],
            }


def _origin_keys(grid: Grid) -> list[dict[str, int | None]]:
    quarterly = grid.triangle.origin_months == 3
    return [
        {"origin": origin.year, "origin_quarter": origin.number if quarterly else None}
        for origin in grid.triangle.origins[: len(grid.labels)]
    ]
