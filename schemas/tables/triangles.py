"""The triangles as they were read."""

from layercap.schemas.table import Column, Table

TRIANGLES = Table(
    "triangles",
    "One row per line, origin and age on or before the latest diagonal. Amounts are cumulative.",
    ("line", "origin", "origin_quarter", "age"),
    (
        Column("line", "text", "The line of business."),
        Column("origin", "integer", "The accident year."),
        Column(
            "origin_quarter",
            "integer",
            "The accident quarter within that year; NULL for accident years.",
            nullable=True,
            minimum=1,
            maximum=4,
        ),
        Column("age", "number", "Years from the start of the origin: 1 is its first year end.", minimum=0),
        Column("paid", "amount", "Paid to date; NULL where missing.", nullable=True),
        Column(
            "incurred", "amount", "Paid plus case reserves plus `bulk`; NULL where missing.", nullable=True
        ),
        Column("bulk", "amount", "Bulk and IBNR reserves; NULL where missing.", nullable=True),
        Column("premium", "amount", "The origin's earned premium, repeated at each age.", nullable=True),
    ),
)
