"""The command line: its commands, and what a failure looks like."""

import io
import sys
import traceback
from importlib.metadata import version
from typing import Annotated

import typer

from layercap.commands.allocate import allocate
from layercap.commands.backtest import backtest
from layercap.commands.cat import cat
from layercap.commands.check import check
from layercap.commands.compare import compare
from layercap.commands.demo import demo
from layercap.commands.init import init
from layercap.commands.replay import replay
from layercap.commands.report import report
from layercap.commands.reserve import reserve
from layercap.commands.run import run
from layercap.commands.runs import runs
from layercap.commands.scenarios import scenarios
from layercap.commands.serve import serve
from layercap.commands.sql import sql
from layercap.commands.stress import stress
from layercap.output import say
from layercap.schemas.errors import InputError

app = typer.Typer(
    help="Economic capital for property-casualty insurers. Add --debug to any command to see a traceback.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

# In the order that `--help` lists them: running, reading the results, and tools for a single file.
for command in (
    *(demo, init, check, run, serve),
    *(sql, runs, report, compare, stress, replay, scenarios),
    *(reserve, backtest, cat, allocate),
):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"layercap {version('layercap')}")
        raise typer.Exit


@app.callback()
def options(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exit 2 on bad input and 1 on any other failure."""
    debug = "--debug" in sys.argv
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the console's code page lacks must not stop the results from printing.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app([argument for argument in sys.argv[1:] if argument != "--debug"], prog_name="layercap")
    except Exception as error:
        if debug:
            traceback.print_exc()
        bad_input = isinstance(error, InputError)
        say(str(error) if bad_input else f"Failed: {error or type(error).__name__}")
        sys.exit(2 if bad_input else 1)
