"""The model file, as it stands for one valuation: `[quarters.…]` and `--set` are already applied."""

from typing import Annotated

from pydantic import Field

from layercap.schemas.model.capital import Capital, Dependence, Investments, Simulation
from layercap.schemas.model.catastrophes import Catastrophe, CatastropheLoads
from layercap.schemas.model.explain import ExplainSections
from layercap.schemas.model.files import TriangleFiles
from layercap.schemas.model.losses import LargeLosses
from layercap.schemas.model.reserves import LineReserving, Reserves
from layercap.schemas.model.returns import LinePricing, ReturnSections
from layercap.schemas.model.schedule import Schedule
from layercap.schemas.model.section import Amount, Cv, Fraction, Name, Pattern, PositiveAmount, QuarterText
from layercap.schemas.model.treaties import Treaty

# The line that market risk is reported under.
INVESTMENTS = "investments"


class Line(LineReserving, LinePricing):
    premium: Amount = 0
    expense_ratio: Fraction | None = None
    loss_ratio: Annotated[float, Field(ge=0, le=5)] | None = None
    loss_ratio_cv: Cv | None = None
    emergence: Fraction | None = None
    adjusting_expense: Fraction = 0
    payout: Pattern | None = None
    large_losses: LargeLosses | None = None


class Model(ReturnSections, ExplainSections):
    name: Name
    currency: Name | None = None
    unit: PositiveAmount = 1
    surplus: Amount | None = None
    valuation: QuarterText | None = None
    triangles: TriangleFiles | None = None
    reserves: Reserves = Reserves()
    lines: dict[Name, Line] = Field(default_factory=dict)
    catastrophes: list[Catastrophe] = Field(default_factory=list)
    catastrophe_loads: CatastropheLoads | None = None
    treaties: list[Treaty] = Field(default_factory=list)
    dependence: Dependence = Dependence()
    investments: Investments = Investments()
    capital: Capital = Capital()
    simulation: Simulation = Simulation()
    schedule: Schedule = Schedule()

    def line(self, name: str) -> Line:
        """A line's settings. A line that only the triangles name has none, and is in run-off."""
        return self.lines.get(name, Line())
