"""Declaring a public call, so that its parameters are also the options of its command.

A parameter is annotated with an `Option` or an `Argument`, which explains it once for `--help`,
for Python's `help` and for the manual. Options that always come together are the fields of a
TypedDict, which a call takes as `**group: Unpack[Group]`.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, ForwardRef, get_args

from leadshift.common.exchange import restore

EMPTY = inspect.Parameter.empty


@dataclass(frozen=True)
class Option:
    """An option is spelt as its parameter is, unless it has `flags`.

    On the command line, a parameter that can be a path is one, and `typed` names any other type
    that differs from Python's. `parse` then makes the call's value of what was typed. `default` is
    for a parameter that cannot have one of its own.
    """

    help: str
    metavar: str | None = None
    _: KW_ONLY
    flags: tuple[str, ...] = ()
    typed: Any = None
    parse: Callable[[Any], Any] | None = None
    default: Any = EMPTY


class Argument(Option):
    """What the command takes by its position."""


@dataclass(frozen=True)
class Call:
    """What the user asked for, and the paths that it is known to read.

    `chosen` names the arguments that were given. `words` are those of the command, if it was one.
    """

    name: str
    arguments: Mapping[str, Any]
    inputs: list[Path] = field(default_factory=list)
    chosen: Sequence[str] = ()
    words: Sequence[str | Path] = ()


CURRENT_CALL = ContextVar[Call | None]("CURRENT_CALL", default=None)
COMMAND_WORDS = ContextVar[Sequence[str | Path]]("COMMAND_WORDS", default=())


def note_inputs(*paths: Path) -> None:
    """For the record of the call that is under way, if any."""
    if current := CURRENT_CALL.get():
        current.inputs.extend(paths)


def call[**Parameters, Result](
    function: Callable[Parameters, Result],
) -> Callable[Parameters, Result]:
    """Spell out a call's groups of options, and explain its parameters in its docstring."""
    declared = list(declared_parameters(function))
    signature = inspect.signature(function).replace(parameters=[one for one, _ in declared])

    @functools.wraps(function)
    def with_defaults(*arguments: Any, **keywords: Any) -> Result:
        given = signature.bind(*arguments, **keywords)
        restore(given.arguments)  # a result that it names may have been killed while it was stored
        chosen = list(given.arguments)
        given.apply_defaults()
        own = Call(function.__name__, given.arguments, [], chosen, COMMAND_WORDS.get())
        # A call that another makes is a step of that one.
        token = CURRENT_CALL.set(CURRENT_CALL.get() or own)
        try:
            return function(*given.args, **given.kwargs)
        finally:
            CURRENT_CALL.reset(token)

    explained = "".join(
        f"{one.name} : {_type_text(one.annotation)}\n"
        f"{textwrap.indent(textwrap.fill(option.help, 92), '    ')}\n"
        for one, option in declared
    )
    section = f"Parameters\n----------\n{explained}\n" if declared else ""
    text = inspect.getdoc(function) or ""
    with_defaults.__doc__ = text.replace("Returns\n-------", f"{section}Returns\n-------")
    with_defaults.__signature__ = signature  # type: ignore[attr-defined]
    return with_defaults


def declared_parameters(function: Callable[..., Any]) -> Iterator[tuple[inspect.Parameter, Option]]:
    """Each parameter, annotated with its plain type, and its declaration."""
    for one in inspect.signature(inspect.unwrap(function)).parameters.values():
        if one.kind is one.VAR_KEYWORD:
            (group,) = get_args(one.annotation)
            for name, annotation in group.__annotations__.items():
                kind, option = get_args(annotation)
                member = one.replace(name=name, kind=one.KEYWORD_ONLY, default=option.default)
                yield member.replace(annotation=kind), option
        else:
            kind, option = get_args(one.annotation)
            yield one.replace(annotation=kind), option


def _type_text(kind: Any) -> str:
    text = kind.__forward_arg__ if isinstance(kind, ForwardRef) else inspect.formatannotation(kind)
    return text.replace("pathlib.", "").replace("collections.abc.", "")
