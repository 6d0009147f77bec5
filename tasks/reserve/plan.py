"""A line's next twelve months: what the model file states, and the triangle's defaults for the rest."""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.model import Model
from layercap.schemas.wording import listed
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.reserve.line import LineContext, LineFit
from layercap.tasks.reserve.loss_ratio import (
    HIGHEST_LOSS_RATIO_CV,
    YEARS_AVERAGED,
    Experience,
    loss_ratio_cv,
    systemic_cv,
)

# Defaults beyond these come from a faulty premium or a handful of claims, not from a book's prospects.
_HIGHEST_LOSS_RATIO = 5.0
_USUAL_LOSS_RATIOS = (0.1, 1.5)


@dataclass(frozen=True)
class Plan:
    premium: float
    expense_ratio: float
    loss_ratio: float
    loss_ratio_cv: float


def catastrophe_lines(inputs: Inputs) -> set[str]:
    from_files = {line for catalogue in inputs.catalogues.values() for line in catalogue.lines}
    return from_files | {peril.line for peril in inputs.model.catastrophes if isinstance(peril.line, str)}


def has_own_events(line: LineContext) -> bool:
    return line.stated.large_losses is not None or line.name in catastrophe_lines(line.inputs)


def settle_plan(line: LineContext, fit: LineFit | None) -> Plan | None:
    """None for a line with no premium, or if something is refused."""
    stated = line.stated
    if stated.premium == 0:
        return None
    if stated.expense_ratio is None:
        remedy = "State expenses as a share of premium, like 0.28."
        line.refuse("expense_ratio", "a line with premium needs it, and triangles do not give it.", remedy)
    mean, cv = stated.loss_ratio, 0.0 if stated.loss_ratio == 0 else stated.loss_ratio_cv
    if mean is None and (has_own_events(line) or _is_reinsured(line.name, line.inputs.model)):
        line.refuse(
            "loss_ratio",
            "the line has large losses, a catastrophe or a treaty, which a default would count twice.",
            "State the attritional loss ratio, before treaties.",
        )
    if mean is None or cv is None:
        mean, cv = _defaults(line, fit, mean, cv)
    if stated.expense_ratio is None or mean is None or cv is None:
        return None
    return Plan(stated.premium, stated.expense_ratio, mean, cv)


def new_business_payout(line: LineContext, fit: LineFit | None) -> list[float] | None:
    """None for a line with no new claims, or if it is refused."""
    if line.stated.premium == 0 and not has_own_events(line):
        return None
    if line.stated.payout is not None:
        return line.stated.payout
    if fit is None or fit.curve is None:
        cause = "the line has new claims, and no paid triangle to say when they are paid."
        line.refuse("payout", cause, "State the share paid in each year, like [0.7, 0.2, 0.1].")
        return None
    pattern = fit.curve.new_business()
    line.default("payout", [round(share, 4) for share in pattern], f"paid factors and {fit.centre} ultimates")
    return pattern


def _is_reinsured(name: str, model: Model) -> bool:
    return any(name in treaty.lines for treaty in model.treaties)


def _defaults(
    line: LineContext, fit: LineFit | None, mean: float | None, cv: float | None
) -> tuple[float | None, float | None]:
    past = Experience.of(fit.grid, fit.ultimate) if fit else None
    if fit is None or past is None or not past.kept.any():
        lack = "no triangle" if fit is None else "no whole year with premium in its triangle"
        for key, value, example in (("loss_ratio", mean, 0.65), ("loss_ratio_cv", cv, 0.15)):
            if value is None and not any(found.place == line.key(key) for found in line.problems.found):
                line.refuse(
                    key, f"the line has premium, and {lack} to give it.", f"State it, like {example}."
                )
        return mean, cv
    _report_years(line, past)
    if mean is None:
        mean = float(np.clip(past.recent_mean, 0, _HIGHEST_LOSS_RATIO))
        years = min(YEARS_AVERAGED, len(past.ratios))
        line.default(
            "loss_ratio", round(mean, 4), f"{fit.centre} ultimates over premium, latest {years} years"
        )
        if not _USUAL_LOSS_RATIOS[0] <= mean <= _USUAL_LOSS_RATIOS[1]:
            line.warn(f"The default loss ratio of {mean:.0%} is no basis for a plan. State `loss_ratio`.")
    if cv is None:
        systemic = systemic_cv(line.choices.calibration)
        cv = float(loss_ratio_cv(past.sample_cv, systemic))
        reason = f"the scatter of {len(past.ratios)} years' loss ratios, with {systemic:g} in quadrature"
        line.default("loss_ratio_cv", round(cv, 4), reason)
        if len(past.ratios) < YEARS_AVERAGED or cv == HIGHEST_LOSS_RATIO_CV:
            line.warn(
                f"The default loss ratio cv of {cv:.0%} rests on too few or too erratic years. "
                "State `loss_ratio_cv`."
            )
    return mean, cv


def _report_years(line: LineContext, past: Experience) -> None:
    reasons = {
        "there is no premium": ~(past.premium > 0),
        "the premium is out of line with the years on both sides": past.out_of_line,
    }
    for reason, years in reasons.items():
        if years.any():
            named = listed([past.labels[year] for year in np.flatnonzero(years)])
            line.warn(f"The loss ratio defaults leave out {named}, where {reason}.")
            file = line.inputs.triangles[line.name].file
            line.findings.set_aside(file, f"{line.name}, premium of {named}", reason, int(years.sum()))
