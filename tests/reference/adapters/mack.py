"""Mack's chain ladder, its tests and tail, and the loss-ratio fit."""

import numpy as np

from layercap.schemas.model.reserves import ExcludedLink, StatedTail
from layercap.tasks.reserve.calibration import mu_of, percentile, sigma_of
from layercap.tasks.reserve.grid import Grid
from layercap.tasks.reserve.loss_ratio import Experience
from layercap.tasks.reserve.mack import fit_mack
from tests.tasks.reserve.builders import triangle


def _figures(fit):
    projection = fit.projection
    return {
        "factors": fit.factors.factor,
        "sigma2": fit.factors.sigma2,
        "tail_se": np.sqrt(fit.factors.variance[-1]),
        "tail_sigma": np.sqrt(fit.factors.sigma2[-1]),
        "ultimate": projection.ultimate,
        "reserve": fit.unpaid,
        "se": projection.se,
        "one_year_se": projection.one_year_se,
        "total_ultimate": projection.ultimate.sum(),
        "total_reserve": fit.unpaid.sum(),
        "total_se": projection.total_se,
        "total_one_year_se": projection.total_one_year_se,
    }


def chain_ladder(inputs):
    grid = Grid.of(triangle(inputs["triangle"]))
    tail = inputs.get("tail") and StatedTail(
        factor=inputs["tail"], se=inputs.get("tail_se"), sigma=inputs.get("tail_sigma")
    )
    excluded = [
        ExcludedLink(origin=int(grid.labels[origin]), months=int(grid.ages[age]))
        for origin, age in inputs.get("exclude_links", ())
    ]
    fit = fit_mack(grid, "paid", inputs.get("last_sigma", "mack"), tail, excluded=excluded)
    figures, tests = _figures(fit), fit.tests()
    if test := tests.get("correlation"):
        figures |= {"T": test.statistic, "var_T": test.variance, "range_50": test.range}
    if test := tests.get("calendar_year"):
        figures |= {"Z": test.statistic, "mean_Z": test.mean, "var_Z": test.variance, "range_95": test.range}
    if actual := inputs.get("actual_total_ultimate"):
        mean = figures["total_ultimate"]
        figures["percentile"] = 100 * percentile(actual, mean, sigma_of(figures["total_se"] / mean))
    return figures


def goldfarb_mack(inputs):
    grid = Grid.of(triangle(inputs["cumulative_paid"]))
    last = float(fit_mack(grid, "paid").factors.factor[-1])
    fit = fit_mack(grid, "paid", tail=StatedTail(factor=last, se=0, sigma=0))
    figures = _figures(fit)
    return figures | {
        "ldf": fit.factors.to_ultimate[::-1],
        "std_error": figures["se"],
        "total_std_error": figures["total_se"],
        "cv": figures["total_se"] / figures["total_reserve"],
    }


def loss_ratio_fit(inputs):
    past = Experience([], np.array(inputs["ultimate"], float), np.array(inputs["earned_premium"], float))
    sigma = sigma_of(past.sample_cv)
    return {
        "mean": past.ratios.mean(),
        "sd": past.sample_cv * past.ratios.mean(),
        "cv": past.sample_cv,
        "mu": mu_of(inputs["discounted_mean"], sigma),
        "sigma": sigma,
    }


METHODS = {"triangle": chain_ladder, "mack": goldfarb_mack, "loss_ratio_fit": loss_ratio_fit}
