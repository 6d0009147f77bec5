"""Model keys for profit centres."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Discriminator, Field, Tag

from layercap.schemas.model.files import Reading
from layercap.schemas.model.policy import Leverage
from layercap.schemas.model.section import Amount, Fraction, Name, PositiveAmount, Section, adds_to_one

# Two years leave two degrees of freedom after Kneuer's six coefficients.
FEWEST_QUARTERS = 8

RetentionRule = Literal["credibility", "equal_variance"]


def _whole_line(shares: dict[str, float]) -> dict[str, float]:
    try:
        return dict(zip(shares, adds_to_one(list(shares.values())), strict=True))
    except ValueError:
        raise ValueError(
            f"the shares add to {sum(shares.values()):g}, not 1. Give each group's share of the line."
        ) from None


# One group, or each group's share of the line.
Membership = Annotated[
    Annotated[Name, Tag("<name>")]
    | Annotated[dict[Name, Fraction], AfterValidator(_whole_line), Tag("<shares>")],
    Discriminator(lambda value: "<shares>" if isinstance(value, dict) else "<name>"),
]


class ImputedEquity(Section):
    reference_line: Name
    premium_to_equity: Leverage


class CentreResult(Section):
    """What one profit centre's part of a line actually did over a year."""

    line: Name
    centre: Name | None = None
    earned_premium: PositiveAmount
    gross_losses: Amount
    large_claims: list[Amount] = Field(default_factory=list)
    expenses: dict[Name, Amount]


class InternalReinsurance(Section):
    retention: PositiveAmount
    rule: RetentionRule = "credibility"
    dimension: Name | None = None
    results: list[CentreResult] = Field(default_factory=list)


class History(Reading):
    file: str
    window: Annotated[int, Field(ge=FEWEST_QUARTERS, le=400)] = 20
