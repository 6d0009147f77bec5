"""The main assumptions, and the insurer with each moved alone.

Reserve and plan figures are moved after the fit, so that nothing derived from one moves with it.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from layercap.schemas.model.losses import Frequency, NegativeBinomial, Poisson
from layercap.tasks.explain.case import Case, with_keys
from layercap.tasks.explain.scaling import scaled_catalogue, scaled_keys
from layercap.tasks.load.catalogue import EventTable
from layercap.tasks.load.inputs import Inputs

_POINT = 0.01
_FEWEST_DEGREES_OF_FREEDOM = 1.0


class Move(NamedTuple):
    assumption: str
    direction: str
    shift: str
    case: Case


# Given a case and a factor. None if the model has no such assumption.
_Scale = Callable[[Case, float], Case | None]


def _fitted(table: str, **powers: int) -> _Scale:
    """Multiplies each column by the factor to its power."""

    def scale(case: Case, factor: float) -> Case | None:
        rows = case.fitted[table]
        moved = rows.assign(**{column: rows[column] * factor**power for column, power in powers.items()})
        return None if moved.equals(rows) else Case(case.inputs, {**case.fitted, table: moved})

    return scale


def _stated(change: Callable[[Inputs, float], Inputs | None]) -> _Scale:
    def scale(case: Case, factor: float) -> Case | None:
        inputs = change(case.inputs, factor)
        return None if inputs is None else Case(inputs, case.fitted)

    return scale


def _more_often(frequency: Frequency, factor: float) -> Frequency:
    if isinstance(frequency, NegativeBinomial):
        # The gamma factor on the rate keeps its spread.
        variance = frequency.mean * factor + (frequency.variance - frequency.mean) * factor**2
        return frequency.model_copy(update={"mean": frequency.mean * factor, "variance": variance})
    return (frequency.mean if isinstance(frequency, Poisson) else frequency) * factor


def _events(events: Any, key: str, factor: float) -> Any:
    """Large losses or a peril, with its `frequency` or its `severity` scaled if it has one."""
    if (value := getattr(events, key)) is None:
        return events
    scale = _more_often if key == "frequency" else scaled_keys
    return events.model_copy(update={key: scale(value, factor)})


def _larger_claims(inputs: Inputs, section: str, factor: float) -> Inputs:
    claims = {
        key: one * (factor if key.startswith(section) else 1) for key, one in inputs.past_claims.items()
    }
    return replace(inputs, past_claims=claims)


def _large_losses(key: str) -> _Scale:
    def change(inputs: Inputs, factor: float) -> Inputs | None:
        lines = {
            name: line.model_copy(update={"large_losses": _events(line.large_losses, key, factor)})
            for name, line in inputs.model.lines.items()
            if line.large_losses
        }
        if not lines:
            return None
        inputs = with_keys(inputs, lines=inputs.model.lines | lines)
        return _larger_claims(inputs, "lines.", factor) if key == "severity" else inputs

    return _stated(change)


def _catastrophe_frequency(inputs: Inputs, factor: float) -> Inputs | None:
    tables = {
        n: replace(t, rate=t.rate * factor) for n, t in inputs.catalogues.items() if isinstance(t, EventTable)
    }
    if not tables and all(peril.frequency is None for peril in inputs.model.catastrophes):
        return None
    perils = [_events(peril, "frequency", factor) for peril in inputs.model.catastrophes]
    return replace(with_keys(inputs, catastrophes=perils), catalogues={**inputs.catalogues, **tables})


def _catastrophe_severity(inputs: Inputs, factor: float) -> Inputs | None:
    if not inputs.model.catastrophes:
        return None
    perils = [_events(peril, "severity", factor) for peril in inputs.model.catastrophes]
    tables = {peril: scaled_catalogue(table, factor) for peril, table in inputs.catalogues.items()}
    inputs = replace(with_keys(inputs, catastrophes=perils), catalogues=tables)
    return _larger_claims(inputs, "catastrophes.", factor)


def _treaty_premiums(inputs: Inputs, factor: float) -> Inputs | None:
    treaties = [
        treaty.model_copy(update={"premium": treaty.premium * factor}) if treaty.premium else treaty
        for treaty in inputs.model.treaties
    ]
    return None if treaties == inputs.model.treaties else with_keys(inputs, treaties=treaties)


def _correlations(inputs: Inputs, factor: float) -> Inputs | None:
    def moved(correlation: float) -> float:
        return max(-1.0, min(1.0, correlation * factor))

    stated = inputs.model.dependence
    keys = {key: moved(getattr(stated, key)) for key in ("between_lines", "within_line")}
    pairs, matrix = ([(a, b, moved(r)) for a, b, r in given] for given in (stated.pairs, inputs.correlations))
    if not any([*keys.values(), *(pair[2] for pair in (*pairs, *matrix))]):
        return None
    return replace(with_keys(inputs, "dependence", pairs=pairs, **keys), correlations=tuple(matrix))


def _volatility(inputs: Inputs, factor: float) -> Inputs | None:
    volatility = inputs.model.investments.volatility
    return with_keys(inputs, "investments", volatility=volatility * factor) if volatility else None


# Each with what is held still, where that could be in doubt.
_SCALED: dict[str, tuple[_Scale, str]] = {
    "unpaid_claims": (_fitted("reserves", unpaid=1), ", booked reserves unchanged"),
    "reserve_cv": (_fitted("reserves", cv=1), ""),
    "loss_ratio": (_fitted("plan", loss_ratio=1), " of itself"),
    "loss_ratio_cv": (_fitted("plan", loss_ratio_cv=1), ""),
    "expense_ratio": (_fitted("plan", expense_ratio=1), " of itself"),
    "premium_rates": (_fitted("plan", premium=1, loss_ratio=-1), ", claims unchanged"),
    "large_loss_frequency": (_large_losses("frequency"), ""),
    "large_loss_severity": (_large_losses("severity"), ""),
    "catastrophe_frequency": (_stated(_catastrophe_frequency), ""),
    "catastrophe_severity": (_stated(_catastrophe_severity), ""),
    "treaty_premiums": (_stated(_treaty_premiums), ""),
    "correlations": (_stated(_correlations), " of each"),
    "market_volatility": (_stated(_volatility), " of itself"),
}


def moves(base: Case, size: float) -> Iterator[Move]:
    """Each assumption down and up: by the fraction `size`, except rates and the copula's tail."""
    inputs, model = base.inputs, base.inputs.model
    fixed = any(not isinstance(table, EventTable) for table in inputs.catalogues.values())
    for direction, sign in (("down", -1), ("up", 1)):
        for name, (scale, note) in _SCALED.items():
            if case := scale(base, 1 + sign * size):
                note += ", except in year tables" if name == "catastrophe_frequency" and fixed else ""
                yield Move(name, direction, f"{direction} {100 * size:g}%{note}", case)
        if model.dependence.copula == "t":
            before = model.dependence.degrees_of_freedom
            freedom = max(before * 2.0**sign, _FEWEST_DEGREES_OF_FREEDOM)
            case = Case(with_keys(inputs, "dependence", degrees_of_freedom=freedom), base.fitted)
            yield Move("degrees_of_freedom", direction, f"from {before:g} to {freedom:g}", case)
        rate, expected = model.returns.risk_free, model.investments.expected_return
        for name, moved in {
            "risk_free_rate": with_keys(inputs, "returns", risk_free=rate + sign * _POINT),
            "investment_return": with_keys(
                inputs,
                "investments",
                expected_return=(rate if expected is None else expected) + sign * _POINT,
            ),
        }.items():
            yield Move(name, direction, f"{direction} 1 point", Case(moved, base.fitted))
