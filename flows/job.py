"""What is to be run, read and checked before Prefect is imported or anything is written."""

from dataclasses import dataclass, replace

from layercap.flows.recomputing import changed_versions
from layercap.schemas.errors import InputError, Problems, refusal
from layercap.schemas.quarter import Quarter
from layercap.tasks.evaluation import preflight
from layercap.tasks.load.inputs import Inputs
from layercap.tasks.load.project import Project
from layercap.tasks.load.record import stored_project
from layercap.warehouse.history import find_run
from layercap.warehouse.workspace import Workspace

# A century of quarters. A longer range is a slip of the finger.
_LONGEST_RANGE = 400
_SHAPING_RESULTS = ("layercap", "numpy", "scipy")


@dataclass(frozen=True, eq=False)
class Job:
    """One valuation that is known to be able to start."""

    project: Project
    inputs: Inputs
    workspace: Workspace
    # The failed run that this continues.
    resumes: str | None = None

    @classmethod
    def checked(cls, project: Project, workspace: Workspace, resumes: str | None = None) -> "Job":
        return cls(project, preflight(project)[0], workspace, resumes)

    @property
    def title(self) -> str:
        what_if = " (what-if)" if self.project.overrides else ""
        return f"{self.inputs.model.name} {self.inputs.valuation}{what_if}"


def jobs_for(project: Project, valuations: str | None, workspace: Workspace) -> list[Job]:
    """A job for one quarter, or for each of a range. If any is wrong, none starts."""
    if valuations is None:
        return [Job.checked(project, workspace)]
    problems = Problems()
    jobs = []
    for quarter in quarters_in(valuations):
        with problems.gather():
            jobs.append(Job.checked(replace(project, valuation=str(quarter)), workspace))
    problems.raise_any()
    return jobs


def quarters_in(text: str) -> list[Quarter]:
    """`2007Q4`, or every quarter of `2006Q1..2007Q4`."""
    start, dots, end = text.partition("..")
    try:
        first, last = Quarter.parse(start), Quarter.parse(end if dots else start)
    except ValueError as error:
        raise refusal("--valuation", "", str(error), "A range is like 2006Q1..2007Q4.") from None
    if not 0 <= last - first < _LONGEST_RANGE:
        cause = f"{text} runs backwards, or over more than {_LONGEST_RANGE} quarters."
        raise refusal("--valuation", "", cause, "Put the earlier quarter first, and check the years.")
    return [first.shifted(step) for step in range(last - first + 1)]


def job_resuming(workspace: Workspace, name: str) -> Job:
    """A job that finishes a failed run, from the inputs stored in its file."""
    run = find_run(workspace, name, completed=False)
    if run.completed:
        raise already_completed(run.run_id)
    changed = [words for name, words in changed_versions(run).items() if name in _SHAPING_RESULTS]
    if changed:
        raise refusal(
            run.run_id, "", f"{', '.join(changed)}, so its stages might not agree.", "Start a new run."
        )
    return Job.checked(stored_project(run.tables), workspace, run.run_id)


def already_completed(run_id: str) -> InputError:
    return refusal(run_id, "", "this run has completed.", "Only a failed run can be resumed.")
