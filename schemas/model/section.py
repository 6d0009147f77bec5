"""What every section of the model file has in common."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Discriminator, Field

from layercap.schemas.quarter import Quarter

# Far beyond any balance sheet in any currency, and small enough that its powers stay finite.
LARGEST_AMOUNT = 1e20
# Patterns are typed rounded, so thirds may add to 0.999.
_PATTERN_ROUNDING = 0.0011


class Section(BaseModel):
    """Unknown keys are errors, and nothing is converted: "0.3" is not a number, nor `true` a 1.

    A validator's ValueError is shown to the user as it stands, so it gives cause and remedy.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)


def adds_to_one(shares: list[float]) -> list[float]:
    total = sum(shares)
    if abs(total - 1) > _PATTERN_ROUNDING:
        raise ValueError(f"the shares add to {total:g}, not 1. Give each period's own share, as a fraction.")
    return [share / total for share in shares] if abs(total - 1) > 1e-12 else shares


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} is empty or holds a control character. Give a name that can be printed.")
    return name


def _form(value: object) -> str:
    if isinstance(value, dict):
        return f"<{value.get('kind')}>"
    return f"<{getattr(value, 'kind', 'number')}>"


# For a key that is a plain number or a table with a `kind`. Its members are tagged <number> and <their kind>.
NUMBER_OR_KIND = Discriminator(_form)

Amount = Annotated[float, Field(ge=0, le=LARGEST_AMOUNT)]
PositiveAmount = Annotated[float, Field(gt=0, le=LARGEST_AMOUNT)]
Fraction = Annotated[float, Field(ge=0, le=1)]
Rate = Annotated[float, Field(gt=-0.5, le=1)]
Cv = Annotated[float, Field(ge=0, le=5)]
Name = Annotated[str, Field(max_length=200), AfterValidator(_printable)]
Pattern = Annotated[list[Fraction], Field(min_length=1, max_length=400), AfterValidator(adds_to_one)]
QuarterText = Annotated[str, AfterValidator(lambda text: str(Quarter.parse(text)))]
