"""The command line. Commands import their work when called, so that --help stays quick."""

import importlib
import os
import sys
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

from leadshift.common.errors import LeadshiftError
from leadshift.common.interrupts import stops_as_interrupts
from leadshift.workbench.messages import logger

# Every command, under what a user wants to do. Each has a module of its name in commands/.
GROUPS = {
    "Simulate a heartbeat": ("init", "run", "mesh", "sweep", "replay"),
    "Study a patient": ("assess", "sample"),
    "Take the steps of assess one by one": (
        "scan",
        "place",
        "check-placement",
        "personalise",
        "correct",
    ),
    "See what moving electrodes does": ("displace", "report", "best-lead", "thresholds"),
    "Examine a recording": ("check-ecg", "layout", "classify", "infarct"),
    "Check the model and this machine": ("compare", "convergence", "doctor"),
}
_OTHER_SPELLINGS = {"personalise": "personalize"}


class _GroupedHelp(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for title, names in GROUPS.items():
            with formatter.section(title):
                formatter.write_dl(
                    [(name.ljust(width), self.commands[name].short_help) for name in names]
                )


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_GroupedHelp,
        help="What moving an ECG electrode does to the ECG of a given body.",
        epilog="To begin: leadshift run quick -o out",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    for name in (name for names in GROUPS.values() for name in names):
        identifier = name.replace("-", "_")
        command = getattr(importlib.import_module(f"{__name__}.commands.{identifier}"), identifier)
        # Without a short help of its own, the list of commands would cut each line short.
        app.command(name, short_help=command.__doc__.partition("\n\n")[0])(command)
        if name in _OTHER_SPELLINGS:
            app.command(_OTHER_SPELLINGS[name], hidden=True)(command)
    app.callback()(_options)
    return app


def main() -> None:
    if os.name != "posix":
        _fail("leadshift needs Linux or macOS. On Windows, install it in WSL.", 1)
    logger.propagate = False  # a library that sets up the root logger must not reword messages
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
    finally:
        logger.propagate = True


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
    from leadshift.workbench.tasks.doctor import missing_part

    if isinstance(error, MemoryError):
        return "Out of memory. Use a coarser mesh, fewer frames or a larger machine."
    return missing_part(error) or (str(error) if isinstance(error, OSError) else None)


def _fail(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)
