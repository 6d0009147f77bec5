"""What the reserve stage settles: unpaid claims, payout patterns and next year's plan."""

from layercap.schemas.table import Column, Table

_LINE = Column("line", "text", "Line of business.")
_MEASURE = Column("measure", "text", "The amounts developed.", choices=("paid", "case_incurred"))
_ORIGIN = (
    Column("origin", "integer", "The accident year."),
    Column("origin_quarter", "integer", "The accident quarter; NULL for accident years.", nullable=True),
)
_UNPAID = Column("unpaid", "amount", "Ultimate less paid; NULL with no paid amounts.", nullable=True)
_ERRORS = (
    Column("se", "amount", "Mack's standard error over the whole run-off.", minimum=0),
    Column("process_se", "amount", "The part of `se` from chance; the parts add in squares.", minimum=0),
    Column("parameter_se", "amount", "The part of `se` from error in the factors.", minimum=0),
    Column("one_year_se", "amount", "Merz and Wüthrich's standard error over one year.", minimum=0),
)


def _cv(name: str, comment: str) -> Column:
    return Column(name, "ratio", comment, nullable=True, minimum=0)


RESERVES = Table(
    "reserves",
    "One row per line with a triangle or a stated reserve. Undiscounted, before adjusting expense.",
    ("line",),
    (
        _LINE,
        Column("booked", "amount", "The reserve carried on the balance sheet."),
        Column("indicated", "amount", "Chain-ladder unpaid claims on the chosen basis.", nullable=True),
        Column("unpaid", "amount", "The mean that unpaid claims are simulated around.", minimum=0),
        Column("paid_unpaid", "amount", "Unpaid claims by plain Mack on paid, at `diagonal`.", nullable=True),
        Column("paid_se", "amount", "Mack's standard error of `paid_unpaid`.", nullable=True),
        Column("cv", "ratio", "The coefficient of variation simulated, at the run's horizon.", minimum=0),
        Column("validated", "flag", "Whether the back-test's evidence covers this line."),
        Column("centre", "text", "Where `unpaid` comes from.", choices=("booked", "indicated", "stated")),
        Column("basis", "text", "The measures behind `indicated` and the fitted spreads.", nullable=True),
        _cv("mack_cv", "Plain Mack's coefficient of variation over the run-off."),
        _cv("calibrated_cv", "The calibrated coefficient of variation over the run-off."),
        _cv("one_year_mack_cv", "Merz and Wüthrich's coefficient of variation over one year."),
        _cv("one_year_calibrated_cv", "The calibrated coefficient of variation over one year."),
        Column("prior", "amount", "The Prior row's part of `booked` and `indicated`.", nullable=True),
        Column("diagonal", "text", "The quarter of the triangle's latest diagonal.", nullable=True),
        Column("rolled_forward", "flag", "Whether the reserve is projected from an older diagonal."),
    ),
)

PAYOUTS = Table(
    "payouts",
    "One row per line, pattern and year of payment. Each pattern adds to 1.",
    ("line", "pattern", "year"),
    (
        _LINE,
        Column("pattern", "text", "Whose claims it pays.", choices=("reserve", "new_business")),
        Column("year", "integer", "Paid at the end of this year after the valuation.", minimum=1),
        Column("share", "ratio", "Share of the claims paid.", minimum=0),
    ),
)

PLAN = Table(
    "plan",
    "One row per line with premium: the next twelve months, with defaults filled in.",
    ("line",),
    (
        _LINE,
        Column("premium", "amount", "Earned premium, before treaties.", minimum=0),
        Column("expense_ratio", "ratio", "Expenses over premium.", minimum=0),
        Column("loss_ratio", "ratio", "Expected attritional claims over premium.", minimum=0),
        Column("loss_ratio_cv", "ratio", "Coefficient of variation of those claims.", minimum=0),
    ),
)

RESERVE_FITS = Table(
    "reserve_fits",
    "One row per line and measure: plain Mack for all origins together, at the latest diagonal.",
    ("line", "measure"),
    (
        _LINE,
        _MEASURE,
        Column("ultimate", "amount", "Projected ultimate claims."),
        _UNPAID,
        *_ERRORS,
        Column("tail", "number", "The tail factor applied; 1 for none."),
    ),
)

RESERVE_ORIGINS = Table(
    "reserve_origins",
    "One row per line, measure and origin: plain Mack at the latest diagonal.",
    ("line", "measure", "origin", "origin_quarter"),
    (
        _LINE,
        _MEASURE,
        *_ORIGIN,
        Column("age", "number", "The age of `latest`, in years."),
        Column("latest", "amount", "The last cumulative amount given."),
        Column("ultimate", "amount", "Projected ultimate claims; of a part-earned year, its earned share."),
        _UNPAID,
        Column("booked", "amount", "Incurred less paid, the same for both measures.", nullable=True),
        *_ERRORS,
    ),
)

DEVELOPMENT_FACTORS = Table(
    "development_factors",
    "One row per line, measure and step of development.",
    ("line", "measure", "age"),
    (
        _LINE,
        _MEASURE,
        Column("age", "number", "The age the step starts at, in years."),
        Column("to_age", "number", "The age it ends at; NULL for the tail.", nullable=True),
        Column("factor", "number", "The volume-weighted link ratio."),
        Column("factor_se", "number", "The standard error of `factor`.", minimum=0),
        Column("sigma", "number", "Mack's sigma; extrapolated where `links` is under 2.", minimum=0),
        Column("links", "integer", "The link ratios used.", minimum=0),
        Column("to_ultimate", "number", "The product of this factor and all later ones."),
    ),
)

RESERVE_DIAGNOSTICS = Table(
    "reserve_diagnostics",
    "One row per line, measure and test of Mack (1994) that the triangle is large enough for.",
    ("line", "measure", "test"),
    (
        _LINE,
        _MEASURE,
        Column("test", "text", "The assumption tested.", choices=("correlation", "calendar_year")),
        Column("statistic", "number", "Mack's T for correlation, or Z for calendar years."),
        Column("expected", "number", "Its mean if the assumption holds."),
        Column("low", "number", "Bottom of Mack's range: 50% for correlation, 95% for calendar years."),
        Column("high", "number", "Top of that range."),
        Column("p_value", "ratio", "The two-sided chance of a statistic this far out.", minimum=0, maximum=1),
        Column("flagged", "flag", "Whether it is outside Mack's range."),
    ),
)

PAST_LOSS_RATIOS = Table(
    "past_loss_ratios",
    "One row per line and whole year, behind default loss ratios. Four accident quarters go by their first.",
    ("line", "origin", "origin_quarter"),
    (
        _LINE,
        *_ORIGIN,
        Column("premium", "amount", "Earned premium.", nullable=True),
        Column("ultimate", "amount", "Paid, plus the booked or indicated reserve according to the centre."),
        Column("loss_ratio", "ratio", "Ultimate over premium.", nullable=True),
        Column("used", "flag", "False where the premium is absent or out of line with both neighbours."),
    ),
)

DEVELOPMENT_FORECASTS = Table(
    "development_forecasts",
    "One row per line, measure, origin and future quarter up to the triangle's last age.",
    ("line", "measure", "origin", "origin_quarter", "quarter"),
    (
        _LINE,
        _MEASURE,
        *_ORIGIN,
        Column("quarter", "text", "The quarter to whose end the forecast runs."),
        Column("age", "number", "The origin's age then, in years."),
        Column("latest", "amount", "The cumulative amount on the latest diagonal."),
        Column("expected", "amount", "Development expected from the diagonal to then."),
        Column("se", "amount", "The standard error of that development.", minimum=0),
    ),
)

ACTUAL_AGAINST_EXPECTED = Table(
    "actual_against_expected",
    "One row per line, measure and origin: development since the previous valuation, against its forecast.",
    ("line", "measure", "origin", "origin_quarter"),
    (
        _LINE,
        _MEASURE,
        *_ORIGIN,
        Column("quarter", "text", "The later run's diagonal."),
        Column("from_age", "number", "The origin's age on the earlier diagonal, in years."),
        Column("age", "number", "Its age on the later diagonal."),
        Column("expected", "amount", "The development that the earlier run forecast."),
        Column("actual", "amount", "The development in the later run's data."),
        Column("se", "amount", "The forecast's standard error; 0 where it is negligible.", minimum=0),
        Column("z", "number", "Actual less expected, over `se`; NULL where that is zero.", nullable=True),
        Column("restated", "amount", "The change to the amount at `from_age`, which `actual` leaves out."),
    ),
)
