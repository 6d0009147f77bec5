"""Model keys for the reinsurance programme."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from layercap.schemas.model.section import Amount, Fraction, Name, PositiveAmount, Section

Risk = Literal["attritional", "large", "catastrophe"]
_Share = Annotated[float, Field(gt=0, le=1)]
_ReinstatementRate = Annotated[float, Field(ge=0, le=5)]


class _Treaty(Section):
    name: Name
    lines: list[Name] = Field(min_length=1)
    risks: Annotated[list[Risk], Field(min_length=1)] | None = None
    perils: Annotated[list[Name], Field(min_length=1)] | None = None
    rank: int | None = None


class ExcessOfLoss(_Treaty):
    """Amounts are for 100% of the layer; `share` scales recoveries and premium alike."""

    kind: Literal["excess_of_loss"]
    attachment: Amount
    limit: PositiveAmount
    premium: Amount
    reinstatements: list[_ReinstatementRate] | Literal["unlimited"]
    aggregate_deductible: Amount = 0
    aggregate_limit: PositiveAmount | None = None
    share: _Share = 1

    @model_validator(mode="after")
    def _per_occurrence(self) -> Self:
        if self.risks is not None and "attritional" in self.risks:
            raise ValueError(
                "an occurrence cover cannot apply to attritional losses, which are simulated as a yearly "
                'total. Give `risks` as "large" or "catastrophe", or use a stop_loss.'
            )
        return self


class QuotaShare(_Treaty):
    kind: Literal["quota_share"]
    share: _Share
    commission: Fraction = 0
    premium: Amount | None = None


class StopLoss(_Treaty):
    kind: Literal["stop_loss"]
    attachment: Amount
    limit: PositiveAmount
    premium: Amount
    share: _Share = 1


Treaty = Annotated[ExcessOfLoss | QuotaShare | StopLoss, Field(discriminator="kind")]
