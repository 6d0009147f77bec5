"""The reserve stage: each line's unpaid claims, payout patterns and plan."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

from layercap.schemas.errors import Problems
from layercap.schemas.findings import Findings
from layercap.schemas.table import Table
from layercap.schemas.tables import reserves as tables
from layercap.schemas.wording import listed
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.outcome import Outcome
from layercap.tasks.reserve import detail
from layercap.tasks.reserve.line import LineContext, LineFit, fit_line
from layercap.tasks.reserve.plan import catastrophe_lines, has_own_events, new_business_payout, settle_plan
from layercap.tasks.reserve.position import check_diagonals, position_at
from layercap.tasks.reserve.unpaid import Reserve, settle_reserve

_DETAIL: dict[Table, Callable[[LineFit], detail.Rows]] = {
    tables.RESERVE_FITS: detail.total_rows,
    tables.RESERVE_ORIGINS: detail.origin_rows,
    tables.DEVELOPMENT_FACTORS: detail.factor_rows,
    tables.RESERVE_DIAGNOSTICS: detail.diagnostic_rows,
    tables.PAST_LOSS_RATIOS: detail.loss_ratio_rows,
    tables.DEVELOPMENT_FORECASTS: detail.forecast_rows,
}


def fit_reserves(inputs: Inputs) -> Outcome:
    """Raises InputError with everything that is missing and cannot be defaulted."""
    findings, problems = Findings(), Problems()
    check_diagonals(inputs, problems)
    rows: dict[Table, list[dict[str, Any]]] = {
        table: [] for table in (tables.RESERVES, tables.PAYOUTS, tables.PLAN, *_DETAIL)
    }
    for name in sorted({*inputs.lines, *catastrophe_lines(inputs)}):
        with problems.gather():
            for table, row in _line_rows(LineContext(name, inputs, findings, problems)):
                rows[table].append({"line": name, **row})
    problems.raise_any()
    rolled = [row for row in rows[tables.RESERVES] if row["rolled_forward"]]
    if rolled:
        diagonals = listed(sorted({row["diagonal"] for row in rolled}))
        findings.warn(
            f"The reserves of {listed([row['line'] for row in rolled])} are rolled forward from {diagonals} "
            f"to {inputs.valuation} on expected payments and planned claims, with no experience since."
        )
    return Outcome({table: table.frame(found) for table, found in rows.items()}, findings)


def _line_rows(line: LineContext) -> Iterator[tuple[Table, dict[str, Any]]]:
    fit = fit_line(line)
    plan, new_payout = settle_plan(line, fit), new_business_payout(line, fit)
    position, quarters = None, 0
    if fit is not None and fit.grid.paid is not None:
        quarters = max(line.inputs.valuation - fit.grid.triangle.valuation, 0)
        claims = plan.premium * plan.loss_ratio if plan else 0.0
        position = position_at(fit, quarters, claims, new_payout[0] if new_payout else 0.0)
    _warn_of_undated(line, quarters > 0)
    if quarters:
        _warn_of_rough_roll(line)
    reserve = settle_reserve(line, fit, position)
    if reserve:
        yield tables.RESERVES, _reserve_row(line, reserve, fit) | {"rolled_forward": quarters > 0}
    if plan:
        yield tables.PLAN, asdict(plan)
    for pattern, shares in (("reserve", reserve.payout if reserve else None), ("new_business", new_payout)):
        for year, share in enumerate(shares or (), start=1):
            yield tables.PAYOUTS, {"pattern": pattern, "year": year, "share": share}
    if fit:
        yield from ((table, row) for table, rows in _DETAIL.items() for row in rows(fit))


def _warn_of_undated(line: LineContext, rolled: bool) -> None:
    for key in ("booked", "mean"):
        dotted = line.key(f"reserve.{key}")
        stale = line.inputs.carried_over(dotted) or (rolled and dotted not in line.inputs.dated_keys)
        if getattr(line.stated.reserve, key, None) is not None and stale:
            line.warn(
                f"`reserve.{key}` has no date, and is used as it stands, not rolled forward. "
                f"Give this quarter's under [quarters.{line.inputs.valuation}]."
            )


def _warn_of_rough_roll(line: LineContext) -> None:
    """The roll-forward adds only attritional claims, before treaties, to reserves that are net."""
    errors = []
    if line.stated.premium > 0 and any(
        line.name in treaty.lines
        and treaty.kind != "excess_of_loss"
        and (treaty.risks is None or "attritional" in treaty.risks)
        for treaty in line.inputs.model.treaties
    ):
        errors.append("too high by the treaties' share of new attritional claims")
    if has_own_events(line):
        errors.append("too low by the net large and catastrophe claims since the diagonal")
    if errors and (line.stated.reserve is None or line.stated.reserve.booked is None):
        line.warn(
            f"The rolled-forward reserve is {', and '.join(errors)}. To settle it, give "
            f"`{line.key('reserve.booked')}` under [quarters.{line.inputs.valuation}]."
        )


def _reserve_row(line: LineContext, reserve: Reserve, fit: LineFit | None) -> dict[str, Any]:
    row: dict[str, Any] = {
        key: getattr(reserve, key) for key in ("booked", "indicated", "unpaid", "cv", "validated", "centre")
    }
    for horizon, spreads in reserve.spreads.items():
        prefix = "one_year_" if horizon == "one_year" else ""
        row |= {f"{prefix}mack_cv": spreads.mack, f"{prefix}calibrated_cv": spreads.calibrated}
    if fit:
        triangle = fit.grid.triangle
        row |= {"basis": fit.indication.basis, "prior": triangle.prior_reserve}
        row["diagonal"] = str(triangle.valuation)
        if paid := fit.fits.get("paid"):
            row |= {"paid_unpaid": paid.unpaid.sum(), "paid_se": paid.projection.total_se}
    return row
