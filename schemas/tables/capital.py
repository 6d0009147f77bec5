"""What the simulation gives: years, capital, treaties and allocations."""

from layercap.schemas.table import Column, Table, error_of

RISKS = ("reserve", "attritional", "large", "catastrophe", "reinsurance", "market")

_LINE = Column("line", "text", "Line of business; `investments` for market risk.")
_RISK = Column("risk", "text", "Kind of risk.", choices=RISKS)
_TREATY = Column("treaty", "text", "Name of the treaty.")
_MEAN = Column("mean_loss", "amount", "Mean loss at the end of year one. Negative is a gain.")
_CLAIMS = Column(
    "expected_claims",
    "amount",
    "Undiscounted claims with adjusting expense; for `reinsurance`, minus the recoveries. "
    "Exact for `reserve` and `attritional`, else the simulated mean.",
)
_PREMIUM = Column("premium", "amount", "Premium for the placed share, before reinstatements.")
_COMMISSION = Column("commission", "amount", "Ceding commission received.")
_RECOVERY = Column("expected_recovery", "amount", "Mean recovery, undiscounted, for the placed share.")
_REINSTATEMENT = Column(
    "expected_reinstatement_premium",
    "amount",
    "Mean reinstatement premium, undiscounted, for the placed share.",
)


UNITS = Table(
    "units",
    "One row per unit, a pair of line and risk, that has a loss in each simulated year.",
    ("line", "risk"),
    (
        _LINE,
        _RISK,
        _CLAIMS,
        Column("discount_factor", "number", "Value at the end of year one of 1 of claims."),
        Column(
            "funds",
            "amount",
            "What the loss is net of: the booked reserve with adjusting expense, premium net of expenses, "
            "or minus the treaties' premium net of commission.",
        ),
        _MEAN,
    ),
)

SCENARIOS = Table(
    "scenarios",
    "One row per kept year and unit. In the run's own file only.",
    (),
    (
        Column("year", "integer", "Number of the simulated year. All are equally likely.", minimum=1),
        _LINE,
        _RISK,
        Column("loss", "amount", "Loss at the end of year one. Negative is a gain."),
    ),
)

_CURVE = (
    Column("curve", "text", "The year's largest event, or its total.", choices=("oep", "aep")),
    Column("return_period", "number", "Years.", minimum=1),
    Column("gross", "amount", "Loss before treaties."),
    Column("net", "amount", "Loss after recoveries, without reinstatement premium."),
)

EXCEEDANCE = Table(
    "exceedance",
    "One row per peril, curve and return period: undiscounted claims before and after treaties.",
    ("peril", "curve", "return_period"),
    (Column("peril", "text", "Name of the catastrophe."), *_CURVE),
)

COMPANY_EXCEEDANCE = Table(
    "company_exceedance",
    "One row per curve and return period, for all perils together. The perils' own curves do not add up.",
    ("curve", "return_period"),
    _CURVE,
)

CAPITAL = Table(
    "capital",
    "One row per run: the company's capital, net of treaties unless the column says gross.",
    (),
    (
        Column("measure", "text", "The risk measure.", choices=("var", "tvar", "epd")),
        Column("level", "ratio", "Its level.", minimum=0, maximum=1),
        Column("horizon", "text", "How far reserves develop.", choices=("ultimate", "one_year")),
        Column("method", "text", "The allocation that returns are measured on."),
        Column("years", "integer", "Years simulated.", minimum=1),
        Column("kept_years", "integer", "Years stored in `scenarios`, the worst first.", minimum=0),
        _MEAN,
        error_of("mean_loss"),
        Column("sd_loss", "amount", "Standard deviation of the year's loss.", minimum=0),
        Column("var", "amount", "Value at risk at the level."),
        error_of("var"),
        Column("tvar", "amount", "Tail value at risk at the level."),
        error_of("tvar"),
        Column("risk_capital", "amount", "The measure itself: what owners must supply."),
        error_of("risk_capital"),
        Column("economic_capital", "amount", "The measure less the mean: what is allocated."),
        error_of("economic_capital"),
        Column("gross_risk_capital", "amount", "Risk capital without the `reinsurance` units."),
        Column("gross_economic_capital", "amount", "Economic capital without the `reinsurance` units."),
        Column("standalone_capital", "amount", "Sum of the lines' stand-alone economic capital."),
        Column("diversification", "amount", "`standalone_capital` less `economic_capital`."),
        Column("assets", "amount", "Invested assets that market risk applies to."),
        Column("surplus", "amount", "Available capital.", nullable=True),
        Column("solvency_ratio", "ratio", "Surplus over risk capital, if that is positive.", nullable=True),
        Column("ruin_probability", "ratio", "Chance that the loss exceeds surplus.", nullable=True),
        Column(
            "epd_ratio", "ratio", "Expected deficit at the surplus, over discounted claims.", nullable=True
        ),
    ),
)

STANDALONE = Table(
    "standalone",
    "One row per line: the capital it would need alone, net of its treaties.",
    ("line",),
    (
        _LINE,
        _MEAN,
        Column("risk_capital", "amount", "The measure of the line's own loss."),
        Column("economic_capital", "amount", "That less its mean."),
        error_of("economic_capital"),
    ),
)

DISTRIBUTION = Table(
    "distribution",
    "One row per percentile of the year's net loss.",
    ("percentile",),
    (
        Column("percentile", "ratio", "Chance of a loss no larger than this.", minimum=0, maximum=1),
        Column("loss", "amount", "The loss."),
    ),
)

CONVERGENCE = Table(
    "convergence",
    "One row per number of years: capital had the run stopped there.",
    ("years",),
    (
        Column("years", "integer", "The first so many simulated years.", minimum=1),
        Column("economic_capital", "amount", "Economic capital from those years."),
        error_of("economic_capital"),
    ),
)

TREATIES = Table(
    "treaties",
    "One row per treaty: what it costs and what it saves.",
    ("treaty",),
    (
        _TREATY,
        Column("kind", "text", "Kind of treaty."),
        _PREMIUM,
        _COMMISSION,
        _RECOVERY,
        error_of("expected_recovery"),
        _REINSTATEMENT,
        Column("expected_cost", "amount", "All premium, less commission and discounted recoveries."),
        Column("attach_probability", "ratio", "Chance of a recovery in the year.", minimum=0, maximum=1),
        Column("exhaust_probability", "ratio", "Chance of using the year's whole limit.", nullable=True),
        Column("capital_saved", "amount", "Economic capital without this treaty, less with it."),
        error_of("capital_saved"),
        Column(
            "cost_of_capital",
            "ratio",
            "`expected_cost` over `capital_saved`, pre-tax. NULL if the saving is under two standard errors.",
            nullable=True,
        ),
        Column(
            "equivalent_return",
            "ratio",
            "`cost_of_capital` plus the risk-free rate, after tax. Below the hurdle, the treaty is cheaper "
            "than holding the capital for a year.",
            nullable=True,
        ),
    ),
)

TREATY_LINES = Table(
    "treaty_lines",
    "One row per treaty and line that it covers.",
    ("treaty", "line"),
    (
        _TREATY,
        _LINE,
        _PREMIUM,
        _COMMISSION,
        Column(
            "follows_premium", "flag", "Whether premium and commission are a share of the line's premium."
        ),
        _RECOVERY,
        _REINSTATEMENT,
    ),
)

ALLOCATIONS = Table(
    "allocations",
    "One row per method and unit. Each method's rows add to the economic capital.",
    ("method", "line", "risk"),
    (
        Column("method", "text", "Allocation method."),
        _LINE,
        _RISK,
        Column("capital", "amount", "Economic capital allocated. Negative for a hedge."),
        error_of("capital"),
        Column("share", "ratio", "Share of the economic capital."),
        Column("unscaled", "amount", "The method's own figure, which the shares are in proportion to."),
        Column("surplus", "amount", "The unit's share of the actual surplus.", nullable=True),
        Column("return_on_surplus", "ratio", "Its mean gain over that, before tax (Kreps).", nullable=True),
    ),
)

ALLOCATION_BANDS = Table(
    "allocation_bands",
    "One row per band of percentile layers and unit. A unit's rows add to its percentile-layer capital.",
    ("lower_percentile", "line", "risk"),
    (
        Column("lower_percentile", "ratio", "Percentile of the year's loss where the band starts."),
        Column("upper_percentile", "ratio", "Percentile where it ends."),
        _LINE,
        _RISK,
        Column("capital", "amount", "The unit's capital from the layers in this band."),
        Column("share", "ratio", "Its share of the band."),
    ),
)

RISK_LOADS = Table(
    "risk_loads",
    "One row per line with new business: Bodoff's premium, net of expenses and of treaties.",
    ("line",),
    (
        _LINE,
        Column("expected_loss", "amount", "Discounted claims, net of recoveries."),
        Column("capital", "amount", "Percentile-layer capital of the line's new business, above its mean."),
        Column("risk_load", "amount", "That capital times hurdle / (1 + hurdle)."),
        Column("premium", "amount", "`expected_loss` plus `risk_load`."),
    ),
)

REPLICATES = Table(
    "replicates",
    "One row per independent replicate and unit. Standard errors come from their spread.",
    ("replicate", "line", "risk"),
    (
        Column("replicate", "integer", "Number of the replicate.", minimum=1),
        _LINE,
        _RISK,
        _CLAIMS,
        _MEAN,
        Column(
            "capital",
            "amount",
            "Capital allocated by the run's method, from this replicate alone. "
            "Under covariance and the other moments, the share is its jackknife pseudo-value.",
        ),
    ),
)
