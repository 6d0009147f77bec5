"""Model keys for dependence, investments, the capital measure and the simulation."""

from typing import Annotated, Literal, Self, get_args

from pydantic import Field, Strict, model_validator

from layercap.schemas.model.files import Reading
from layercap.schemas.model.section import Amount, Fraction, Rate, Section

MOST_YEARS = 2_000_000_000
FEWEST_YEARS = 100

Method = Literal[
    "percentile_layer",
    "co_tvar",
    "co_var",
    "covariance",
    "semivariance",
    "downside_deviation",
    "linear_downside",
    "downside_power",
    "regulator",
    "co_tvar_inclusive",
    "co_var_inclusive",
    "standalone_var",
    "standalone_tvar",
    "incremental",
    "myers_read",
]
METHODS: tuple[Method, ...] = get_args(Method)
Basis = Literal["excess_of_mean", "as_given", "gross_less_mean", "gross_less_funds"]
Measure = Literal["var", "tvar", "epd"]

# One-year default probabilities by rating (Goldfarb 2010, Table 4, from a study of 1996).
DEFAULT_PROBABILITIES = {
    "AAA": 0.0001,
    "AA": 0.0003,
    "A": 0.0011,
    "BBB": 0.0030,
    "BB": 0.0081,
    "B": 0.0221,
    "CCC": 0.06,
    "CC": 0.1168,
    "C": 0.1629,
}

_Correlation = Annotated[float, Field(ge=-1, le=1)]
_Probability = Annotated[float, Field(gt=0, lt=0.5)]
_Years = Annotated[int, Field(ge=FEWEST_YEARS, le=MOST_YEARS)]


class Dependence(Reading):
    copula: Literal["t", "normal"] = "t"
    degrees_of_freedom: Annotated[float, Field(ge=1, le=1000)] = 5
    between_lines: _Correlation = 0.25
    within_line: _Correlation = 0.5
    pairs: list[Annotated[tuple[str, str, _Correlation], Strict(False)]] = Field(default_factory=list)
    matrix: str | None = None


class Investments(Section):
    assets: Amount | None = None
    expected_return: Rate | None = None
    volatility: Fraction | None = None


class Capital(Section):
    measure: Measure = "var"
    level: Annotated[float, Field(ge=0.5, lt=1)] = 0.995
    rating: str | None = None
    default_probabilities: dict[str, _Probability] = Field(
        default_factory=lambda: dict(DEFAULT_PROBABILITIES)
    )
    epd_ratio: Annotated[float, Field(gt=0, le=0.1)] = 0.001
    horizon: Literal["ultimate", "one_year"] = "ultimate"
    method: Method = "percentile_layer"
    basis: Basis = "excess_of_mean"
    extra_methods: list[Method] = Field(default_factory=list)
    downside_power: Annotated[float, Field(ge=0, le=8)] = 2
    downside_slope: Annotated[float, Field(ge=0, le=100)] = 1
    regulator_fraction: Annotated[float, Field(gt=0, le=1)] = 0.5

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        if self.rating is not None and "level" in self.model_fields_set:
            raise ValueError("both `level` and `rating` are given, and each sets the level. Keep one.")
        if self.rating is not None and self.rating not in self.default_probabilities:
            raise ValueError(
                f'the rating "{self.rating}" has no default probability. Use one of '
                f"{', '.join(self.default_probabilities)}, or give it in `default_probabilities`."
            )
        return self

    @property
    def target_level(self) -> float:
        """The level in force: as stated, or one less the target rating's default probability."""
        return self.level if self.rating is None else 1 - self.default_probabilities[self.rating]


class Simulation(Section):
    years: _Years = 1_000_000
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    keep_years: Annotated[int, Field(ge=0, le=MOST_YEARS)] = 1_000_000
    sampling: Literal["sobol", "plain"] = "sobol"
    precision: Annotated[float, Field(gt=0, lt=1)] | None = None
    max_years: _Years = 100_000_000
