"""Returns and prices."""

from layercap.schemas.table import Column, Kind, Table, error_of

IRR_STATUSES = ("unique", "none", "multiple", "borrowing", "no_capital", "no_new_business")
PROVISION_METHODS = (
    "calendar_year_offset",
    "present_value_offset",
    "calendar_year_roe",
    "pvi_pve",
    "cash_flow_return",
    "risk_adjusted_dcf",
    "irr",
)

LINE = Column("line", "text", "Line of business.")


def amount(name: str, comment: str) -> Column:
    return Column(name, "amount", comment)


def optional(name: str, kind: Kind, comment: str) -> Column:
    return Column(name, kind, comment, nullable=True)


# What is reported alike for a line and for a group of lines.
PERFORMANCE = (
    amount("premium", "Next year's premium, before treaties."),
    amount("capital", "Capital allocated to the new business: every risk but `reserve`."),
    error_of("capital", "amount"),
    amount("economic_profit", "Expected profit at the end of year one, pre-tax, with claims discounted."),
    optional("raroc", "ratio", "`economic_profit` over `capital`, if that is positive."),
    error_of("raroc", "ratio"),
    optional("raroc_target", "ratio", "The RAROC at which `irr` equals the hurdle."),
    optional("irr", "ratio", "Internal rate of return of the after-tax equity flows, if it is unique."),
    error_of("irr", "ratio"),
    Column("irr_status", "text", "Whether there is one IRR and, if not, why.", choices=IRR_STATUSES),
    optional("irr_roots", "text", "Every rate at which the flows are worth nothing, if `irr` is NULL."),
    amount("npv", "Value of the equity flows at the hurdle, at the start of the year."),
    error_of("npv", "amount"),
    optional("meets_hurdle", "flag", "Whether `npv` is zero or more; NULL with no new business."),
    amount("capital_charge", "The economic profit that pays for the capital for as long as it is held."),
    amount("economic_value_added", "`economic_profit` less `capital_charge`. It has the sign of `npv`."),
    optional("indicated_premium", "amount", "The premium that earns the hurdle, with the same claims."),
    optional("rate_change", "ratio", "`indicated_premium` over `premium`, less 1."),
)

RETURNS = Table(
    "returns",
    "One row per line with new business: what it earns on its capital, net of treaties, and its price.",
    ("line",),
    (
        LINE,
        *PERFORMANCE,
        error_of("indicated_premium", "amount"),
        amount("net_premium", "Premium less treaty premium and expected reinstatement premium."),
        amount("expenses", "Expenses less ceding commission."),
        amount("expected_claims", "Undiscounted claims with adjusting expense, less recoveries."),
        optional("combined_ratio", "ratio", "Claims, expenses and the cost of treaties, over `premium`."),
        optional("target_combined_ratio", "ratio", "The combined ratio at `indicated_premium`."),
        amount("additional_margin", "Goldfarb's margin: what must be added, after expenses, on day one."),
        optional("multi_year_raroc", "ratio", "`economic_profit` over the discounted years of capital."),
        optional("statutory_irr", "ratio", "The IRR with statutory reserves held on top of the capital."),
        optional("pvi_pve", "ratio", "Present value of income over that of equity, at the hurdle."),
        optional("growth_roe", "ratio", "Return on equity of a book that grows at `returns.growth`."),
        optional("growth_premium_to_surplus", "number", "That book's net premium over its surplus."),
        optional("growth_indicated_premium", "amount", "The premium at which that book earns the hurdle."),
        optional("return_on_sales", "ratio", "Underwriting cash at risk-free present value, over `premium`."),
        Column("surplus_rule", "text", "What sets the surplus in the ledger: `allocated`, or a policy key."),
    ),
)

EQUITY_FLOWS = Table(
    "equity_flows",
    "One row per line and time: the ledger of its new business, net of treaties. Balances are closing.",
    ("line", "time"),
    (
        LINE,
        Column("time", "number", "When the equity flow falls, in years from the valuation."),
        amount("equity_flow", "Paid to the owners; negative when they pay in."),
        Column("period_end", "number", "When the balances stand. It is `time` unless flows fall mid-period."),
        amount("paid_premium", "Premium collected."),
        amount("paid_loss", "Claims paid."),
        amount("paid_expense", "Expenses paid."),
        amount("investment_income", "Interest on invested assets."),
        amount("tax", "Tax paid; negative for a refund."),
        amount("earned_premium", "Premium earned."),
        amount("incurred_loss", "Claims paid, plus the change in `loss_reserve`."),
        amount("statutory_expense", "Expenses as the statutory accounts book them."),
        amount("gaap_expense", "Expenses as matched to earned premium."),
        amount("statutory_income", "After tax, and after the change in `overdue_premium`."),
        amount("gaap_income", "After tax."),
        amount("unearned_premium", "Reserve for premium written and not yet earned."),
        amount("loss_reserve", "Reserve for claims incurred and not yet paid."),
        amount("expense_reserve", "Expenses booked and not yet paid; negative if prepaid."),
        amount("receivable", "Premium written and not yet collected, admitted as an asset."),
        amount("overdue_premium", "Premium not yet collected and no longer admitted."),
        amount("deferred_expense", "Deferred acquisition cost."),
        amount("surplus", "Capital held."),
        amount("equity", "`surplus` plus `deferred_expense` and `overdue_premium`."),
        amount("invested_assets", "Reserves and surplus, less `receivable`."),
    ),
)

BOOK_YEARS = Table(
    "book_years",
    "One row per line and year of a new book that repeats the plan, growing at `returns.growth`.",
    ("line", "year"),
    (
        LINE,
        Column("year", "integer", "Year of the book, up to when its first year has run off.", minimum=1),
        amount("earned_premium", "Net premium earned in the year."),
        amount("income", "GAAP income after tax."),
        amount("opening_surplus", "Surplus, once the year's business is written."),
        amount("opening_invested_assets", "Invested assets at that time."),
        amount("opening_equity", "GAAP equity at that time."),
        amount("closing_equity", "GAAP equity at the year end."),
        optional("roe", "ratio", "`income` over `opening_equity`."),
        optional("premium_to_surplus", "number", "`earned_premium` over `opening_surplus`."),
    ),
)

PROFIT_PROVISIONS = Table(
    "profit_provisions",
    "One row per line and method: Robbin's seven underwriting profit provisions.",
    ("line", "method"),
    (
        LINE,
        Column("method", "text", "The method.", choices=PROVISION_METHODS),
        optional("provision", "ratio", "Underwriting profit over `premium`: 1 less the combined ratio."),
        optional("premium", "amount", "The premium that the method indicates, if a positive one exists."),
        optional("rate_change", "ratio", "That over the planned premium, less 1."),
    ),
)

PREMIUM_MARGINS = Table(
    "premium_margins",
    "One row per line with new business: the margin that its covariance with the company implies.",
    ("line",),
    (
        LINE,
        Column("beta_star", "ratio", "Covariance with the company's loss, over that loss's variance."),
        amount("volume", "Present value of claims, expenses and the cost of treaties."),
        amount("required_profit", "`beta_star` of the pre-tax excess return on the company's equity."),
        optional("margin", "ratio", "`required_profit` over `volume`."),
        amount("premium", "`volume` plus `required_profit`."),
        optional("discounted_combined_ratio", "ratio", "`volume` over that premium."),
    ),
)

COMPANY_RETURNS = Table(
    "company_returns",
    "One row per run: the rates in force, and Ferrari's decomposition of the plan year's return on equity.",
    (),
    (
        Column("hurdle", "ratio", "The after-tax total return that owners require."),
        Column("credited_rate", "ratio", "Interest credited to the lines, pre-tax."),
        Column("investment_tax_rate", "ratio", "Tax on investment income."),
        amount("equity", "Surplus or, where none is given, economic capital."),
        amount(
            "reserves", "Policyholders' funds: booked reserves, and premium net of expenses and treaties."
        ),
        amount("net_premium", "Premium less treaty premium."),
        amount("investment_income", "Expected return on assets, after tax."),
        amount("underwriting_income", "Expected result of the new business, undiscounted, after tax."),
        optional("return_on_assets", "ratio", "`investment_income` over equity and reserves."),
        optional("leverage", "number", "`reserves` over `equity`."),
        optional("underwriting_to_reserves", "ratio", "Minus the interest paid for policyholders' funds."),
        optional("premium_to_equity", "number", "`net_premium` over `equity`."),
        optional("underwriting_margin", "ratio", "`underwriting_income` over `net_premium`."),
        optional("leverage_return", "ratio", "What writing insurance adds to `return_on_assets`."),
        optional("roe", "ratio", "`return_on_assets` plus `leverage_return`."),
        amount("market_capital", "Capital allocated to `investments`."),
        amount("market_profit", "Expected return on assets above the credited rate, pre-tax."),
        optional("market_raroc", "ratio", "`market_profit` over `market_capital`, if that is positive."),
    ),
)

FRANCHISE_VALUE = Table(
    "franchise_value",
    "One row per run with a `[franchise]` section: Panning's value of renewals, before tax.",
    (),
    (
        Column("target_return", "ratio", "Return on equity that renewals are priced for."),
        amount("premium", "Net premium that earns it."),
        amount("current_value", "Assets less the present value of claims on business already written."),
        amount("franchise_value", "Present value of the profit on renewals."),
        amount("total_value", "The two together."),
        optional("market_to_book", "number", "`total_value` over `current_value`."),
        amount("premium_value", "Present value of renewal premium."),
        amount("loss_value", "Minus that of renewal claims."),
        amount("expense_value", "Minus that of renewal expenses."),
        amount("premium_dollar_duration", "Fall in `premium_value` per unit rise in interest rates."),
        amount("loss_dollar_duration", "The same for `loss_value`."),
        amount("expense_dollar_duration", "The same for `expense_value`."),
        amount("franchise_dollar_duration", "The sum of the three."),
        optional("franchise_duration", "number", "That over `franchise_value`, in years."),
        Column("liability_duration", "number", "Duration of the claims on business already written."),
        optional("total_duration", "number", "Duration of `total_value`, if `asset_duration` is given."),
        optional("matching_sensitivity", "number", "The `rate_sensitivity` that gives `target_duration`."),
        optional("matching_base_return", "ratio", "The fixed part of the target return under that rule."),
    ),
)
