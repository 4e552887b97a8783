"""The command line. Commands import their work when called, so that --help stays quick."""

import importlib
import os
import pkgutil
import sys
from typing import Annotated, NoReturn

import typer

from leadshift.common.errors import LeadshiftError
from leadshift.common.interrupts import stops_as_interrupts

from . import commands


def build_app() -> typer.Typer:
    app = typer.Typer(
        help="What moving an ECG electrode does to the ECG of a given body.",
        epilog="To begin: leadshift run quick -o out",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}").register(app)
    for command in app.registered_commands:  # or the list of commands would cut each line short
        command.short_help = (command.callback.__doc__ or "").partition("\n\n")[0]
    app.callback()(_options)
    return app


def main() -> None:
    if os.name != "posix":
        _fail("leadshift needs Linux or macOS. On Windows, install it in WSL.", 1)
    stops: list[int] = []
    try:
        with stops_as_interrupts() as stops:
            build_app()(prog_name="leadshift")
    except BaseException as error:
        # Compiled libraries turn a KeyboardInterrupt into all kinds of other errors.
        if stops and not (isinstance(error, SystemExit) and not error.code):
            _fail("Interrupted.", 128 + stops[0])
        if isinstance(error, LeadshiftError):
            _fail(f"Error: {error}", error.exit_status)
        if isinstance(error, Exception) and (cause := _cause(error)):
            _fail(f"Error: {cause}", 1)
        raise


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"leadshift {version('leadshift')}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def _cause(error: Exception) -> str | None:
    """What went wrong, unless it is a fault of leadshift's own, which deserves its traceback."""
    from .diagnostics import missing_part

    if isinstance(error, MemoryError):
        return "Out of memory. Use a coarser mesh, fewer frames or a larger machine."
    return missing_part(error) or (str(error) if isinstance(error, OSError) else None)


def _fail(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)
