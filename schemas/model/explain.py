"""Model keys for the analysis of change and for stress tests."""

from collections import Counter
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from layercap.schemas.model.capital import FEWEST_YEARS, MOST_YEARS
from layercap.schemas.model.section import Name, PositiveAmount, Section


def _a_fall(change: float) -> float:
    if not -1 <= change < 0:
        raise ValueError(f"{change:g} is not a fall in value. Write a fall of 15% as -0.15.")
    return change


_Rise = Annotated[float, Field(gt=0, le=5)]
_RiseByLine = Annotated[
    Annotated[_Rise, Tag("<number>")] | Annotated[dict[Name, _Rise], Field(min_length=1), Tag("<lines>")],
    Discriminator(lambda value: "<lines>" if isinstance(value, dict) else "<number>"),
]


class Stress(Section):
    """A loss event, from any of `losses`, `reserves` and `assets`; or the assumptions in `set`."""

    name: Name
    losses: Annotated[dict[Name, PositiveAmount], Field(min_length=1)] | None = None
    reserves: _RiseByLine | None = None
    assets: Annotated[float, AfterValidator(_a_fall)] | None = None
    set: Annotated[dict[str, Any], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        event = bool(self.losses or self.reserves or self.assets)
        if event and self.set:
            raise ValueError("this is both a loss event and a change of assumptions. Make it two stresses.")
        if not event and not self.set:
            raise ValueError("nothing is stressed. Give `losses`, `reserves` or `assets`; or give `set`.")
        return self


def _distinct(stresses: list[Stress]) -> list[Stress]:
    for name, count in Counter(stress.name for stress in stresses).items():
        if count > 1:
            raise ValueError(f'two stresses are named "{name}". Rename one.')
    return stresses


class Explain(Section):
    years: Annotated[int, Field(ge=FEWEST_YEARS, le=MOST_YEARS)] | None = None


class ExplainSections(Section):
    """The model's top-level sections that only the explain stage reads."""

    explain: Explain = Explain()
    stresses: Annotated[list[Stress], AfterValidator(_distinct)] = Field(default_factory=list)
