"""Peak memory of whole runs, all processes together; and the cost of a long event table.

python -m benchmarks.memory
"""

import json
import os
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil

from benchmarks.stages import timed
from benchmarks.workload import workload

if TYPE_CHECKING:
    import pandas as pd


def inline(value: object) -> str:
    """A value in TOML."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {inline(own)}" for key, own in value.items()) + "}"
    return f"[{', '.join(map(inline, value))}]" if isinstance(value, list) else json.dumps(value)


def whole_run(folder: Path, model: dict[str, Any]) -> str:
    """`layercap run` on two workers. Shared pages count in every process, so the sum errs high."""
    (folder / "model.toml").write_text("\n".join(f"{key} = {inline(value)}" for key, value in model.items()))
    command = [sys.executable, "-m", "layercap", "run", str(folder / "model.toml"), "--workers", "2"]
    environment = os.environ | {"PREFECT_HOME": str(folder.parent / "prefect")}
    started, peak = time.perf_counter(), 0
    run = psutil.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    while run.poll() is None:
        with suppress(psutil.Error):
            peak = max(
                peak, sum(process.memory_info().rss for process in (run, *run.children(recursive=True)))
            )
        time.sleep(0.1)
    if run.returncode:
        sys.exit(f"The run failed: {' '.join(command)}")
    return f"{peak / 1e9:.2f} GB, {time.perf_counter() - started:.0f} s"


def event_table(events: int) -> "pd.DataFrame":
    """Five events a year over ten lines, with secondary uncertainty."""
    import pandas as pd

    random = np.random.default_rng(1)
    loss = np.repeat(random.lognormal(0, 1.5, events), 10) * random.uniform(0.2, 1, 10 * events)
    rate = random.lognormal(0, 1, events)
    return pd.DataFrame(
        {
            "event": np.repeat(np.arange(events), 10),
            "rate": np.repeat(5 * rate / rate.sum(), 10),
            "line": pd.Categorical.from_codes(
                np.tile(np.arange(10), events), [f"line{k}" for k in range(10)]
            ),
            "loss": loss.round(6),
            "sd": (loss / 2).round(6),
            "maximum": (10 * loss).round(6),
        }
    )


def table_length(model: dict[str, Any]) -> None:
    """Two lengths of run tell the time per year from the time to prepare the table."""
    from layercap.flows.cluster import open_pool

    tables = {events: {"events.csv": event_table(events)} for events in (500, 500_000)}
    with open_pool(2) as pool:
        timed(workload(), pool, years=100_000)
        rounds = [
            [
                [timed(model, pool, files, years=n * 2**20).seconds for files in tables.values()]
                for n in (1, 5)
            ]
            for _ in range(3)
        ]
    short_run, long_run = np.median(rounds, axis=0)
    few, many = long_run - short_run
    print(f"Each further year: 500,000 events take {many / few:.2f} times as long as 500")
    print(f"A run of 1,048,576 years: {short_run[1]:.1f} s against {short_run[0]:.1f} s")


def main() -> None:
    stormy = workload()
    stormy["catastrophes"].append({"name": "storm", "file": "events.csv"})
    with TemporaryDirectory() as scratch:
        long, wide = Path(scratch, "long"), Path(scratch, "wide")
        long.mkdir()
        wide.mkdir()
        model = workload() | {"simulation": {"years": 100_000_000, "keep_years": 0}}
        print(f"100,000,000 years: {whole_run(long, model)}")
        event_table(500_000).to_csv(wide / "events.csv", index=False)
        print(f"500,000 events over 10 lines, 1,000,000 years, all kept: {whole_run(wide, stormy)}")
    table_length(stormy)


if __name__ == "__main__":
    main()
