"""The insurer as the workers see it, and the losses of one chunk of its years."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from layercap.tasks.arrays import Floats, Singles
from layercap.tasks.simulate.copula import Copula, Scores
from layercap.tasks.simulate.occurrences import Generator, Occurrences
from layercap.tasks.simulate.programme import Cover, Losses, Recovery, apply_programme
from layercap.tasks.simulate.severity import lognormal_parameters
from layercap.tasks.simulate.streams import CHUNK, Draws


class Unit(NamedTuple):
    line: str
    risk: str
    # What 1 of claims is worth at the end of year one, and what it costs with adjusting expense.
    discount: float = 1.0
    load: float = 1.0
    # Held against the claims. Treaty premium is apart, as its split waits on the simulation.
    funds: float = 0.0

    @property
    def name(self) -> str:
        return f"{self.line}.{self.risk}"


@dataclass(frozen=True, eq=False)
class Source:
    """One cause of claims: lognormal in total if it has no `generator`."""

    name: str
    risk: str
    lines: tuple[str, ...]
    means: Floats
    cv: float = 0.0
    generator: Generator | None = None
    peril: str | None = None


class Group(NamedTuple):
    """Sources that treaties tie together, and those treaties in order of rank."""

    sources: tuple[Source, ...]
    covers: tuple[Cover, ...]


class Price(NamedTuple):
    """For the placed share. `by_line` is given where premium follows the lines' own."""

    premium: float
    commission_rate: float = 0.0
    by_line: Mapping[str, float] | None = None

    @property
    def net(self) -> float:
        return self.premium * (1 - self.commission_rate)


class Market(NamedTuple):
    assets: float
    expected_return: float
    volatility: float


# Shown a group's gross losses, recoveries and net losses, while they are still in the cache.
Witness = Callable[[Group, Losses, Mapping[str, Recovery], Losses], None]


class Years(NamedTuple):
    # Units by years, before funds.
    units: Floats
    # The year's loss, after funds.
    total: Floats


@dataclass(frozen=True, eq=False)
class Book:
    # A line's units are together, and market risk is last.
    units: tuple[Unit, ...]
    groups: tuple[Group, ...]
    copula: Copula
    market: Market
    # By treaty, in the model's order.
    prices: Mapping[str, Price]

    @cached_property
    def rows(self) -> dict[tuple[str, str], int]:
        return {(unit.line, unit.risk): row for row, unit in enumerate(self.units)}

    @cached_property
    def lines(self) -> dict[str, slice]:
        """Each line's rows."""
        grouped = groupby(range(len(self.units)), lambda row: self.units[row].line)
        return {line: slice(rows[0], rows[-1] + 1) for line, (*rows,) in grouped}

    @cached_property
    def covers(self) -> dict[str, Cover]:
        found = {cover.name: cover for group in self.groups for cover in group.covers}
        return {name: found[name] for name in self.prices}

    @cached_property
    def sources(self) -> dict[str, Source]:
        return {source.name: source for group in self.groups for source in group.sources}

    @cached_property
    def perils(self) -> list[str]:
        return sorted(source.peril for source in self.sources.values() if source.peril)

    @cached_property
    def funds(self) -> float:
        return sum(unit.funds for unit in self.units) - sum(price.net for price in self.prices.values())

    def treaty_losses(self, cover: Cover, recovery: Recovery) -> Floats:
        """What a treaty adds to each of its lines' years, apart from its premium."""
        discount = [[-self.units[self.rows[line, "reinsurance"]].discount] for line in cover.lines]
        losses = recovery.amount * discount
        return losses if recovery.reinstatement_premium is None else losses + recovery.reinstatement_premium

    def simulate(self, draws: Draws, witness: Witness | None = None, want_net: bool = False) -> Years:
        """With `want_net`, the witness sees perils' losses net of every treaty."""
        tally = _Tally(len(self.units), -self.funds)
        scores = self.copula.scores(draws)
        for group in self.groups:
            gross = {source.name: self._claims(source, draws, scores, tally) for source in group.sources}
            if not group.covers and not witness:
                continue
            perils = want_net and any(source.peril for source in group.sources)
            recoveries, net = apply_programme(group.covers, gross, perils)
            for cover in group.covers:
                losses = self.treaty_losses(cover, recoveries[cover.name])
                for line, loss in zip(cover.lines, losses, strict=True):
                    tally.add(self.rows[line, "reinsurance"], loss, 1.0)
            if witness:
                witness(group, gross, recoveries, net)
        assets, expected_return, volatility = self.market
        name, shortfall = self.units[-1].name, np.full(CHUNK, -expected_return)
        if volatility:
            score = scores(name).astype(np.float64) if name in self.copula.rows else draws.normal(name)
            shortfall += volatility * score
        tally.add(len(self.units) - 1, shortfall, assets)
        return Years(tally.units[:, : draws.used], tally.total[: draws.used])

    def _claims(self, source: Source, draws: Draws, scores: Scores, tally: "_Tally") -> Occurrences:
        """Draws a source's claims, and adds their value to its units."""
        if source.generator:
            claims = source.generator.draw(draws)
            totals = [claims.by_year(loss) for loss in claims.loss]
        else:
            mean = float(source.means[0])
            totals = [
                _lognormal(mean, source.cv, scores(source.name)) if mean * source.cv else np.full(CHUNK, mean)
            ]
            claims = Occurrences(_EACH_YEAR, totals[0][None], lambda: np.zeros(CHUNK))
        for line, total in zip(source.lines, totals, strict=True):
            row = self.rows[line, source.risk]
            tally.add(row, total, self.units[row].discount * self.units[row].load)
        return claims


class _Tally:
    """Adds each loss to its unit and to the total while it is still in the cache."""

    def __init__(self, units: int, start: float) -> None:
        self.units, self.total = np.empty((units, CHUNK)), np.full(CHUNK, start)
        self._started: set[int] = set()

    def add(self, row: int, loss: Floats, factor: float) -> None:
        if row in self._started:
            value = loss * factor
            self.units[row] += value
        else:
            value = np.multiply(loss, factor, out=self.units[row])
            self._started.add(row)
        self.total += value


_EACH_YEAR = np.arange(CHUNK)


def _lognormal(mean: float, cv: float, score: Singles) -> Floats:
    mu, sigma = lognormal_parameters(1, cv)
    factor = score * np.float32(sigma)
    factor += mu
    claims: Floats = np.exp(factor, out=factor).astype(np.float64)
    claims *= mean
    return claims
