"""Catastrophe sources and their risk loads."""

from typing import get_args

from layercap.schemas.model.catastrophes import LoadMode, LoadRule
from layercap.schemas.table import Column, Table

CATALOGUES = Table(
    "catalogues",
    "Each catastrophe file as it was understood: one row per peril and line.",
    key=("peril", "line"),
    columns=(
        Column("peril", "text", "The peril's name in the model file."),
        Column("line", "text", "The line that bears the loss."),
        Column("file", "text", "The file's path in the model file."),
        Column("layout", "text", "What kind of table the file was read as."),
        Column(
            "events",
            "integer",
            "Events, or a year table's occurrences, that cost this line anything. NULL for yearly totals.",
            nullable=True,
            minimum=0,
        ),
        Column(
            "periods",
            "integer",
            "The catalogue's length in years, quiet ones included. NULL for an event table.",
            nullable=True,
            minimum=1,
        ),
        Column("samples", "integer", "Samples of each period. NULL for an event table.", nullable=True),
        Column("aal", "amount", "Exact average annual loss, undiscounted and before treaties.", minimum=0),
    ),
)

CATASTROPHE_LOADS = Table(
    "catastrophe_loads",
    "Mango's (1998) risk loads, before treaties: one row per rule, mode and account.",
    key=("rule", "mode", "account"),
    columns=(
        Column("rule", "text", "How an account's share of the risk is measured.", choices=get_args(LoadRule)),
        Column(
            "mode",
            "text",
            "build_up prices an account against those before it; renewal, against all the others.",
            choices=get_args(LoadMode),
        ),
        Column("account", "text", "The line, or the account when catastrophe_loads.by says so."),
        Column("position", "integer", "The account's place in the order of entry, from 1.", minimum=1),
        Column("expected_loss", "amount", "Mean yearly loss when no event comes twice in a year.", minimum=0),
        Column("sd", "amount", "Standard deviation of the account's yearly loss on its own.", minimum=0),
        Column(
            "marginal",
            "number",
            "The risk charged for: a standard deviation for marginal_surplus, else a variance.",
            minimum=0,
        ),
        Column("multiplier", "number", "Load for each unit of marginal.", minimum=0),
        Column("risk_load", "amount", "marginal times multiplier.", minimum=0),
        Column(
            "share",
            "ratio",
            "risk_load over the whole portfolio's load. NULL where that is zero.",
            nullable=True,
        ),
    ),
)
