"""What a model and its files were understood to say, as a few small tables to check against the sources."""

from typing import Any

import numpy as np

from layercap.schemas.findings import Findings
from layercap.tasks.arrays import Floats
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.stage import describe_inputs
from layercap.tasks.load.triangle import Triangle
from layercap.tasks.load.triangle_axes import index_of, origin_name
from layercap.tasks.reserve.stage import fit_reserves

Row = dict[str, Any]


def understood(inputs: Inputs, findings: Findings) -> dict[str, list[Row]]:
    model = inputs.model
    tables = describe_inputs(inputs).named | fit_reserves(inputs).named

    def rows(table: str, *columns: str) -> list[Row]:
        frame = tables[table][list(columns or tables[table])].astype(object)
        return [
            dict(zip(map(str, frame), row, strict=True))
            for row in frame.where(frame.notna(), None).to_numpy()
        ]

    heading = {
        "name": model.name,
        "valuation": str(inputs.valuation),
        "currency": model.currency,
        "unit": model.unit,
        "surplus": model.surplus,
        "measure": f"{model.capital.measure} at {100 * model.capital.target_level:.6g}%",
        "horizon": model.capital.horizon,
        "years": model.simulation.years,
    }
    if model.capital.measure == "epd":
        heading["measure"] = f"epd ratio of {100 * model.capital.epd_ratio:.6g}%"
    perils = rows("catalogues")
    stated = [
        {"peril": p.name, "line": p.line, "layout": "frequency and severity"}
        for p in model.catastrophes
        if not p.file
    ]
    return {
        "model": [heading],
        "triangles": [_triangle(triangle) for triangle in inputs.triangles.values()],
        "reserves": rows("reserves", "line", "booked", "indicated", "unpaid", "centre", "cv", "validated"),
        "plan": rows("plan"),
        "catastrophes": perils + [dict.fromkeys(map(str, tables["catalogues"])) | peril for peril in stated],
        "treaties": [_treaty(treaty.model_dump(exclude_none=True)) for treaty in model.treaties],
        "defaults": [default._asdict() for default in dict.fromkeys(findings.defaults)],
        "set_aside": [cells._asdict() for cells in dict.fromkeys(findings.cells_set_aside)],
        "warnings": [warning._asdict() for warning in dict.fromkeys(findings.warnings)],
    }


def _triangle(triangle: Triangle) -> Row:
    first, last = (origin_name(index_of(triangle.origins[k]), triangle.origin_months) for k in (0, -1))
    newest = triangle.observed.sum(axis=1) - 1

    def total(amounts: Floats | None) -> float | None:
        return None if amounts is None else float(np.nansum(amounts[np.arange(len(newest)), newest]))

    return {
        "line": triangle.line,
        "origins": f"{first} to {last}",
        "months": f"{triangle.ages[0]} to {triangle.ages[-1]}",
        "diagonal": str(triangle.valuation),
        "paid": total(triangle.paid),
        "incurred": total(triangle.incurred),
        "bulk": total(triangle.bulk),
        "prior_reserve": triangle.prior_reserve or None,
        "premium": None if triangle.premium is None else float(np.nansum(triangle.premium)),
    }


def _treaty(keys: dict[str, Any]) -> Row:
    def written(value: object) -> str:
        if isinstance(value, list):
            return ", ".join(map(written, value)) or "none"
        return f"{value:,.10g}" if isinstance(value, float) else str(value)

    row = {"treaty": keys.pop("name"), "kind": keys.pop("kind"), "lines": written(keys.pop("lines"))}
    return row | {"terms": "; ".join(f"{key} {written(value)}" for key, value in keys.items() if value != 0)}
