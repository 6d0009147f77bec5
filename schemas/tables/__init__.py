"""Every table, by name, in the order the stages write them."""

from layercap.schemas.table import Table
from layercap.schemas.tables import (
    capital,
    catastrophes,
    explain,
    findings,
    profit_centres,
    reserves,
    returns,
    runs,
    triangles,
)

TABLES: dict[str, Table] = {
    table.name: table
    for module in (
        runs,
        triangles,
        reserves,
        capital,
        catastrophes,
        returns,
        profit_centres,
        explain,
        findings,
    )
    for table in vars(module).values()
    if isinstance(table, Table)
}
