"""The command line: its commands, and what a failure looks like."""

import importlib
import pkgutil
import sys
import traceback

import typer

from layercap import commands
from layercap.output import say
from layercap.schemas.errors import InputError

app = typer.Typer(
    help="Economic capital for property-casualty insurers. Add --debug to any command to see a traceback.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def options() -> None:
    pass


for found in pkgutil.iter_modules(commands.__path__):
    module = importlib.import_module(f"layercap.commands.{found.name}")
    if hasattr(module, found.name):
        app.command()(getattr(module, found.name))


def main() -> None:
    """Exit 2 on bad input and 1 on any other failure."""
    debug = "--debug" in sys.argv
    try:
        app([argument for argument in sys.argv[1:] if argument != "--debug"], prog_name="layercap")
    except Exception as error:
        if debug:
            traceback.print_exc()
        bad_input = isinstance(error, InputError)
        say(str(error) if bad_input else f"Failed: {error or type(error).__name__}")
        sys.exit(2 if bad_input else 1)
