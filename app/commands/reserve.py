"""`layercap reserve`: plain Mack on any triangle file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from layercap.commands import triangle_options as shared
from layercap.output import Format, FormatOption, print_findings, print_json, print_rows
from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings

if TYPE_CHECKING:
    from layercap.schemas.model.reserves import Tail
    from layercap.tasks.reserve.plain import PlainResult

_PROBLEMS_QUOTED = 20


def reserve(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Triangles in any layout.")],
    basis: Annotated[
        Literal["paid", "case_incurred"] | None,
        typer.Option(help="The amounts to develop. [default: paid, or the only measure]"),
    ] = None,
    last_sigma: Annotated[
        Literal["mack", "log-linear"], typer.Option(help="The rule for ages with a single link ratio.")
    ] = "mack",
    tail: Annotated[str | None, typer.Option(metavar="F", help='A tail factor, or "fitted".')] = None,
    tail_se: Annotated[float | None, typer.Option(help="The tail factor's standard error.")] = None,
    tail_sigma: Annotated[float | None, typer.Option(help="The tail's sigma.")] = None,
    company: shared.CompanyOption = None,
    line: shared.LineOption = None,
    valuation: Annotated[
        str | None, typer.Option(metavar="QUARTER", help="Set aside the cells after this quarter.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option(
            "--set", metavar="KEY=VALUE", help="How to read the file, as in triangles.incremental=true."
        ),
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Mack's chain ladder on each triangle of a file, with run-off and one-year standard errors."""
    from layercap.tasks.reserve.plain import plain_mack

    chosen_tail = _tail(tail, tail_se, tail_sigma)
    findings, problems, results = Findings(), Problems(), []
    model = shared.settings_model(settings, company, ("triangles.",))
    cut = shared.quarter_of(valuation, "--valuation") if valuation else None
    for triangle in shared.of_lines(shared.triangles_in(file, model, cut, findings), line):
        with problems.gather():
            results.append(plain_mack(triangle, basis, last_sigma, chosen_tail))
        if len(problems.found) == _PROBLEMS_QUOTED:
            break
    problems.raise_any()
    several = len({result.triangle.company for result in results}) > 1
    if output is Format.json:
        print_json([_figures(result, several) for result in results])
    elif output is Format.csv:
        print_rows([row for result in results for row in _rows(result, several)], output)
    else:
        for result in results:
            _print_table(result, several)
    if output is not Format.json:
        for result in results:
            for message in result.warnings:
                findings.warn(message, _name(result, several))
    print_findings(findings)


def _tail(text: str | None, se: float | None, sigma: float | None) -> "Tail | None":
    from layercap.schemas.model.reserves import LARGEST_TAIL, SMALLEST_TAIL, StatedTail

    if se is None and sigma is None and text in (None, "fitted"):
        return "fitted" if text else None
    try:
        return StatedTail(factor=float(text or ""), se=se, sigma=sigma)
    except ValueError:
        remedy = (
            f'Give "fitted" alone, or a factor from {SMALLEST_TAIL:g} to {LARGEST_TAIL:g}, such as 1.05. '
            "With a factor, --tail-se may be from 0 to 1, and --tail-sigma 0 or more."
        )
        raise refusal("--tail", "", "this is not a usable tail.", remedy) from None


def _name(result: "PlainResult", several: bool) -> str:
    triangle = result.triangle
    return f"{triangle.company} {triangle.line}" if several else triangle.line


def _figures(result: "PlainResult", several: bool) -> dict[str, Any]:
    return ({"company": result.triangle.company} if several else {}) | result.figures()


def _rows(result: "PlainResult", several: bool) -> list[dict[str, Any]]:
    """A row for each origin, each with its triangle's totals, which are not the sums of the errors."""
    figures = _figures(result, several)
    names = {key: figures[key] for key in ("company", "line") if key in figures}
    totals = {key: value for key, value in figures.items() if key.startswith("total_")}
    return [names | origin | totals for origin in figures["origins"]]


def _print_table(result: "PlainResult", several: bool) -> None:
    figures, fit = result.figures(), result.fit
    rows = [origin | {"origin": str(origin["origin"])} for origin in figures["origins"]]
    total: dict[str, Any] = {key: sum(row[key] for row in rows) for key in ("latest", "ultimate")}
    total |= {key: figures[f"total_{key}"] for key in ("reserve", "se", "one_year_se")}
    title = f"{_name(result, several)}: {fit.measure.replace('_', '-')} at {result.triangle.valuation}"
    if fit.measure != "paid" and fit.grid.paid is not None:
        title += "; the reserve is ultimate less paid"
    amount = "z,.0f" if abs(total["ultimate"]) >= 1000 else "z,.3f"
    print_rows([*rows, {"origin": "Total"} | total], Format.table, title, dict.fromkeys(total, amount))
    print("Factors:", *(f"{factor:.4f}" for factor in figures["factors"]), end="\n\n")
