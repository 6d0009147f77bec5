from pathlib import Path
from typing import Annotated

import typer

from layercap.options import WorkersOption
from layercap.output import Format, FormatOption, say
from layercap.schemas.errors import refusal

_QUARTERS = ("2006Q4", "2007Q4")


def demo(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write the example.")] = Path(
        "demo"
    ),
    years: Annotated[int | None, typer.Option(metavar="N", help="Years to simulate.")] = None,
    workers: WorkersOption = None,
    output: FormatOption = Format.table,
) -> None:
    """Write the example project, and run it for 2006Q4 and 2007Q4."""
    from layercap.commands.run import run_and_print
    from layercap.flows.job import Job
    from layercap.tasks.load.project import Project
    from layercap.warehouse.workspace import Workspace

    model = folder / "model.toml"
    write_example(folder)
    workspace = Workspace.for_model(model)
    jobs = [
        Job.checked(Project.at(model, valuation=quarter, years=years), workspace) for quarter in _QUARTERS
    ]
    run_and_print(jobs, workers, None, output)


def write_example(folder: Path) -> None:
    """Add the example's files to the folder. A file that is there already is the user's, and stays."""
    from importlib.resources import files

    try:
        folder.mkdir(parents=True, exist_ok=True)
        for source in (files("layercap") / "example").iterdir():
            target = folder / source.name
            if not source.is_file():
                continue
            if not target.exists():
                target.write_bytes(source.read_bytes())
            elif target.read_bytes() != source.read_bytes():
                say(f"Keeping your {target}, which differs from the example's.")
    except OSError as error:
        cause = f"the example cannot be written here ({error.strerror})."
        raise refusal(str(folder), "", cause, "Name another folder.") from None
