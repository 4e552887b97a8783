"""leadshift mesh"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def mesh(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .vtu, .msh or .xdmf file.")
    ],
    config: options.ConfigName = "adult",
    settings: options.Set = None,
    json: options.Json = False,
) -> None:
    """Write a config's labelled mesh alone."""
    from leadshift.workbench.reports.summaries import mesh_sections

    show(
        workbench.mesh(output=output, config=config, settings=options.settings_from(settings)),
        json,
        dict,
        mesh_sections,
    )
    say_written(output)
