"""Model keys of the reserve stage."""

from typing import Literal

from layercap.schemas.model.section import Amount, Cv, Pattern, Section


class Reserves(Section):
    basis: Literal["paid", "case_incurred", "blend"] = "blend"
    spread: Literal["calibrated", "mack"] = "calibrated"
    last_sigma: Literal["mack", "log-linear"] = "mack"
    centre: Literal["booked", "indicated"] = "booked"


class StatedReserve(Section):
    """Each key overrides the fit."""

    booked: Amount | None = None
    mean: Amount | None = None
    cv: Cv | None = None
    payout: Pattern | None = None


class LineReserving(Section):
    """A line's reserve keys: its own choice of any `[reserves]` key, and what it states outright."""

    reserve: StatedReserve | None = None
