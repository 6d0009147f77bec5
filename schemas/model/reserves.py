"""Model keys of the reserve stage."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from layercap.schemas.model.section import Amount, Cv, Fraction, Pattern, QuarterText, Section

Measure = Literal["paid", "case_incurred"]
ReserveBasis = Literal["paid", "case_incurred", "blend"]
Spread = Literal["calibrated", "mack"]
LastSigma = Literal["mack", "log-linear"]
Centre = Literal["booked", "indicated"]

SMALLEST_TAIL, LARGEST_TAIL = 0.5, 10.0

_TailFactor = Annotated[float, Field(ge=SMALLEST_TAIL, le=LARGEST_TAIL)]
# One diagonal gives one link ratio an age, and so no variance.
_Diagonals = Annotated[int, Field(ge=2)]


class PowerRule(Section):
    """The lognormal's sigma is `a` times Mack's coefficient of variation to the power `b`."""

    a: Annotated[float, Field(gt=0, le=3)]
    b: Annotated[float, Field(ge=0, le=2)]


class Calibration(Section):
    """The user's own constants, as `layercap backtest --fit-on` prints them."""

    ultimate: PowerRule | None = None
    one_year: PowerRule | None = None
    widening: Annotated[float, Field(ge=1, le=3)] | None = None
    loss_ratio_systemic_cv: Fraction | None = None


class Reserves(Section):
    basis: ReserveBasis = "blend"
    spread: Spread = "calibrated"
    last_sigma: LastSigma = "mack"
    centre: Centre = "booked"
    latest_diagonals: _Diagonals | None = None
    calibration: Calibration = Calibration()


class StatedTail(Section):
    """A tail factor with its standard error and its sigma (Mack 1999)."""

    factor: _TailFactor
    se: Fraction | None = None
    sigma: Amount | None = None


def _tail_form(value: object) -> str:
    if isinstance(value, dict):
        return "<by measure>" if {"paid", "case_incurred"} & set(value) else "<table>"
    if isinstance(value, Section):
        return "<table>" if isinstance(value, StatedTail) else "<by measure>"
    return "<word>" if isinstance(value, str) else "<number>"


def _one_tail_form(value: object) -> str:
    return "<table>" if isinstance(value, dict) else _tail_form(value)


_Number = Annotated[_TailFactor, Tag("<number>")]
_Word = Annotated[Literal["fitted"], Tag("<word>")]
_Table = Annotated[StatedTail, Tag("<table>")]
Tail = Annotated[_Number | _Word | _Table, Discriminator(_one_tail_form)]


class TailByMeasure(Section):
    paid: Tail | None = None
    case_incurred: Tail | None = None


LineTail = Annotated[
    _Number | _Word | _Table | Annotated[TailByMeasure, Tag("<by measure>")], Discriminator(_tail_form)
]


class ExcludedLink(Section):
    """The link ratio of `origin` that starts at an age of `months`, in one measure or in both."""

    origin: Annotated[
        Annotated[int, Tag("<number>")] | Annotated[QuarterText, Tag("<word>")],
        Discriminator(lambda value: "<word>" if isinstance(value, str) else "<number>"),
    ]
    months: Annotated[int, Field(ge=3, multiple_of=3)]
    measure: Measure | None = None


class StatedReserve(Section):
    """Each key overrides the fit."""

    booked: Amount | None = None
    mean: Amount | None = None
    cv: Cv | None = None
    one_year_cv: Cv | None = None
    payout: Pattern | None = None


class LineReserving(Section):
    """A line's reserve keys: its own choice of any `[reserves]` key, and what it states outright."""

    basis: ReserveBasis | None = None
    spread: Spread | None = None
    last_sigma: LastSigma | None = None
    centre: Centre | None = None
    latest_diagonals: _Diagonals | None = None
    calibration: Calibration | None = None
    tail: LineTail | None = None
    exclude_links: list[ExcludedLink] | None = None
    reserve: StatedReserve | None = None

    def choices(self, general: Reserves) -> Reserves:
        """`[reserves]` with this line's own choices in place."""
        own = {key: value for key in Reserves.model_fields if (value := getattr(self, key)) is not None}
        if self.calibration is not None:
            constants = {key: value for key, value in self.calibration if value is not None}
            own["calibration"] = general.calibration.model_copy(update=constants)
        return general.model_copy(update=own)

    def tail_of(self, measure: Measure) -> Tail | None:
        if isinstance(self.tail, TailByMeasure):
            return self.tail.paid if measure == "paid" else self.tail.case_incurred
        return self.tail
