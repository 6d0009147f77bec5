"""Reads the quarterly history of premium and losses that Kneuer's allocation is fitted to."""

import pandas as pd

from layercap.schemas.findings import Findings
from layercap.schemas.model import Model
from layercap.tasks.load.source import OpenFile


def load_history(model: Model, open_file: OpenFile, findings: Findings) -> pd.DataFrame | None:
    """`line`, `quarter`, `premium` and `loss`, or None when the model names no history."""
    return None
