"""One line's settings, and the fits to its triangle."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings
from layercap.schemas.model import Line
from layercap.schemas.model.reserves import Centre, Measure, Reserves, Tail
from layercap.tasks.arrays import Floats
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.reserve.awkward_cells import (
    cell_warnings,
    check_history,
    check_origins,
    links_left_out,
    shape_warnings,
    stand_in_warnings,
)
from layercap.tasks.reserve.grid import MEASURE_NAMES, Grid
from layercap.tasks.reserve.indication import Indication
from layercap.tasks.reserve.mack import MackFit, fit_mack, named_link
from layercap.tasks.reserve.payout import PayoutCurve
from layercap.tasks.reserve.tail import TailError

# Mack's own range for the correlation test flags half of all sound triangles; a warning needs more.
_SIGNIFICANT = 0.01
# The rise in incurred, as a share of incurred less paid, beyond which it cannot include IBNR.
_IBNR_MISSING = 0.1
_DOUBTS = {
    "correlation": "one age's {} link ratios are correlated with the next's",
    "calendar_year": "the {} link ratios show a calendar-year effect",
}


@dataclass(frozen=True, eq=False)
class LineContext:
    """A line in its valuation, with somewhere to put what is found."""

    name: str
    inputs: Inputs
    findings: Findings
    problems: Problems

    @cached_property
    def stated(self) -> Line:
        return self.inputs.model.line(self.name)

    @cached_property
    def choices(self) -> Reserves:
        return self.stated.choices(self.inputs.model.reserves)

    def key(self, rest: str) -> str:
        return f"lines.{self.name}.{rest}"

    def warn(self, message: str) -> None:
        self.findings.warn(message, self.name)

    def default(self, key: str, value: object, reason: str) -> None:
        self.findings.default(self.key(key), value, reason)

    def refuse(self, key: str, cause: str, remedy: str) -> None:
        self.problems.add(self.inputs.file, self.key(key), cause, remedy)


@dataclass(frozen=True, eq=False)
class LineFit:
    # Every measure present, whether the basis uses it or not.
    fits: Mapping[Measure, MackFit]
    # The same on every age of quarterly data, which times development within a year better.
    timing: Mapping[Measure, MackFit]
    indication: Indication
    centre: Centre

    @property
    def grid(self) -> Grid:
        return self.indication.grid

    @cached_property
    def unpaid(self) -> Floats:
        """By origin, at the centre."""
        booked = self.indication.booked
        return booked if self.centre == "booked" and booked is not None else self.indication.by_origin

    @cached_property
    def ultimate(self) -> Floats:
        paid = self.grid.paid
        return self.indication.fits[0].projection.ultimate if paid is None else paid + self.unpaid

    @cached_property
    def curve(self) -> PayoutCurve | None:
        return PayoutCurve.of(self.timing["paid"], self.ultimate) if "paid" in self.timing else None


def fit_line(line: LineContext) -> LineFit | None:
    """None if the line has no triangle. Raises InputError if it has one that cannot be fitted."""
    triangle = line.inputs.triangles.get(line.name)
    if triangle is None:
        for key in ("tail", "exclude_links"):
            if getattr(line.stated, key):
                line.refuse(key, "the line has no triangle to apply it to.", "Remove it, or check the name.")
        return None
    grid, basis = Grid.of(triangle), line.choices.basis
    wanted = [measure for measure in grid.measures if basis in ("blend", measure)]
    if not wanted:
        missing = "paid or incurred" if basis == "blend" else MEASURE_NAMES[basis]
        remedy = 'Add them, or use "blend", which takes the measures present.'
        cause = f"{triangle.file} has no {missing} amounts for this line."
        raise refusal(line.inputs.file, line.key("basis"), cause, remedy)
    check_history(grid)
    check_origins(grid)
    fits = {measure: _fit_with_tail(line, grid, measure, measure in wanted) for measure in grid.measures}
    indication = Indication([fits[measure] for measure in wanted], fits.get("paid"))
    _report(line, indication)
    return LineFit(fits, _timing(line, grid) or fits, indication, _centre(line, fits))


def _centre(line: LineContext, fits: Mapping[Measure, MackFit]) -> Centre:
    case = fits.get("case_incurred")
    booked = case.grid.booked if case else None
    if case is None or booked is None or booked.sum() + case.grid.triangle.prior_reserve <= 0:
        return "indicated"
    # Incurred with no bulk beside it may be case-incurred. Then it keeps rising, and IBNR is not in the file.
    to_come = (case.unpaid - booked).sum()
    chosen = "centre" in line.choices.model_fields_set
    if case.grid.triangle.bulk is not None or chosen or to_come <= _IBNR_MISSING * booked.sum():
        return line.choices.centre
    if line.stated.reserve is None or line.stated.reserve.booked is None:
        line.warn(
            f"Incurred is projected to rise by {to_come:,.0f}, so it seems to exclude IBNR, and the "
            "indicated reserve is the centre. State `reserve.booked`, or the IBNR counts as a deficiency."
        )
    return "indicated"


def _fit(line: LineContext, grid: Grid, measure: Measure, tail: Tail | None, per_step: int = 1) -> MackFit:
    choices = line.choices
    diagonals = choices.latest_diagonals and choices.latest_diagonals * per_step
    return fit_mack(grid, measure, choices.last_sigma, tail, diagonals, line.stated.exclude_links or ())


def _fit_with_tail(line: LineContext, grid: Grid, measure: Measure, wanted: bool) -> MackFit:
    try:
        return _fit(line, grid, measure, line.stated.tail_of(measure))
    except TailError as error:
        cause = f"the {MEASURE_NAMES[measure]} tail cannot be estimated: {error}."
        if wanted:
            example = f"{{ {measure} = {{ factor = 1.05, se = 0.02, sigma = 0 }} }}"
            line.refuse(
                "tail", cause, f"State it in full, like {example}, or give the other measure's alone."
            )
        else:
            line.warn(f"That measure is shown without a tail, because {cause}")
        return _fit(line, grid, measure, None)


def _timing(line: LineContext, grid: Grid) -> dict[Measure, MackFit]:
    every = Grid.of_every_age(grid.triangle)
    if every.step == grid.step or any(np.isnan(c[every.observed]).any() for c in every.measures.values()):
        return {}
    return {measure: _fit(line, every, measure, None, grid.step // every.step) for measure in grid.measures}


def _report(line: LineContext, indication: Indication) -> None:
    grid = indication.grid
    for message in (*shape_warnings(grid), *stand_in_warnings(indication)):
        line.warn(message)
    for link in line.stated.exclude_links or ():
        if not named_link(grid, link).any():
            line.warn(
                f"`exclude_links` names {link.origin} from {link.months} months, but there is no such link."
            )
    doubts = []
    for fit in indication.fits:
        name = MEASURE_NAMES[fit.measure]
        for message in cell_warnings(fit):
            line.warn(message)
        unused = {
            "they start at zero or below, or lack an end": links_left_out(fit),
            "`exclude_links` or `latest_diagonals` leaves them out": ~fit.chosen,
        }
        for reason, links in unused.items():
            if links.any():
                place = f"{line.name}, {name} link ratios of {grid.name(links.sum(axis=1) > 0)}"
                line.findings.set_aside(grid.triangle.file, place, reason, int(links.sum()))
        failed = {test: v.p_value for test, v in fit.tests().items() if v.p_value < _SIGNIFICANT}
        doubts += [f"{_DOUBTS[test].format(name)} (p = {p:.1g})" for test, p in failed.items()]
    if doubts:
        line.warn(f"Mack's assumptions are in doubt: {'; '.join(doubts)}.")
