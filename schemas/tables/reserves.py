"""What the reserve stage settles: unpaid claims, payout patterns and next year's plan."""

from layercap.schemas.table import Column, Table

_LINE = Column("line", "text", "Line of business.")

RESERVES = Table(
    "reserves",
    "One row per line with a triangle or a stated reserve. Undiscounted, before adjusting expense.",
    ("line",),
    (
        _LINE,
        Column("booked", "amount", "The reserve carried on the balance sheet."),
        Column("indicated", "amount", "Chain-ladder unpaid claims on the chosen basis.", nullable=True),
        Column("unpaid", "amount", "The mean that unpaid claims are simulated around."),
        Column("paid_unpaid", "amount", "Unpaid claims by plain Mack on paid.", nullable=True),
        Column("paid_se", "amount", "Mack's standard error of `paid_unpaid`.", nullable=True),
        Column("cv", "ratio", "The coefficient of variation simulated, at the run's horizon.", minimum=0),
        Column("validated", "flag", "Whether the back-test's evidence covers this line."),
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
        Column("share", "ratio", "Share of the claims paid."),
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
