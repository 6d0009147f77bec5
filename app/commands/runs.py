from layercap.options import WorkspaceOption
from layercap.output import Format, FormatOption, print_rows, print_table, say

_HISTORY = """
    SELECT run_id, model, valuation, status, what_if, rolled_forward, runs.years, seed, started_at,
        economic_capital, solvency_ratio, has_scenarios, overrides, error
    FROM runs LEFT JOIN capital USING (run_id) ORDER BY started_at DESC"""
_SHOWN = ("run_id", "model", "valuation", "status", "years", "economic_capital", "solvency_ratio")
_NOTE_WIDTH = 70


def runs(workspace: WorkspaceOption = None, output: FormatOption = Format.table) -> None:
    """List the stored runs, newest first."""
    from layercap.warehouse.queries import query
    from layercap.warehouse.workspace import Workspace

    with query(Workspace.existing(workspace), _HISTORY) as answer:
        rows = [dict(zip(answer.columns, row, strict=True)) for row in answer.rows]
    for notice in answer.notices:
        say(notice)
    if output is not Format.table:
        print_rows(rows, output)
        return
    cells = []
    for row in rows:
        notes = (
            f"what-if {row['overrides']}" if row["what_if"] else "",
            "rolled forward" if row["rolled_forward"] else "",
            row["error"] or ("" if row["has_scenarios"] else "scenarios dropped"),
        )
        note = " ".join("; ".join(filter(None, notes)).split())
        note = note if len(note) <= _NOTE_WIDTH else f"{note[: _NOTE_WIDTH - 1]}…"
        cells.append([*(row[name] for name in _SHOWN), f"{row['started_at']:%Y-%m-%d %H:%M}", note])
    print_table([*_SHOWN, "started (UTC)", "note"], cells, formats={"years": ",", "solvency_ratio": ",.0%"})
