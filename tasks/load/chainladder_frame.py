"""A `chainladder.Triangle` as a long table. The package itself is never imported."""

from typing import Any

import numpy as np
import pandas as pd

from layercap.schemas.errors import refusal
from layercap.tasks.load.grid import folded
from layercap.tasks.load.source import Source
from layercap.tasks.load.triangle_names import NAMES

_LABELS = {folded(h) for name in ("company", "company_name", "line") for h in (name, *NAMES[name])}


def is_chainladder(content: object) -> bool:
    return any(
        kind.__name__ == "Triangle" and kind.__module__.startswith("chainladder.")
        for kind in type(content).__mro__
    )


def long_frame(source: Source) -> pd.DataFrame:
    """A row for each cell that holds an amount. The package keeps no zeros, so they come out as missing."""
    triangle: Any = source.content
    if triangle.is_pattern or triangle.is_ultimate:
        raise refusal(source.name, "", "this triangle holds factors or projections.", "Give the data itself.")
    values = np.asarray(triangle.set_backend("numpy").values, dtype=float)
    dates = np.asarray(triangle.valuation, dtype="datetime64[D]").reshape(values.shape[2:], order="F")
    if triangle.is_cumulative is False:
        # Within an origin that has any amounts, an increment that was not kept was a zero.
        past = (dates <= np.datetime64(triangle.valuation_date, "D")) & ~np.isnan(values).all(
            axis=3, keepdims=True
        )
        values = np.where(np.isnan(values) & past, 0, values)
    segment, origin, age = np.nonzero(~np.isnan(values).all(axis=1))
    labels = [label for label in triangle.key_labels if label != "Total"]
    frame = pd.DataFrame(triangle.index[labels].iloc[segment].reset_index(drop=True))
    unknown = [label for label in labels if folded(str(label)) not in _LABELS]
    if len(unknown) == len(labels) == 1:
        frame.columns = pd.Index(["line"])
    frame["origin"] = np.asarray(triangle.odims, dtype="datetime64[D]").astype(str)[origin]
    frame["valuation date"] = dates.astype(str)[origin, age]
    for index, column in enumerate(triangle.columns):
        name = f"{column} (incremental)" if triangle.is_cumulative is False else str(column)
        frame[name] = values[segment, index, origin, age]
    return frame
