"""`layercap backtest`: how the reserve model would have fared against later outcomes."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from layercap.commands import triangle_options as shared
from layercap.output import Format, FormatOption, print_findings, print_json, print_rows
from layercap.schemas.errors import Problems, refusal
from layercap.schemas.findings import Findings

if TYPE_CHECKING:
    from layercap.tasks.reserve.backtest import Backtest
    from layercap.tasks.reserve.backtest_scores import Scorecard

_TITLES = {
    "validated": "Reserves: validated cases",
    "by_period": "By period",
    "by_line": "By line",
    "on_booked": "Validated cases, centred on the booked reserve",
    "unvalidated": "All other cases",
    "irregular": "Of those, large reserves with zero or negative cells",
    "irregular_bare_rule": "The same, by the power rule on the bare chain ladder",
    "irregular_on_booked": "The same, centred on the booked reserve",
    "loss_ratio": "Next year's loss ratio (mack: past scatter alone; calibrated: with the systemic cv)",
}
_FORMATS = {"ks": ".3f", "ks_critical": ".3f", "central_90": ".0%"}


def backtest(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Triangles with later outcomes.")],
    basis: Annotated[
        Literal["blend", "paid", "case_incurred"], typer.Option(help="The amounts to develop.")
    ] = "blend",
    valuation: Annotated[
        list[str] | None,
        typer.Option(
            metavar="QUARTER",
            help="Stand at this quarter, and take later cells as outcomes. May be repeated. "
            "[default: the end of each file's newest origin]",
        ),
    ] = None,
    fit_on: Annotated[
        list[str] | None,
        typer.Option(metavar="QUARTER", help="Refit the constants on this valuation, and score the others."),
    ] = None,
    cross_validate: Annotated[
        bool,
        typer.Option("--cross-validate", help="Score each valuation with constants fitted on the others."),
    ] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a PP plot: PNG, SVG or PDF.")
    ] = None,
    unit: Annotated[
        float, typer.Option(min=0, help="The files' unit, which decides what is a million.")
    ] = 1000,
    company: shared.CompanyOption = None,
    line: shared.LineOption = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="A key of [triangles] or of [reserves.calibration]."),
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Score plain and calibrated reserve risk, and the default loss ratio, against later outcomes."""
    from layercap.tasks.reserve.backtest import run_backtest

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise refusal("--plot", "", f'"{plot}" is not a picture\'s name.', "End it with .png, .svg or .pdf.")
    if fit_on and cross_validate:
        raise refusal("--fit-on", "", "--cross-validate chooses its own periods.", "Give one of the two.")
    model = shared.settings_model(settings, company, ("triangles.", "reserves.calibration."))
    cuts = list(dict.fromkeys(shared.quarter_of(text, "--valuation") for text in valuation or ()))
    periods = [str(shared.quarter_of(text, "--fit-on")) for text in fit_on or ()]
    findings, problems, triangles = Findings(), Problems(), []
    for file in dict.fromkeys(files):
        with problems.gather():
            triangles += shared.triangles_in(file, model, None, findings, keep_later=True)
    problems.raise_any()
    result = run_backtest(
        shared.of_lines(triangles, line),
        cuts,
        basis,
        unit,
        model.reserves.calibration,
        periods,
        cross_validate,
    )
    findings.extend(result.findings)
    if plot:
        _write_plot(result.cards, plot)
    _print(result, output)
    print_findings(findings)


def _write_plot(cards: Sequence["Scorecard"], path: Path) -> None:
    from layercap.tasks.reserve.pp_plot import pp_plot

    try:
        pp_plot(cards).savefig(path)
    except OSError as error:
        raise refusal(
            str(path), "", f"it cannot be written ({error.strerror}).", "Check the folder."
        ) from None


def _print(result: "Backtest", output: Format) -> None:
    if output is Format.json:
        print_json([_nested(card, result) for card in result.cards])
        return
    rows = [row for card in result.cards for row in _rows(card)]
    if output is Format.csv:
        print_rows(rows, output)
        return
    print("Outcomes above the 99.5th percentile and below the 0.5th. A sound model has 0.5% in each.\n")
    for sample, title in _TITLES.items():
        chosen = [row for row in rows if row["sample"] == sample and row["cases"]]
        hidden = ("sample",) if sample.startswith("by_") else ("sample", "name")
        if chosen:
            print_rows(
                [{k: v for k, v in r.items() if k not in hidden} for r in chosen], output, title, _FORMATS
            )
            print()
    for periods, constants in result.refits.items():
        print(f"# Fitted on {periods}\n[reserves.calibration]")
        for key, value in constants.model_dump(exclude_none=True).items():
            print(f"{key} = {_toml(value)}")
        print()


def _toml(value: float | dict[str, float]) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    return f"{value:.3f}"


def _nested(card: "Scorecard", result: "Backtest") -> dict[str, Any]:
    found = {"horizon": card.horizon, "spread": card.spread, **card.validated.figures()}
    for key, scores in (("by_period", card.by_period), ("by_line", card.by_line)):
        found[key] = {name: score.figures() for name, score in scores.items()}
    found |= {name: score.figures() for name, score in card.others.items()}
    if card.spread == "calibrated" and result.refits:
        keys = {card.horizon, "loss_ratio_systemic_cv"} if "loss_ratio" in card.others else {card.horizon}
        found["fitted_on"] = {on: fit.model_dump(include=set(keys)) for on, fit in result.refits.items()}
    return found


def _rows(card: "Scorecard") -> Iterator[dict[str, Any]]:
    samples = [
        ("validated", None, card.validated),
        *(("by_period", name, score) for name, score in card.by_period.items()),
        *(("by_line", name, score) for name, score in card.by_line.items()),
        *((sample, None, score) for sample, score in card.others.items()),
    ]
    for sample, name, score in samples:
        yield {
            "horizon": card.horizon,
            "spread": card.spread,
            "sample": sample,
            "name": name,
            **score.figures(),
        }
