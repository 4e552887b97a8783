"""leadshift report"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def report(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder or a measured map.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML page.")],
    json: options.Json = False,
) -> None:
    """Write the interactive report of a measured map, or of a run again."""
    show(workbench.report(source=source, output=output), json, lambda page: {"report": page})
    say_written(output)
