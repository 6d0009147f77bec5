"""Speed against PAL and against bare random draws, and how it scales.

python -m benchmarks.speed PAL_PYTHON
"""

import json
import statistics
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.stages import Timed, timed
from benchmarks.workload import workload

MILLION = 1_000_000
ROUNDS = 5
# PAL samples plainly, so its errors are a few times ours: about 0.4% of capital, and up to 2% of a line.
CAPITAL_AGREES, LINE_AGREES = 0.015, 0.06


def in_pal(python: str) -> dict[str, Any]:
    command = [python, str(Path(__file__).with_name("pal_peer.py")), str(MILLION)]
    found: dict[str, Any] = json.loads(
        subprocess.check_output(command, input=json.dumps(workload()), text=True)
    )
    return found


def bare_draws() -> float:
    """What any plain simulation must draw for a million years, on one core, with nothing done to it."""
    random, chunk = np.random.default_rng(1), 10_000
    started = time.perf_counter()
    for _ in range(MILLION // chunk):
        random.standard_normal((20, chunk))
        random.chisquare(5, chunk)
        random.random(random.poisson(5, (10, chunk)).sum())
        random.standard_normal(random.poisson(2, (2, chunk)).sum())
    return time.perf_counter() - started


def second_core() -> float:
    """What two processes that share nothing get done, over one: the most that a second worker can add."""
    with ProcessPoolExecutor(2) as processes:

        def together(count: int) -> float:
            return max(job.result() for job in [processes.submit(bare_draws) for _ in range(count)])

        return statistics.median(2 * together(1) / together(2) for _ in range(ROUNDS))


def check_agreement(ours: Timed, theirs: dict[str, Any]) -> None:
    capital = ours.tables["capital"]["economic_capital"][0]
    layered = (
        ours.tables["allocations"].query("method == 'percentile_layer'").groupby("line")["capital"].sum()
    )
    gap = max(abs(own / layered[line] - 1) for line, own in theirs["lines"].items())
    print(f"Economic capital: Layercap {capital:,.1f}, PAL {theirs['capital']:,.1f}; lines within {gap:.1%}")
    if abs(theirs["capital"] / capital - 1) > CAPITAL_AGREES or gap > LINE_AGREES:
        sys.exit("Layercap and PAL disagree.")


def main() -> None:
    from layercap.flows.cluster import open_pool

    with open_pool(2) as pool:
        timed(workload(100), pool, years=100_000)
        timed(workload(), pool, years=MILLION)
        rounds = [
            (timed(workload(), pool, years=MILLION), in_pal(sys.argv[1]), bare_draws()) for _ in range(ROUNDS)
        ]
        check_agreement(*rounds[0][:2])
        ours, pal, draws = map(
            statistics.median, zip(*((a.seconds, b["seconds"], c) for a, b, c in rounds), strict=True)
        )
        print(f"A million years: Layercap {ours:.2f} s, PAL {pal:.2f} s, bare draws {draws:.2f} s")
        print("Each round against PAL:", *(f"{b['seconds'] / a.seconds:.1f}" for a, b, _ in rounds))
        peak = rounds[0][1]["peak_bytes"] / 1e9
        print(f"Against PAL: {pal / ours:.1f} times as fast. PAL's peak memory: {peak:.2f} GB")
        for what, lines, years in (("years", 10, 10 * MILLION), ("lines", 100, MILLION)):
            ratio = timed(workload(lines), pool, years=years).seconds / ours
            print(f"Ten times the {what}: {ratio:.1f} times the time")
        two = timed(workload(), pool, years=20 * MILLION).seconds
    with open_pool(1) as pool:
        timed(workload(), pool, years=100_000)
        one = timed(workload(), pool, years=20 * MILLION).seconds
    print(f"20,000,000 years: one worker {one:.1f} s, two {two:.1f} s, {one / two:.2f} times as fast")
    print(f"Against PAL, per million of those years: {20 * pal / two:.1f} times as fast")
    print(f"Bare draws in two processes against one: {second_core():.2f} times as fast")


if __name__ == "__main__":
    main()
