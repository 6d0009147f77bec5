"""Groups of lines as profit centres."""

from layercap.schemas.table import Column, Table
from layercap.schemas.tables.returns import LINE, PERFORMANCE, amount, optional

_DIMENSION = Column("dimension", "text", "How the lines are grouped, such as branch or segment.")
_CENTRE = Column("centre", "text", "The group; `ungrouped` for lines that name none.")
_POOL_CENTRE = Column("centre", "text", "The profit centre; the line itself if no dimension is named.")
_EQUITY = optional("imputed_equity", "amount", "Butsic's equity: premium over `premium_to_equity`.")
_MARGIN = optional("total_margin", "ratio", "Present value of underwriting cash over premium, pre-tax.")
_ROE = optional("economic_roe", "ratio", "Return on the imputed equity, with risk-free interest, pre-tax.")

CENTRE_LINES = Table(
    "centre_lines",
    "One row per dimension, profit centre and line in it. A line's shares add to 1 in each dimension.",
    ("dimension", "centre", "line"),
    (_DIMENSION, _CENTRE, LINE, Column("share", "ratio", "The centre's share of the line.", minimum=0)),
)

PROFIT_CENTRES = Table(
    "profit_centres",
    "One row per dimension and profit centre. Each dimension's `total_capital` adds to the company's.",
    ("dimension", "centre"),
    (
        _DIMENSION,
        _CENTRE,
        amount("total_capital", "Capital allocated, for every risk."),
        amount("reserve_capital", "The part of it for reserve risk."),
        *PERFORMANCE,
        _EQUITY,
        _MARGIN,
        _ROE,
    ),
)

ECONOMIC_RETURNS = Table(
    "economic_returns",
    "One row per line with premium, given `[imputed_equity]`: Butsic's return on imputed equity.",
    ("line",),
    (
        LINE,
        amount("premium", "Next year's premium, before treaties."),
        _MARGIN,
        Column("margin_sd", "ratio", "Standard deviation of the margin that volume does not diversify."),
        optional("premium_to_equity", "number", "As stated, or what gives the reference line's `roe_sd`."),
        _EQUITY,
        _ROE,
        optional("roe_sd", "ratio", "Standard deviation of `economic_roe`."),
        optional("after_tax_roe", "ratio", "`economic_roe` after tax, to set against the hurdle."),
        optional("target_margin", "ratio", "The total margin at which it would earn the hurdle."),
        optional("hurdle_premium_to_equity", "number", "The leverage at which it would, if there is one."),
    ),
)

ECONOMIC_ACCOUNTS = Table(
    "economic_accounts",
    "One row per line with imputed equity, basis and year: Butsic's accounts, pre-tax, with profit retained.",
    ("line", "basis", "year"),
    (
        LINE,
        Column("basis", "text", "Reserves at present or at face value.", choices=("economic", "traditional")),
        Column("year", "integer", "Year after the valuation.", minimum=1),
        amount("assets", "Assets at the year end, before that day's claims are paid."),
        amount("reserve", "Reserve at that time."),
        amount("equity", "`assets` less `reserve`."),
        amount("underwriting_gain", "Underwriting cash less the growth in the reserve."),
        amount("interest_on_reserve", "Risk-free interest on the opening reserve."),
        amount("interest_on_equity", "Risk-free interest on the other assets."),
        amount("net_income", "The sum of those three."),
    ),
)

INTERNAL_RETENTIONS = Table(
    "internal_retentions",
    "One row per profit centre and line with large losses, given `[internal_reinsurance]`. Before treaties.",
    ("centre", "line"),
    (
        _POOL_CENTRE,
        LINE,
        Column("claim_count", "number", "Expected number of large losses a year.", minimum=0),
        optional("retention", "amount", "What the centre keeps of each loss. NULL if it keeps all."),
        amount("retained_losses", "Expected large losses kept, without adjusting expense."),
        amount("charge", "Expected large losses passed to the pool: what the centre pays for it."),
        optional("charge_ratio", "ratio", "`charge` over the centre's premium in the line."),
        optional("variance_kept", "ratio", "Share of the large losses' variance kept, if that is finite."),
        optional("frequency_share", "ratio", "Share of that variance due to the number of losses."),
    ),
)

CENTRE_STATEMENTS = Table(
    "centre_statements",
    "One row per result in `[internal_reinsurance]`: Butsic's income statement for a profit centre's line.",
    ("centre", "line"),
    (
        _POOL_CENTRE,
        LINE,
        amount("earned_premium", "Premium earned."),
        amount("gross_losses", "Losses incurred, without catastrophes."),
        amount("pool_recoveries", "What the large claims exceed the retention by."),
        amount("reinsurance_charge", "The pool's charge on this premium."),
        amount("catastrophe_charge", "The line's expected catastrophe losses on this premium."),
        amount("net_losses", "`gross_losses` less recoveries, plus both charges."),
        amount("expenses", "All expenses."),
        amount("underwriting_result", "Premium less `net_losses` and `expenses`."),
        Column("underwriting_margin", "ratio", "That over premium."),
        _MARGIN,
        _ROE,
    ),
)

REGRESSION_ALLOCATIONS = Table(
    "regression_allocations",
    "One row per window of `[history]` and line: Kneuer's allocation, reconstructed from his description.",
    ("window_end", "line"),
    (
        Column("window_end", "text", "Last quarter of the window."),
        LINE,
        Column("sse", "number", "Sum of squared errors of the line's regression.", minimum=0),
        amount("annual_loss", "The line's losses in the last four quarters of the history."),
        optional("share", "ratio", "The line's share; NULL if the window cannot be used."),
        optional("equity", "amount", "That share of surplus or, where none is given, of economic capital."),
        Column(
            "reconstructed", "flag", "True: the formula has not been checked against the paper's figures."
        ),
    ),
)
