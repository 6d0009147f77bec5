"""Model keys for catastrophe perils."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, model_validator

from layercap.schemas.model.files import Reading
from layercap.schemas.model.losses import Frequency, Severity
from layercap.schemas.model.section import Fraction, Name, Section

# Beyond any vendor's catalogue, and small enough that years times samples is exact as a float.
MOST_YEARS = 100_000_000
MOST_SAMPLES = 1_000_000

SampleType = Literal["sampled", "analytical"]
LoadRule = Literal["marginal_surplus", "marginal_variance", "shapley", "covariance_share"]
LoadMode = Literal["build_up", "renewal"]


class CatalogueReading(Reading):
    """Keys that say how to read a catastrophe table."""

    line: Name | dict[str, Name] | None = None
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] | None = None
    samples: Annotated[int, Field(ge=1, le=MOST_SAMPLES)] | None = None
    sample_type: SampleType | None = None
    select: dict[str, str | int | Annotated[list[str | int], Field(min_length=1)]] | None = None
    secondary_uncertainty: bool | None = None
    occurrences: str | None = None
    period_weights: str | None = None


class Catastrophe(CatalogueReading):
    """A peril: a `file`, or a `frequency` and `severity` on one `line`."""

    name: Name
    file: str | None = None
    frequency: Frequency | None = None
    severity: Severity | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.file is not None:
            if self.frequency is not None or self.severity is not None:
                raise ValueError(
                    "a `file` already says how often events come and what they cost. "
                    "Give the file, or `frequency` and `severity`, but not both."
                )
            return self
        if self.frequency is None or self.severity is None:
            raise ValueError("the peril has no losses. Give a `file`, or both `frequency` and `severity`.")
        if not isinstance(self.line, str):
            raise ValueError('a `frequency` and `severity` fall on one line. Name it: line = "property".')
        for key in CatalogueReading.model_fields:
            if key != "line" and getattr(self, key) not in (None, {}):
                raise ValueError(f"`{key}` says how to read a `file`, and the peril has none. Remove it.")
        return self


class CatastropheLoads(Section):
    """Settings for Mango's risk loads."""

    perils: Annotated[list[Name], Field(min_length=1)] | None = None
    by: Literal["line", "account"] = "line"
    order: list[Name] | None = None
    rules: list[LoadRule] = Field(default=list(get_args(LoadRule)), min_length=1)
    standard_deviations: Annotated[float, Field(gt=0, le=100)] | None = None
    required_return: Fraction | None = None
    sd_multiplier: Annotated[float, Field(ge=0, le=100)] | None = None

    @model_validator(mode="after")
    def _one_multiplier(self) -> Self:
        derived = self.standard_deviations is not None or self.required_return is not None
        if self.sd_multiplier is not None and derived:
            raise ValueError(
                "`sd_multiplier` stands in for `standard_deviations` and `required_return`. "
                "Give it or them, but not both."
            )
        return self
