"""The model's causes of claims, ready to draw from."""

from collections.abc import Iterator

import numpy as np

from layercap.schemas.findings import Findings
from layercap.schemas.model import losses
from layercap.schemas.model.catastrophes import Catastrophe
from layercap.tasks.load.catalogue import EventTable, YearTable
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.outcome import Tables
from layercap.tasks.simulate.book import Source
from layercap.tasks.simulate.occurrences import Arrivals, CatalogueYears, Compound, Events, Generator
from layercap.tasks.simulate.severity import severity_of


def sources_of(inputs: Inputs, tables: Tables, findings: Findings) -> list[Source]:
    found = [*_lognormal_sources(inputs, tables, findings), *_large_losses(inputs)]
    found += [_peril(inputs, peril, findings) for peril in inputs.model.catastrophes]
    return sorted(found, key=lambda source: source.name)


def _lognormal_sources(inputs: Inputs, tables: Tables, findings: Findings) -> Iterator[Source]:
    for row in tables["reserves"].to_dict("records"):
        yield Source(
            f"{row['line']}.reserve", "reserve", (row["line"],), np.array([row["unpaid"]]), row["cv"]
        )
    for row in tables["plan"].to_dict("records"):
        line, cv = row["line"], row["loss_ratio_cv"]
        if inputs.model.capital.horizon == "one_year":
            emergence = inputs.model.line(line).emergence
            if emergence is None:
                findings.default(f"lines.{line}.emergence", 1, "New business keeps its ultimate spread.")
            cv *= 1 if emergence is None else emergence
        mean = np.array([row["premium"] * row["loss_ratio"]])
        yield Source(f"{line}.attritional", "attritional", (line,), mean, cv)


def _arrivals(name: str, frequency: losses.Frequency, largest_apart: bool) -> Arrivals:
    if isinstance(frequency, losses.NegativeBinomial):
        contagion = (frequency.variance - frequency.mean) / frequency.mean**2
        return Arrivals(name, frequency.mean, contagion, largest_apart)
    return Arrivals(
        name, frequency.mean if isinstance(frequency, losses.Poisson) else frequency, 0, largest_apart
    )


def _large_losses(inputs: Inputs) -> Iterator[Source]:
    for line, settings in inputs.model.lines.items():
        if large := settings.large_losses:
            name = f"{line}.large"
            claims = inputs.past_claims.get(f"lines.{line}.large_losses.severity")
            compound = Compound(_arrivals(name, large.frequency, False), severity_of(large.severity, claims))
            yield Source(name, "large", (line,), compound.means, generator=compound)


def _peril(inputs: Inputs, peril: Catastrophe, findings: Findings) -> Source:
    name = f"{peril.name}.peril"
    table = inputs.catalogues.get(peril.name)
    generator: Generator
    if isinstance(table, EventTable):
        generator, lines = Events(name, table), table.lines
    elif isinstance(table, YearTable):
        generator, lines = CatalogueYears(name, table), table.lines
        beyond = table.periods * (1 - inputs.model.capital.target_level)
        if table.periods < inputs.model.simulation.years:
            findings.warn(
                f'The catalogue of "{peril.name}" has {table.periods:,} years, of which '
                f"{round(beyond, 1):,g} lie beyond the level. Its length limits the tail's precision: more "
                "simulated years will not help, and the standard errors leave this out."
            )
    else:
        assert peril.frequency is not None and peril.severity and isinstance(peril.line, str)
        claims = inputs.past_claims.get(f"catastrophes.{peril.name}.severity")
        generator = Compound(_arrivals(name, peril.frequency, True), severity_of(peril.severity, claims))
        lines = (peril.line,)
    return Source(name, "catastrophe", lines, generator.means, generator=generator, peril=peril.name)
