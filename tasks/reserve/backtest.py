"""The back-test: which periods are fitted, and which are scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from layercap.schemas.errors import refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model.reserves import Calibration, ReserveBasis
from layercap.schemas.quarter import Quarter
from layercap.schemas.wording import listed
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.reserve.backtest_cases import collect_cases
from layercap.tasks.reserve.backtest_constants import FEWEST_CASES, fit_constants, with_sigmas
from layercap.tasks.reserve.backtest_scores import Scorecard, scorecards
from layercap.tasks.reserve.indication import TESTED_AGES


@dataclass(frozen=True, eq=False)
class Backtest:
    cards: list[Scorecard]
    # The constants refitted, by the periods they were fitted on.
    refits: dict[str, Calibration]
    findings: Findings


def run_backtest(
    triangles: Sequence[Triangle],
    valuations: Sequence[Quarter],
    basis: ReserveBasis,
    unit: float,
    constants: Calibration,
    fit_on: Sequence[str] = (),
    cross_validate: bool = False,
) -> Backtest:
    """`triangles` keep their later cells. Each stands at its own valuation, or at each of `valuations`."""
    files = listed(list(dict.fromkeys(triangle.file for triangle in triangles)))
    if valuations:
        triangles = [replace(t, valuation=cut) for t in triangles for cut in valuations if _spans(t, cut)]
    cases, findings = collect_cases(triangles, basis, unit), Findings()
    if cases.empty:
        raise refusal(
            files,
            "",
            "no triangle has paid amounts, something unpaid and a later outcome to score it against.",
            "Give full squares, or stand at an earlier year end with --valuation.",
        )
    if not (cases["group"] == "validated").any():
        findings.warn(
            f"No case is validated, which takes {TESTED_AGES[0]} to {TESTED_AGES[-1]} accident years, "
            "positive cells and a reserve of a million (see --unit). All are scored as unvalidated."
        )
    periods = sorted(set(cases["period"]))
    if cross_validate:
        if len(periods) < 2:
            raise refusal(
                "--cross-validate", "", f"the only period is {periods[0]}.", "Add a file or a --valuation."
            )
        folds = [([other for other in periods if other != period], [period]) for period in periods]
    elif fit_on:
        folds = [_one_fold(sorted(set(fit_on)), periods, findings)]
    else:
        folds = [([], periods)]
    scored, refits = [], {}
    for fitted, tested in folds:
        used = constants
        if fitted:
            refits[listed(fitted, len(fitted))] = refit = _refit(cases[cases["period"].isin(fitted)])
            used = constants.model_copy(update={key: value for key, value in refit if value is not None})
        scored.append(with_sigmas(cases[cases["period"].isin(tested)], used))
    return Backtest(list(scorecards(pd.concat(scored))), refits, findings)


def _spans(triangle: Triangle, cut: Quarter) -> bool:
    """Whether one of the triangle's own diagonals is at `cut`."""
    on_a_diagonal = 3 * (cut - triangle.origins[0] + 1) in triangle.ages
    return on_a_diagonal and cut <= triangle.valuation


def _one_fold(fitted: list[str], periods: list[str], findings: Findings) -> tuple[list[str], list[str]]:
    if unknown := [period for period in fitted if period not in periods]:
        raise refusal(
            "--fit-on", "", f"no case is valued at {listed(unknown)}.", f"Choose from {listed(periods)}."
        )
    others = [period for period in periods if period not in fitted]
    if not others:
        findings.warn("The constants are scored on the cases they were fitted on, which flatters them.")
    return fitted, others or fitted


def _refit(cases: pd.DataFrame) -> Calibration:
    constants = fit_constants(cases)
    if constants.ultimate is None and constants.one_year is None:
        where = listed(sorted(set(cases["period"])))
        cause = f"there are fewer than {FEWEST_CASES} validated cases to fit the constants on."
        raise refusal("", where, cause, "Add triangles, or score the constants as they are.")
    return constants
