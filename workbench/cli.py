"""The command line, made from the calls' own declarations."""

import atexit
import gc
import importlib
import inspect
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, ForwardRef, NoReturn, get_args

import typer
from typer.core import TyperGroup

from leadshift.common.allocation import collect_garbage_seldom
from leadshift.common.errors import LeadshiftError
from leadshift.common.interrupts import stops_as_interrupts
from leadshift.common.messages import say_written, showing_messages

from .calls import COMMAND_WORDS, EMPTY, Argument, Option, declared_parameters

# Every command, under what it is for. Each has a room of its name in commands/.
GROUPS = {
    "Study a patient's sensitivity to electrode placement": (
        *("run", "assess", "scan", "personalise", "displace", "correct", "report"),
        *("serial", "fit", "compare", "convergence"),
    ),
    "Validate a detection threshold": ("thresholds", "check-placement", "place", "check-ecg"),
    "Run sweeps, here or on a cluster": ("sweep", "init"),
    "Repeat the methods of papers": ("best-lead", "layout", "classify", "infarct"),
    "Tools": ("sample", "mesh", "replay", "doctor"),
}
_SHARED_BY_RANKS = ("run", "convergence", "sample", "replay")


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
        command = _command(name)
        # Without a short help of its own, the list of commands would cut each line short.
        text = command.__doc__ or ""
        app.command(name, short_help=text.partition("\n\n")[0])(command)
    app.callback()(_options)
    return app


def main() -> None:
    if os.name != "posix":
        _fail("leadshift needs Linux or macOS. On Windows, install it in WSL.", 1)
    collect_garbage_seldom()
    atexit.register(_skip_freeing)
    stops: list[int] = []
    try:
        with stops_as_interrupts() as stops, showing_messages():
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


def _command(name: str) -> Callable[..., None]:
    """A function for Typer, which hands its options to the call and prints the result."""
    identifier = name.replace("-", "_")
    room = importlib.import_module(f"{__package__}.commands.{identifier}")
    call = getattr(room, identifier)
    declared = {one.name: (one, option) for one, option in declared_parameters(call)}

    def command(json: bool, **typed: Any) -> None:
        given = {
            key: parse(value) if (parse := declared[key][1].parse) else value
            for key, value in typed.items()
            if value is not None
        }
        token = COMMAND_WORDS.set([name, *_words(declared, typed)])
        try:
            result = call(**given)
        finally:
            COMMAND_WORDS.reset(token)
        if name in _SHARED_BY_RANKS:
            from .simulation.ranks import IS_ROOT

            if not IS_ROOT:
                return
        _show(room, result, json, given.get("output"))

    as_json = inspect.Parameter("json", inspect.Parameter.KEYWORD_ONLY, annotation=bool)
    options = [
        *declared.values(),
        (as_json, Option("Print only JSON on stdout.", default=False)),
    ]
    parameters = [_for_typer(one, option) for one, option in options]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    command.__doc__ = inspect.cleandoc(call.__wrapped__.__doc__).partition("\n\nReturns\n")[0]
    return command


def _words(
    declared: dict[str, tuple[inspect.Parameter, Option]], typed: dict[str, Any]
) -> Iterator[str | Path]:
    """What was typed, less what is the default in any case."""
    for key, (one, option) in declared.items():
        value, flag = typed[key], (*option.flags, f"--{key.replace('_', '-')}")[0]
        if value is None or value == (option.default if one.default is EMPTY else one.default):
            continue
        if isinstance(value, bool):
            yield flag if value else f"--no-{flag[2:]}"
            continue
        for item in value if isinstance(value, list) else [value]:
            yield from [] if isinstance(option, Argument) else [flag]
            yield item if isinstance(item, Path) else str(item)


def _for_typer(one: inspect.Parameter, option: Option) -> inspect.Parameter:
    # Only types that are slow to import are quoted, and a path stands for each of them.
    is_path = isinstance(one.annotation, ForwardRef) or Path in get_args(one.annotation)
    kind = option.typed or (Path if is_path else one.annotation)
    default = option.default if one.default is EMPTY else one.default
    default = None if default == () else default
    shown: dict[str, Any] = {
        "help": option.help,
        "metavar": option.metavar,
        "case_sensitive": False,
    }
    if isinstance(option, Argument):
        declaration = typer.Argument(**shown)
    else:
        # A switch that is off by default needs no --no-... beside it.
        switch = [f"--{one.name.replace('_', '-')}"] if default is False else []
        declaration = typer.Option(*(option.flags or switch), **shown)
    return one.replace(
        kind=one.KEYWORD_ONLY, default=default, annotation=Annotated[kind, declaration]
    )


def _show(room: ModuleType, result: Any, as_json: bool, output: Path | None) -> None:
    """Print a result through the room's report; see commands/__init__.py."""
    from leadshift.common.json_text import json_text

    from .pages.terminal import print_sections

    is_folder = hasattr(room, "__path__")
    report = importlib.import_module(f"{room.__name__}.report") if is_folder else room
    if as_json:
        print(json_text(report.to_json(result)))
    elif hasattr(report, "sections"):
        has_page = output is not None and Path(output, "report.html").is_file()
        print_sections([one for one in report.sections(result) if not (one.folded and has_page)])
    if hasattr(report, "conclude"):
        report.conclude(result, output)
    else:
        say_written(output)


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
    from .commands.doctor.parts import missing_part

    if isinstance(error, MemoryError):
        return "Out of memory. Use a coarser mesh, fewer frames or a larger machine."
    return missing_part(error) or (str(error) if isinstance(error, OSError) else None)


def _skip_freeing() -> None:
    """Python would spend half a second on freeing its modules, just before the system does so.

    `os._exit` would skip that too, but also MPI's own ending.
    """
    gc.freeze()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # where nanobind would list what is left as leaks


def _fail(message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr)
    sys.exit(status)
