"""What a triangle says is unpaid at the valuation, rolled forward if its diagonal is older."""

from dataclasses import dataclass

import numpy as np

from layercap.schemas.errors import Problems
from layercap.schemas.wording import listed
from layercap.tasks.arrays import Floats
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.reserve.forecast import forecast_development
from layercap.tasks.reserve.line import LineFit

_LONGEST_ROLL = 4


@dataclass(frozen=True, eq=False)
class Position:
    # None without both paid and incurred amounts.
    booked: float | None
    indicated: float
    # Unpaid at the centre and age in months: the Prior row, each origin, and claims since the diagonal.
    unpaid: Floats
    age: Floats


def check_diagonals(inputs: Inputs, problems: Problems) -> None:
    """Refuse a valuation that the data cannot be rolled forward to."""
    valuation = inputs.valuation
    for file, diagonal in sorted({(t.file, t.valuation) for t in inputs.triangles.values()}):
        gap = valuation - diagonal
        if gap > 0 and (valuation.number == 4 or gap > _LONGEST_ROLL):
            lines = sorted(
                n for n, t in inputs.triangles.items() if (t.file, t.valuation) == (file, diagonal)
            )
            rule = (
                "a year end needs its own"
                if valuation.number == 4
                else "one is rolled forward a year at most"
            )
            problems.add(
                inputs.file,
                "valuation",
                f"the valuation is {valuation}, but the latest diagonal of {listed(lines)} in {file} is "
                f"{diagonal}, and {rule}.",
                "Add the newer diagonal, or value an earlier quarter.",
            )


def position_at(fit: LineFit, quarters: int, yearly_claims: float, first_year_share: float) -> Position:
    """The position `quarters` after the diagonal, if payments and new claims are as expected.

    New claims arise evenly, so by the part h of a year they have paid h² of their first year's share.
    """
    grid, part = fit.grid, quarters / 4
    payments = np.zeros(len(grid.labels))
    if quarters:
        expected = np.nan_to_num(forecast_development(fit.timing["paid"]).development[:, :quarters])
        # An origin that reaches the last age on the way stops there.
        steps = np.clip((fit.timing["paid"].grid.ages[-1] - grid.age_now) // 3, 0, expected.shape[1])
        payments = np.column_stack([payments, expected])[np.arange(len(payments)), steps]
        if grid.earned[-1] < 1:
            # Its payments include those on accidents after the diagonal, which `added` counts.
            payments[-1] *= grid.age_now[-1] / min(12, grid.age_now[-1] + 3 * quarters)
    added = yearly_claims * part * (1 - part * first_year_share)
    prior, booked = grid.triangle.prior_reserve, fit.indication.booked

    def rolled(by_origin: Floats) -> float:
        # Expected payments may use a reserve up, but do not turn it into a debt to the insurer.
        opening = float(by_origin.sum()) + prior
        return max(opening - float(payments.sum()), min(opening, 0.0)) + added

    ages = np.append(grid.age_now[0] + grid.triangle.origin_months, grid.age_now) + 3.0 * quarters
    return Position(
        booked=None if booked is None else rolled(booked),
        indicated=rolled(fit.indication.by_origin),
        unpaid=np.concatenate([[prior], fit.unpaid - payments, [added]]),
        age=np.append(ages, 3.0 * quarters),
    )
