import textwrap
from typing import Annotated

import typer

from layercap.commands.studying import (
    StudyWorkersOption,
    YearsOption,
    amount_format,
    amounts_in,
    keep_study,
    study_pool,
)
from layercap.options import SchedulerOption, WorkspaceOption
from layercap.output import Format, FormatOption, print_findings, print_rows, print_table, say

_DETAIL_WIDTH = 60
_RUN = "its id or the start of it, or `latest`."


def compare(
    earlier: Annotated[str, typer.Argument(metavar="FROM", help=f"The run to start from: {_RUN}")],
    later: Annotated[str, typer.Argument(metavar="TO", help=f"The run to end at: {_RUN}")],
    workspace: WorkspaceOption = None,
    by_line: Annotated[bool, typer.Option("--by-line", help="Print each step's change by line.")] = False,
    years: YearsOption = None,
    workers: StudyWorkersOption = None,
    scheduler: SchedulerOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Explain the difference in capital between two runs, step by step, and store it as a study."""
    from layercap.flows.progress import console_progress
    from layercap.tasks.explain.stage import stored_end
    from layercap.tasks.explain.walk import walk
    from layercap.warehouse.history import find_run
    from layercap.warehouse.workspace import Workspace

    place = Workspace.existing(workspace)
    start, end = find_run(place, earlier), find_run(place, later)
    ends = stored_end(start.run_id, start.tables), stored_end(end.run_id, end.tables)
    with study_pool(start, workers, scheduler) as pool, console_progress() as progress:
        outcome = walk(*ends, pool, progress, years)
    keep_study(place, "compare", end, outcome, start)
    changes, lines = outcome.named["changes"], outcome.named["line_changes"]
    if output is not Format.table:
        rows = (lines if by_line else changes).to_dict("records")
        print_rows([{"run_id": end.run_id, **{str(k): v for k, v in row.items()}} for row in rows], output)
    elif by_line:
        wide = lines.pivot(index="step", columns="line", values="economic_capital_change").loc[
            changes["step"]
        ]
        cells = [[step, *row] for step, row in zip(wide.index, wide.to_numpy(), strict=True)]
        title = f"Change in allocated capital{amounts_in(end)}"
        print_table(
            ["step", *wide.columns],
            [*cells, ["all steps", *wide.sum()]],
            title,
            dict.fromkeys(wide.columns, amount_format(end)),
        )
    else:
        columns = [
            "step",
            "economic_capital_change",
            "economic_capital_change_se",
            "economic_capital",
            "detail",
        ]
        details = [
            textwrap.shorten(words, _DETAIL_WIDTH, placeholder=" ...")
            for words in changes["detail"].fillna("")
        ]
        change, closing = changes[columns[1]].sum(), changes["economic_capital"].iloc[-1]
        cells = [
            [start.run_id, None, None, closing - change, None],
            *changes.assign(detail=details)[columns].to_numpy().tolist(),
            [end.run_id, change, None, closing, None],
        ]
        header = ["step", "change", "standard error", "capital", "what changed"]
        print_table(
            header, cells, f"Economic capital{amounts_in(end)}", dict.fromkeys(header, amount_format(end))
        )
    print_findings(outcome.findings)
    say("The order matters: each step is measured with those above it already taken.")
