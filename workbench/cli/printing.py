"""How a command ends: the result on stdout, as text or JSON, and where its files went on stderr."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from leadshift.common.json_text import json_text
from leadshift.workbench.messages import say

if TYPE_CHECKING:
    from leadshift.workbench.reports.pages import ReportSection


def show[Result](
    result: Result,
    as_json: bool,
    to_json: Callable[[Result], Any],
    sections: Callable[[Result], Sequence["ReportSection"]] = lambda _: (),
) -> None:
    """Print a result through one of its report's two functions."""
    from leadshift.workbench.reports.terminal import print_sections

    if as_json:
        print(json_text(to_json(result)))
    else:
        print_sections(sections(result))


def say_written(output: Path | None) -> None:
    """Name the file or folder that -o asked for, and the page to open."""
    if output:
        page = output / "report.html"
        say(f"Wrote {output}" + (f". Open {page}" if page.exists() else ""))


@contextmanager
def resumable() -> Iterator[None]:
    """Around a sweep: a stop says that nothing is lost."""
    try:
        yield
    except KeyboardInterrupt:
        say("Finished cases are kept. Repeat the command to go on.")
        raise typer.Exit(130) from None
