"""The coefficient of variation of a line's unpaid claims, and whether the back-test covers it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from layercap.schemas.model.reserves import StatedReserve
from layercap.schemas.wording import listed
from layercap.tasks.reserve.calibration import (
    ASSUMED_CV,
    HIGHEST_CV,
    HORIZONS,
    LOWEST_CV,
    WORKERS_COMPENSATION_WIDENING,
    Horizon,
    calibrated_sigma,
    cv_of,
    rule_for,
    widening_for,
)
from layercap.tasks.reserve.line import LineContext, LineFit

# The most that a model file may state. Beyond it a lognormal's 99.5th percentile hardly grows, then falls.
_HIGHEST_SIMULATED_CV = 5.0
# A name is only a hint, so it draws advice and changes no figure.
_WORKERS_COMPENSATION = re.compile(
    r"(wo?r?k(er)?s?|workm[ae]n).{0,3}comp|(?<![a-z])wc(?![a-z])", re.IGNORECASE
)


@dataclass(frozen=True)
class Spreads:
    mack: float
    calibrated: float


def advised_widening(name: str) -> float | None:
    """What the back-test supports for a line of this name, if it is more than the usual."""
    return WORKERS_COMPENSATION_WIDENING if _WORKERS_COMPENSATION.search(name) else None


def fitted_spreads(line: LineContext, fit: LineFit, unpaid: float, centre: str) -> dict[Horizon, Spreads]:
    """Both spreads at both horizons. Empty if the triangle has no coefficient of variation."""
    indication, own, spreads = fit.indication, line.choices.calibration, {}
    irregular_mean = indication.irregular and centre == "indicated"
    for horizon in HORIZONS:
        cv = indication.cv(horizon)
        if fit.grid.paid is None:
            # The projection lacks the case reserves, so the error is set against the stated reserve.
            cv = indication.se(horizon) / unpaid if unpaid > 0 and indication.se("ultimate") > 0 else None
        if cv is not None:
            sigma = calibrated_sigma(cv, rule_for(indication.basis, horizon, own))
            calibrated = float(cv_of(sigma * widening_for(horizon, own, irregular_mean)))
            spreads[horizon] = Spreads(cv, min(calibrated, _HIGHEST_SIMULATED_CV))
    return spreads


def settle_cv(
    line: LineContext, fit: LineFit | None, spreads: Spreads | None, unpaid: float, booked: float
) -> tuple[float, bool]:
    """The cv to simulate at the run's horizon, and whether it is validated."""
    stated = _stated_cv(line)
    if stated is not None:
        line.warn("Not validated: the reserve's cv is stated, so the back-test does not speak for it.")
        return stated, False
    key = "reserve.cv" if line.inputs.model.capital.horizon == "ultimate" else "reserve.one_year_cv"
    if unpaid == 0:
        line.warn("Not validated: nothing is unpaid, so the line has no reserve risk.")
        return 0.0, False
    if fit is None:
        remedy = "State the coefficient of variation of unpaid claims, like 0.15."
        line.refuse("reserve.cv", "the line has a reserve, and no triangle to give its spread.", remedy)
        return 0.0, False
    if spreads is None:
        line.default(key, ASSUMED_CV, "the triangle gives no coefficient of variation")
        line.warn(
            f"Not validated: the triangle gives no coefficient of variation, so {ASSUMED_CV:.0%} is assumed "
            f"for the {unpaid:,.0f} unpaid. State `reserve.cv`."
        )
        return ASSUMED_CV, False
    cv = _chosen(line, spreads)
    line.default(key, round(cv, 4), f"the {line.choices.spread} spread on the {fit.indication.basis} basis")
    untested = [*fit.indication.untested(booked * line.inputs.model.unit), *_untested_choices(line, fit)]
    if untested:
        line.warn(f"Not validated: the back-test does not cover {listed(untested, len(untested), 'or')}.")
    return cv, not untested


def _stated_cv(line: LineContext) -> float | None:
    stated = line.stated.reserve or StatedReserve()
    if line.inputs.model.capital.horizon == "ultimate":
        return stated.cv
    if stated.one_year_cv is None and stated.cv:
        line.default("reserve.one_year_cv", stated.cv, "`reserve.cv`: the whole run-off's risk in one year")
    return stated.cv if stated.one_year_cv is None else stated.one_year_cv


def _chosen(line: LineContext, spreads: Spreads) -> float:
    own = line.choices.calibration
    if line.choices.spread == "mack":
        cv = held = min(spreads.mack, _HIGHEST_SIMULATED_CV)
    else:
        cv, held = spreads.calibrated, min(max(spreads.mack, LOWEST_CV), HIGHEST_CV)
        if (advised := advised_widening(line.name)) and not (own.widening or own.ultimate or own.one_year):
            line.warn(
                "The calibrated spread is narrow for workers' compensation. The back-test supports "
                f"`calibration.widening = {advised}` on this line."
            )
    if held != spreads.mack:
        line.warn(f"Mack's cv of {spreads.mack:.1%} is out of range, and is taken as {held:.0%}.")
    return cv


def _untested_choices(line: LineContext, fit: LineFit) -> Iterator[str]:
    fits = fit.indication.fits
    if line.choices.spread == "mack":
        yield "the plain Mack spread (it proves too narrow)"
    elif getattr(line.choices.calibration, line.inputs.model.capital.horizon):
        yield "constants from the model file"
    if any(each.has_tail for each in fits):
        yield "a tail"
    if not all(each.chosen.all() for each in fits):
        yield "a selection of link ratios"
