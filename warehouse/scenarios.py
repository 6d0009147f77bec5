"""Writing the one large table, `scenarios`, a batch at a time."""

from __future__ import annotations

from typing import TYPE_CHECKING

from layercap.schemas.tables.capital import SCENARIOS
from layercap.warehouse.database import RUN_ID, Connection, definition, literal

if TYPE_CHECKING:
    import pyarrow as pa


class ScenarioWriter:
    def __init__(self, connection: Connection, run_id: str) -> None:
        self._connection = connection
        self._run_id = run_id

    def start(self) -> None:
        self._connection.execute(definition(SCENARIOS, (RUN_ID,)))

    def __call__(self, batch: pa.Table) -> None:
        self._connection.register("batch", batch)
        self._connection.execute(
            f"INSERT INTO scenarios SELECT {literal(self._run_id)}, year, line, risk, loss FROM batch"
        )
        self._connection.unregister("batch")

    def finish(self) -> None:
        pass
