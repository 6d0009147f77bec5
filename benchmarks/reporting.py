"""CPU time to write the example's report, beside the time to value it in one process."""

import importlib
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from tests.tasks.report.subjects import EXAMPLE, awkward, example, tables_of


def seconds(work: Callable[[], object]) -> float:
    started = time.process_time()
    work()
    return time.process_time() - started


def main() -> None:
    subjects = {
        "the example, with a change and a short stress study": example(),
        "100 lines": awkward("hundred"),
    }
    valuing = seconds(lambda: tables_of(EXAMPLE))
    times = {
        "importing matplotlib and the report": seconds(
            lambda: importlib.import_module("layercap.tasks.report.stage")
        )
    }
    from layercap.tasks.report.stage import write_reports

    with tempfile.TemporaryDirectory() as folder:
        for name, subject in subjects.items():
            times[name] = min(seconds(partial(write_reports, subject, Path(folder))) for _ in range(3))
    print(f"{valuing:5.2f} s  valuing the example")
    for name, taken in times.items():
        print(f"{taken:5.2f} s  {taken / valuing:4.0%}  {name}")


if __name__ == "__main__":
    main()
