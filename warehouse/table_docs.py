"""The reference page of tables: `python -m layercap.warehouse.table_docs > docs/tables.md`."""

import sys

from layercap.schemas.table import Column, Table
from layercap.schemas.tables import TABLES
from layercap.warehouse.study_file import STUDY_TABLES

_HEAD = """# Tables

Every table starts with `run_id`. [The warehouse](warehouse.md) says where each is stored and how to query it.

An *amount* is money in the run's `currency` and `unit`, a *ratio* is a fraction (0.12 is 12%), and a
*number* is any other real. A kind that ends in `?` may be NULL. Each file has these descriptions as comments.

This page is made from the declarations in `schemas/tables/`, by
`python -m layercap.warehouse.table_docs > docs/tables.md`.
"""


def page() -> str:
    contents = ", ".join(f"[`{name}`](#{name})" for name in TABLES)
    return "\n".join([_HEAD, f"{contents}\n", *map(_section, TABLES.values())])


def _section(table: Table) -> str:
    about = [table.comment]
    if table.key:
        about.append(f"Key: {', '.join(f'`{name}`' for name in table.key)}.")
    if table in STUDY_TABLES:
        about.append("The warehouse adds `study_id`.")
    lines = [f"## {table.name}", "", " ".join(about), "", "| Column | Kind | Meaning |", "|---|---|---|"]
    return "\n".join([*lines, *map(_row, table.columns), ""])


def _row(column: Column) -> str:
    choices = f" One of {', '.join(f'`{choice}`' for choice in column.choices)}." if column.choices else ""
    meaning = (column.comment + choices).replace("|", "\\|")
    return f"| `{column.name}` | {column.kind}{'?' * column.nullable} | {meaning} |"


if __name__ == "__main__":
    sys.stdout.buffer.write(page().encode())
