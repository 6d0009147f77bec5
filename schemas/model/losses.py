"""Model keys for losses given by frequency and severity."""

from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from layercap.schemas.model.files import Reading
from layercap.schemas.model.section import NUMBER_OR_KIND, Amount, PositiveAmount, Section

# Every event is simulated singly; more than this a year belongs in the attritional loss ratio.
MOST_EVENTS = 1000

EventCount = Annotated[float, Field(ge=0, le=MOST_EVENTS)]
_Shape = Annotated[float, Field(gt=0, le=1e6)]


class Poisson(Section):
    kind: Literal["poisson"]
    mean: EventCount


class NegativeBinomial(Section):
    kind: Literal["negative_binomial"]
    mean: EventCount
    variance: Annotated[float, Field(gt=0)]

    @model_validator(mode="after")
    def _overdispersed(self) -> Self:
        if not 0 < self.mean < self.variance <= 1000 * self.mean:
            raise ValueError(
                f"a variance of {self.variance:g} does not suit a mean of {self.mean:g}. Give one above the "
                "mean and at most 1,000 times it, or write the mean alone for a Poisson."
            )
        return self


class _Capped(Section):
    cap: PositiveAmount | None = None


def _needs_cap(shape: float) -> ValueError:
    return ValueError(f"with shape {shape:g} the mean is infinite. Add a `cap`, the most one loss can be.")


class Pareto(_Capped):
    kind: Literal["pareto"]
    minimum: PositiveAmount
    shape: Annotated[float, Field(ge=0.1, le=1e6)]

    @model_validator(mode="after")
    def _finite_mean(self) -> Self:
        if self.cap is None and self.shape <= 1:
            raise _needs_cap(self.shape)
        if self.cap is not None and self.cap < self.minimum:
            raise ValueError("the cap is below the minimum. Give both in the model's unit.")
        return self


class GeneralisedPareto(_Capped):
    kind: Literal["generalised_pareto"]
    threshold: Amount = 0
    scale: PositiveAmount
    shape: Annotated[float, Field(ge=-10, le=10)]

    @model_validator(mode="after")
    def _finite_mean(self) -> Self:
        if self.cap is None and self.shape >= 1:
            raise _needs_cap(self.shape)
        if self.cap is not None and self.cap < self.threshold:
            raise ValueError("the cap is below the threshold. Give both in the model's unit.")
        return self


class Lognormal(_Capped):
    kind: Literal["lognormal"]
    mu: Annotated[float, Field(ge=-45, le=45)] | None = None
    sigma: Annotated[float, Field(ge=0, le=5)] | None = None
    mean: PositiveAmount | None = None
    cv: Annotated[float, Field(ge=0, le=1000)] | None = None

    @model_validator(mode="after")
    def _one_pair(self) -> Self:
        given = {key for key in ("mu", "sigma", "mean", "cv") if getattr(self, key) is not None}
        if given not in ({"mu", "sigma"}, {"mean", "cv"}):
            raise ValueError("a lognormal needs one pair of keys. Give `mu` and `sigma`, or `mean` and `cv`.")
        return self


class Gamma(_Capped):
    kind: Literal["gamma"]
    shape: _Shape
    scale: PositiveAmount


class PastClaims(_Capped, Reading):
    kind: Literal["empirical"]
    file: str
    column: str | None = None


Frequency = Annotated[
    Annotated[EventCount, Tag("<number>")]
    | Annotated[Poisson, Tag("<poisson>")]
    | Annotated[NegativeBinomial, Tag("<negative_binomial>")],
    NUMBER_OR_KIND,
]
Severity = Annotated[Pareto | GeneralisedPareto | Lognormal | Gamma | PastClaims, Field(discriminator="kind")]


class LargeLosses(Section):
    frequency: Frequency
    severity: Severity
