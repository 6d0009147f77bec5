"""`layercap allocate`: capital and its allocation for any table of scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from layercap.output import Format, FormatOption, print_findings, print_json, print_rows
from layercap.schemas.errors import InputError, Problem, refusal
from layercap.schemas.findings import Findings


def allocate(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE", help="A column of losses for each unit, and an optional `probability`."
        ),
    ],
    level: Annotated[float, typer.Option(help="The measure's level.")] = 0.995,
    measure: Annotated[str, typer.Option(help="var, tvar or epd.")] = "var",
    method: Annotated[
        str, typer.Option(help="Such as percentile_layer, co_tvar, covariance, incremental or myers_read.")
    ] = "percentile_layer",
    basis: Annotated[
        str, typer.Option(help="excess_of_mean, as_given or gross_less_mean.")
    ] = "excess_of_mean",
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Another key of [capital], such as epd_ratio, or a reading key, such as sheet or decimal.",
        ),
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Allocate the capital of a scenario table to its units."""
    from layercap.schemas.model.files import Reading
    from layercap.tasks.allocate.leverage import UndefinedError
    from layercap.tasks.allocate.table import allocate_table
    from layercap.tasks.load.model_file import nested, parse_overrides
    from layercap.tasks.load.model_keys import validate_model
    from layercap.tasks.load.scenario_table import read_scenarios
    from layercap.tasks.load.source import read_source

    keys = nested(parse_overrides(settings or []))
    reading = {key: keys.pop(key) for key in Reading.model_fields if key in keys}
    flags = {"measure": measure, "method": method, "basis": basis} | (
        {} if "rating" in keys else {"level": level}
    )
    try:
        model = validate_model({"name": "table", "capital": flags | keys, "dependence": reading}, "")
    except InputError as error:
        places = ((problem, problem.place.partition(".")[2]) for problem in error.problems)
        raise InputError(
            *(
                Problem("", f"--{key}" if key in flags else f"--set {key}", p.cause, p.remedy)
                for p, key in places
            )
        ) from None
    findings = Findings()
    table = read_scenarios(read_source(file), model.dependence, findings)
    try:
        allocation = allocate_table(table.losses, table.probability, model.capital)
    except UndefinedError as error:
        remedy = "Raise --level, or try --measure tvar --method co_tvar. Losses are positive, gains negative."
        raise refusal(str(file), "", f"{method} cannot allocate this table, as {error}.", remedy) from None
    count = table.losses.shape[1]
    if table.probability is None and count * (1 - model.capital.target_level) < 1 - 1e-9:
        findings.warn(
            f"None of the {count:,} scenarios lies beyond the level, so the worst one sets the capital."
        )
    print_findings(findings)
    units = dict(zip(table.units, allocation.units.tolist(), strict=True))
    if output is Format.json:
        print_json({"capital": allocation.capital, "units": units})
    else:
        rows = [
            {"unit": unit, "capital": own, "share": own / allocation.capital} for unit, own in units.items()
        ]
        print_rows(rows, output, f"Capital {allocation.capital:,.2f}, by {method}", {"share": ".1%"})
