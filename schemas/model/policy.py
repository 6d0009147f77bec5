"""Model keys for a line's policy terms: when money moves, how it is booked, and what surplus backs it."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from layercap.schemas.model.section import Fraction, Name, Rate, Section, adds_to_one

Timing = Literal["end", "spread", "middle", "robbin_1992"]
Leverage = Annotated[float, Field(ge=0.01, le=1000)]

# A share may be negative: audits return premium, and salvage returns claims.
_Share = Annotated[float, Field(ge=-10, le=10)]
_Shares = Annotated[list[_Share], Field(min_length=1, max_length=1200), AfterValidator(adds_to_one)]
_Time = Annotated[float, Field(ge=-10, le=400)]


class Expense(Section):
    """A part of the line's expenses."""

    name: Name
    share: _Share = 1
    fixed: bool = False
    paid: _Shares | None = None
    statutory: _Shares | None = None
    gaap: _Shares | None = None


class TaxAccounts(Section):
    """Underwriting income as the tax return has it, by calendar year."""

    revenue_offset: Fraction = 0
    losses: _Shares | None = None


class PolicyTerms(Section):
    periods_per_year: Literal[1, 2, 4, 12] | None = None
    times: Annotated[list[_Time], Field(min_length=2, max_length=1200)] | None = None
    timing: Timing = "end"
    writing: Literal["at_start", "evenly"] = "at_start"
    earned: _Shares | None = None
    paid_premium: _Shares | None = None
    paid_loss: _Shares | None = None
    overdue_after: _Time | None = None
    expenses: Annotated[list[Expense], Field(min_length=1, max_length=50)] | None = None
    tax: TaxAccounts | None = None
    premium_to_surplus: Leverage | None = None
    reserves_to_surplus: Leverage | None = None
    surplus_to_unpaid: Annotated[float, Field(gt=0, le=100)] | None = None
    surplus_discount_rate: Rate | None = None

    @property
    def rows(self) -> int:
        """How many rows of the grid the stated patterns fill."""
        patterns = [self.earned, self.paid_premium, self.paid_loss]
        for expense in self.expenses or ():
            patterns += [expense.paid, expense.statutory, expense.gaap]
        return max(len(pattern or ()) for pattern in patterns)

    @property
    def surplus_rule(self) -> str:
        return next(iter(self._surplus_keys()), "allocated")

    def _surplus_keys(self) -> list[str]:
        keys = ("premium_to_surplus", "reserves_to_surplus", "surplus_to_unpaid")
        return [key for key in keys if getattr(self, key) is not None]

    @model_validator(mode="after")
    def _one_grid(self) -> Self:
        if self.times is None:
            return self
        if self.periods_per_year is not None:
            raise ValueError("both `times` and `periods_per_year` are given. Keep one.")
        if 0 not in self.times or any(later <= earlier for earlier, later in pairwise(self.times)):
            raise ValueError("`times` must rise and include 0. Give years from the start of the plan year.")
        if self.rows > len(self.times):
            raise ValueError(
                f"a pattern has {self.rows} shares and there are {len(self.times)} times. "
                "Give a time for each share."
            )
        return self

    @model_validator(mode="after")
    def _one_surplus_rule(self) -> Self:
        if len(keys := self._surplus_keys()) > 1:
            raise ValueError(f"`{keys[0]}` and `{keys[1]}` each set the surplus. Keep one.")
        if self.surplus_discount_rate is not None and self.surplus_to_unpaid is None:
            raise ValueError("`surplus_discount_rate` applies to `surplus_to_unpaid`. Give both, or neither.")
        return self

    @model_validator(mode="after")
    def _whole_expenses(self) -> Self:
        if self.expenses is not None:
            try:
                adds_to_one([expense.share for expense in self.expenses])
            except ValueError:
                raise ValueError(
                    "the shares of `expenses` do not add to 1. Give each part's `share` of the whole."
                ) from None
        return self
