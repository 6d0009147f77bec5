"""Model keys for the hurdle, the investment yield, profit provisions and franchise value."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from layercap.schemas.model.section import (
    NUMBER_OR_KIND,
    Amount,
    Fraction,
    Name,
    Pattern,
    PositiveAmount,
    Rate,
    Section,
)

TaxRate = Annotated[float, Field(ge=0, le=0.9)]
_Beta = Annotated[float, Field(ge=-5, le=5)]
_Duration = Annotated[float, Field(ge=-100, le=100)]


def capm_rate(risk_free: float, beta: float, market_premium: float) -> float:
    """The capital asset pricing model (Feldblum 1992, section IV)."""
    return risk_free + beta * market_premium


class Capm(Section):
    kind: Literal["capm"]
    beta: _Beta
    market_premium: Fraction

    def rate(self, risk_free: float) -> float:
        return capm_rate(risk_free, self.beta, self.market_premium)


class DividendGrowth(Section):
    kind: Literal["dividend_growth"]
    dividend_yield: Fraction
    growth: Rate

    def rate(self, risk_free: float) -> float:
        """Next year's dividend yield plus its growth (Feldblum 1992, section IV)."""
        return self.dividend_yield * (1 + self.growth) + self.growth


Hurdle = Annotated[
    Annotated[Fraction, Tag("<number>")]
    | Annotated[Capm, Tag("<capm>")]
    | Annotated[DividendGrowth, Tag("<dividend_growth>")],
    NUMBER_OR_KIND,
]


class AssetClass(Section):
    name: Name
    assets: PositiveAmount
    income_yield: Fraction
    gain_yield: Fraction = 0
    income: Literal["taxable", "tax_exempt", "dividends"] = "taxable"
    tax_rate: TaxRate | None = None


class InvestmentAccounts(Section):
    """Past years' totals, which say how much of the yield is gains and what it costs to earn."""

    investment_income: PositiveAmount
    realised_gains: Amount = 0
    investment_expense: Amount = 0
    mean_assets: PositiveAmount

    @model_validator(mode="after")
    def _modest_expense(self) -> Self:
        if self.investment_expense > self.mean_assets / 10:
            raise ValueError("the expense is over a tenth of the assets. Give both in the same unit.")
        return self


class Portfolio(Section):
    classes: list[AssetClass] = Field(min_length=1)
    proration: Fraction = 0.25
    dividend_deduction: Fraction = 0.5
    accounts: InvestmentAccounts | None = None


class CalendarYear(Section):
    """A line's average balances over a past calendar year."""

    earned_premium: PositiveAmount
    unearned_premium: Amount
    receivable: Amount
    prepaid_expense_ratio: Fraction
    reserves_to_incurred: Annotated[float, Field(ge=0, le=100)]


class ProfitProvisions(Section):
    traditional_provision: Annotated[float, Field(gt=-0.5, lt=1)] = 0.05
    reference_payout: Pattern | None = None
    equity_to_surplus: Annotated[float, Field(gt=0, le=10)] = 1
    discount_rate: Rate | None = None
    liability_beta: _Beta = 0
    market_premium: Fraction | None = None
    valuation_time: Fraction = 0

    @model_validator(mode="after")
    def _priced_beta(self) -> Self:
        if self.liability_beta and self.market_premium is None:
            raise ValueError("`liability_beta` needs the market's excess return. Give `market_premium`.")
        if abs(self.liability_beta * (self.market_premium or 0)) >= 0.25:
            raise ValueError(
                "`liability_beta` times `market_premium` moves the discount rate by 25 points or more. "
                "Write 6% as 0.06."
            )
        return self


class Franchise(Section):
    retention: Fraction
    target_return: Rate | None = None
    rate_sensitivity: Annotated[float, Field(ge=-10, le=10)] = 0
    asset_duration: _Duration | None = None
    liability_duration: _Duration | None = None
    target_duration: _Duration = 0
