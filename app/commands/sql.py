from decimal import Decimal
from itertools import islice
from typing import Annotated, Any

import typer

from layercap.options import WorkspaceOption
from layercap.output import Format, FormatOption, print_csv, print_json, print_table, say

_ROWS_IN_A_TABLE = 1000


def sql(
    query: Annotated[str, typer.Argument(help='DuckDB SQL, such as "FROM latest_returns".')],
    workspace: WorkspaceOption = None,
    run: Annotated[
        str | None, typer.Option(metavar="ID", help="Whose `scenarios` to attach. [default: the latest run]")
    ] = None,
    output: FormatOption = Format.table,
) -> None:
    """Query the warehouse."""
    from layercap.warehouse import queries
    from layercap.warehouse.workspace import Workspace

    with queries.query(Workspace.existing(workspace), query, run) as answer:
        for notice in answer.notices:
            say(notice)
        rows = ([_number(value) for value in row] for row in answer.rows)
        if output is Format.csv:
            print_csv(answer.columns, rows)
        elif output is Format.json:
            keys = _distinct(answer.columns)
            print_json([dict(zip(keys, row, strict=True)) for row in rows])
        else:
            print_table(answer.columns, list(islice(rows, _ROWS_IN_A_TABLE)))
            if next(rows, None) is not None:
                say(f"These are the first {_ROWS_IN_A_TABLE:,} rows. --format csv gives them all.")


def _number(value: Any) -> Any:
    return float(value) if isinstance(value, Decimal) else value


def _distinct(columns: list[str]) -> list[str]:
    """A join can give two columns one name, and an object would keep only the second."""
    keys: list[str] = []
    for name in columns:
        key, repeat = name, 0
        while key in keys or (repeat and key in columns):
            repeat += 1
            key = f"{name}_{repeat}"
        keys.append(key)
    return keys
