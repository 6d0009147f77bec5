"""The explain stage: a run set against the model's previous valuation."""

import json
import math

from layercap.schemas.errors import InputError
from layercap.schemas.findings import Findings
from layercap.schemas.tables.explain import CHANGES, LINE_CHANGES
from layercap.schemas.tables.reserves import ACTUAL_AGAINST_EXPECTED
from layercap.tasks.explain.emergence import actual_against_expected
from layercap.tasks.explain.hybrid import End
from layercap.tasks.explain.walk import restated, walk
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.record import stored_project
from layercap.tasks.load.stage import load_inputs, undated_surplus_warning
from layercap.tasks.outcome import Outcome, Tables
from layercap.tasks.pool import Pool, Progress, no_progress


def stored_end(run_id: str, tables: Tables, inputs: Inputs | None = None) -> End:
    """A run from its stored tables. Its inputs are read from them again unless they are given."""
    header = tables["runs"].iloc[0]
    versions = {"layercap": header["layercap_version"], **json.loads(header["library_versions"])}
    return End(run_id, inputs or load_inputs(stored_project(tables)), tables, versions)


def explain_run(
    run: End, previous: tuple[str, Tables] | None, pool: Pool, progress: Progress = no_progress
) -> Outcome:
    """`previous` is a run's id and tables. One that cannot be compared draws a warning, not a failure."""
    tables = {table: table.frame() for table in (CHANGES, LINE_CHANGES, ACTUAL_AGAINST_EXPECTED)}
    findings = Findings()

    def add(outcome: Outcome) -> None:
        tables.update(outcome.tables)
        findings.extend(outcome.findings)

    if previous is not None:
        try:
            earlier = restated(stored_end(*previous), run)
            _warn_of_undated_surplus(earlier.inputs, run.inputs, findings)
            add(actual_against_expected(earlier.tables, run.tables))
            add(walk(earlier, run, pool, progress))
        except InputError as error:
            findings.warn(f"The change since run {previous[0]} cannot be analysed. {error.problems[0]}")
    return Outcome(tables, findings)


def _warn_of_undated_surplus(earlier: Inputs, later: Inputs, findings: Findings) -> None:
    before, after = earlier.model.surplus, later.model.surplus
    if before is None or after is None or "surplus" in earlier.dated_keys | later.dated_keys:
        return
    message = undated_surplus_warning(earlier.valuation, later.valuation)
    # Loading may have said so already, and named another quarter that the figure was written for.
    opening = message.partition(str(earlier.valuation))[0]
    said = any(warning.message.startswith(opening) for warning in later.findings.warnings)
    if math.isclose(before, after, rel_tol=1e-12) and not said:
        findings.warn(message)
