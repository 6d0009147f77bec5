"""A file of past claims, each of which is as likely as any other to come again."""

import numpy as np

from layercap.schemas.findings import Findings
from layercap.schemas.model.losses import PastClaims
from layercap.tasks.arrays import Floats
from layercap.tasks.load.catalogue_columns import amounts, listed, refused
from layercap.tasks.load.source import Source
from layercap.tasks.load.table_file import read_table

_NAMES = {"loss": ("total", "total loss", "amount", "claim amount", "incurred", "claim size", "severity")}
# With fewer claims than this, the largest has a chance above 1 in 200 and is all there is of the tail.
_ENOUGH_FOR_A_TAIL = 200


def read_past_claims(source: Source, spec: PastClaims, key: str, unit: float, findings: Findings) -> Floats:
    """The claims in the model's unit, smallest first, before any cap."""
    named = spec.columns if spec.column is None else {**spec.columns, "loss": spec.column}
    reading = spec.model_copy(update={"columns": named})
    table = read_table(source, reading, findings, _NAMES, key=key, headerless=True)
    if "loss" not in table and len(table.others) > 1:
        cause = f"nothing shows which of {listed(table.header)} holds the claims."
        raise refused(table, cause, f"Give its heading in `{key}.column`.")
    column = "loss" if "loss" in table else table.others[0]
    if not named and table.heading(column) and len(table.header) > 1:
        findings.default(f"{key}.column", table.heading(column), "Its heading names an amount.")
    claims = np.sort(amounts(table, column)) * table.scale(unit)
    if claims[-1] == 0:
        raise refused(table, "every claim is zero.", "Check the file and its columns.", column)
    if len(claims) < _ENOUGH_FOR_A_TAIL:
        findings.warn(
            f"{table.file} has only {len(claims)} claims, and no simulated one exceeds the largest "
            f"({claims[-1]:,.6g}). A fitted severity would reach further into the tail."
        )
    return claims
