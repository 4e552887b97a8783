"""leadshift init"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import show


def init(
    config: options.ConfigName = "adult",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="By default a new study.toml."),
    ] = None,
    json: options.Json = False,
) -> None:
    """Write a config that extends CONFIG, with every key explained."""
    show(workbench.init(config=config, output=output), json, lambda file: {"file": file})
