"""A line's reserve at the valuation: what is booked, what is simulated around, and when it is paid."""

from dataclasses import dataclass

from layercap.schemas.model.reserves import StatedReserve
from layercap.tasks.reserve.calibration import Horizon
from layercap.tasks.reserve.line import LineContext, LineFit
from layercap.tasks.reserve.position import Position
from layercap.tasks.reserve.spread import Spreads, fitted_spreads, settle_cv

# A smaller shortfall against the indicated reserve is within the noise of any chain ladder.
_DEFICIENT = 0.01


@dataclass(frozen=True)
class Reserve:
    booked: float
    indicated: float | None
    unpaid: float
    centre: str
    cv: float
    validated: bool
    spreads: dict[Horizon, Spreads]
    payout: list[float]


def settle_reserve(line: LineContext, fit: LineFit | None, position: Position | None) -> Reserve | None:
    """None for a line with no reserve, or if it is refused. Only a paid triangle gives a `position`."""
    stated = line.stated.reserve or StatedReserve()
    if fit is None and line.stated.reserve is None:
        return None
    indicated = position.indicated if position else None
    booked = _booked(line, stated, position)
    if booked is None:
        lack = "no triangle" if fit is None else "a triangle with no paid amounts"
        line.refuse("reserve.booked", f"with {lack}, what is unpaid is unknown.", "State the reserve held.")
        booked = 1.0
    wanted = fit.centre if fit and stated.booked is None else line.choices.centre
    if stated.mean is not None:
        centre, unpaid = "stated", stated.mean
    elif indicated is not None and ((wanted == "indicated" and indicated > 0) or booked <= 0):
        centre, unpaid = "indicated", max(indicated, 0.0)
    else:
        centre, unpaid = "booked", booked
    if stated.mean is None:
        line.default("reserve.mean", round(unpaid, 2), f"the {centre} reserve")
    if indicated is not None:
        _compare(line, booked, indicated, centre)
    spreads = fitted_spreads(line, fit, unpaid, centre) if fit else {}
    cv, validated = settle_cv(line, fit, spreads.get(line.inputs.model.capital.horizon), unpaid, booked)
    payout = stated.payout or _payout(line, fit, position, unpaid)
    return Reserve(booked, indicated, unpaid, centre, cv, validated, spreads, payout)


def _booked(line: LineContext, stated: StatedReserve, position: Position | None) -> float | None:
    if stated.booked is not None:
        return stated.booked
    if position is not None and position.booked is not None:
        booked, reason = position.booked, "incurred less paid on the latest diagonal, plus any Prior row"
    elif stated.mean is not None:
        booked, reason = stated.mean, "`reserve.mean`"
    elif position is not None:
        booked, reason = (
            max(position.indicated, 0.0),
            "the indicated reserve, as there are no incurred amounts",
        )
    else:
        return None
    line.default("reserve.booked", round(booked, 2), reason)
    return booked


def _compare(line: LineContext, booked: float, indicated: float, centre: str) -> None:
    if booked < 0:
        line.warn(f"The booked reserve is negative ({booked:,.0f}).")
    elif centre == "booked" and line.choices.centre == "indicated":
        line.warn(f"The indicated reserve is {indicated:z,.0f}, so the booked reserve is the centre.")
    if indicated - max(booked, 0) > _DEFICIENT * abs(booked):
        message = f"The booked reserve of {booked:z,.0f} is {indicated - booked:,.0f} below the indicated."
        if centre == "booked":
            message += ' Capital leaves that out unless `centre = "indicated"`.'
        line.warn(message)


def _payout(line: LineContext, fit: LineFit | None, position: Position | None, unpaid: float) -> list[float]:
    if fit is not None and fit.curve is not None and position is not None:
        payout, reason = fit.curve.reserve(position.unpaid, position.age), "paid factors, by origin"
    elif line.stated.payout is not None:
        payout, reason = line.stated.payout, "the line's `payout`"
    else:
        if unpaid > 0:
            cause = "the line has a reserve, and no paid triangle or `payout` to say when it is paid."
            line.refuse("reserve.payout", cause, "State the share paid in each year, like [0.5, 0.3, 0.2].")
        return [1.0]
    line.default("reserve.payout", [round(share, 4) for share in payout], reason)
    return payout
