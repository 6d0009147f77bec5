"""Model keys of the returns stage."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from layercap.schemas.model.policy import Leverage, PolicyTerms
from layercap.schemas.model.pricing import (
    CalendarYear,
    Capm,
    DividendGrowth,
    Franchise,
    Hurdle,
    Portfolio,
    ProfitProvisions,
    TaxRate,
)
from layercap.schemas.model.profit_centres import History, ImputedEquity, InternalReinsurance, Membership
from layercap.schemas.model.section import Cv, Name, PositiveAmount, Rate, Section

# The profit centre of a line that names no group in a dimension.
UNGROUPED = "ungrouped"


class Returns(Section):
    risk_free: Rate = 0.04
    tax_rate: TaxRate = 0.21
    hurdle: Hurdle = 0.12
    credited_rate: Rate | None = None
    investment_tax_rate: TaxRate | None = None
    portfolio: Portfolio | None = None
    capital_base: Literal["economic_capital", "surplus"] = "economic_capital"
    accounting: Literal["economic", "statutory"] = "economic"
    reserve_discount_rate: Rate | None = None
    growth: Rate = 0

    @property
    def hurdle_rate(self) -> float:
        """The after-tax total return that owners require."""
        hurdle = self.hurdle
        return hurdle.rate(self.risk_free) if isinstance(hurdle, Capm | DividendGrowth) else hurdle

    @property
    def reserving_rate(self) -> float:
        """The rate at which the ledger discounts its loss reserves."""
        if self.reserve_discount_rate is not None:
            return self.reserve_discount_rate
        return self.risk_free if self.accounting == "economic" else 0.0

    @model_validator(mode="after")
    def _usable_rates(self) -> Self:
        if not 0 <= self.hurdle_rate <= 1:
            raise ValueError(
                f"the hurdle comes to {self.hurdle_rate:.1%}, outside 0% to 100%. Check its inputs."
            )
        for key in ("credited_rate", "investment_tax_rate"):
            if self.portfolio is not None and getattr(self, key) is not None:
                raise ValueError(f"`portfolio` sets `{key}`, which is also given. Keep one.")
        return self


class LinePricing(Section):
    """A line's keys that only the returns stage reads."""

    policy: PolicyTerms | None = None
    calendar_year: CalendarYear | None = None
    groups: dict[Name, Membership] | None = None
    premium_to_equity: Leverage | None = None
    margin_sd: Cv | None = None
    internal_retention: PositiveAmount | None = None

    def centres(self, dimension: str) -> dict[str, float]:
        """Each profit centre's share of the line."""
        membership = (self.groups or {}).get(dimension, UNGROUPED)
        if isinstance(membership, str):
            return {membership: 1.0}
        return {centre: share for centre, share in membership.items() if share > 0}


class ReturnSections(Section):
    """The model's top-level sections that only the returns stage reads."""

    returns: Returns = Returns()
    profit_provisions: ProfitProvisions = Field(default_factory=ProfitProvisions)
    franchise: Franchise | None = None
    imputed_equity: ImputedEquity | None = None
    internal_reinsurance: InternalReinsurance | None = None
    history: History | None = None

    @property
    def _lines(self) -> Mapping[str, Any]:
        # The model that extends this class declares the lines.
        lines: Mapping[str, Any] = vars(self).get("lines", {})
        return lines

    @property
    def dimensions(self) -> list[str]:
        """The ways the lines are grouped, such as branch and segment."""
        return sorted({dimension for line in self._lines.values() for dimension in line.groups or ()})

    @model_validator(mode="after")
    def _surplus_to_allocate(self) -> Self:
        if self.returns.capital_base == "surplus" and not vars(self).get("surplus"):
            raise ValueError('`returns.capital_base` is "surplus", and the model has none. Give `surplus`.')
        return self

    @model_validator(mode="after")
    def _finite_franchise(self) -> Self:
        if self.franchise is not None and self.franchise.retention >= 1 + self.returns.risk_free:
            raise ValueError(
                "with `franchise.retention` at or above 1 plus the risk-free rate, renewals are worth "
                "an infinite amount. Lower the retention."
            )
        return self

    @model_validator(mode="after")
    def _known_reference_line(self) -> Self:
        if self.imputed_equity is None:
            return self
        name = self.imputed_equity.reference_line
        if name not in self._lines or not self._lines[name].premium:
            raise ValueError(
                f'`imputed_equity.reference_line` is "{name}", which has no premium. Name a line that has.'
            )
        if self._lines[name].premium_to_equity is not None:
            raise ValueError(
                f"`imputed_equity` and `lines.{name}` both give that line's `premium_to_equity`. "
                "Keep the one in `imputed_equity`."
            )
        if 0 in (self._lines[name].margin_sd, self._lines[name].loss_ratio_cv):
            raise ValueError(
                f'`imputed_equity.reference_line` is "{name}", whose margin does not vary. Name another line.'
            )
        return self

    @model_validator(mode="after")
    def _known_centres(self) -> Self:
        pool = self.internal_reinsurance
        if pool is None:
            return self
        if pool.dimension is not None and pool.dimension not in self.dimensions:
            raise ValueError(
                f'`internal_reinsurance.dimension` is "{pool.dimension}", which no line\'s `groups` names. '
                "Add it to the lines, or leave it out to treat each line as a profit centre."
            )
        seen = set()
        for number, result in enumerate(pool.results, 1):
            place = f"result {number} of `internal_reinsurance`"
            line = self._lines.get(result.line)
            if line is None or not line.premium:
                raise ValueError(f'{place} is for "{result.line}", which has no premium. Correct its `line`.')
            centres = [result.line] if pool.dimension is None else list(line.centres(pool.dimension))
            centre = result.centre or result.line
            if centre not in centres:
                raise ValueError(f"{place} names no centre of its line. Give `centre`: {', '.join(centres)}.")
            if (centre, result.line) in seen:
                raise ValueError(f"{place} repeats an earlier centre and line. Add the two together.")
            if sum(result.large_claims) > result.gross_losses:
                raise ValueError(f"{place} has `large_claims` above `gross_losses`. Include them in it.")
            seen.add((centre, result.line))
        return self
