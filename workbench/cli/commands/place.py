"""leadshift place"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def place(
    torso: Annotated[
        Path, typer.Argument(metavar="TORSO", help="A body's surface, CT, label map or masks.")
    ],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write name,x,y,z.")
    ] = None,
    limbs: options.LimbSites = "standard",
    breast: options.BreastSites = "on",
    landmarks: Annotated[
        Path | None,
        typer.Option(
            metavar="CSV",
            help="name,x,y,z of any of sternal_notch, xiphoid, shoulders and crotch, in the "
            "torso's unit and axes.",
        ),
    ] = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    json: options.Json = False,
) -> None:
    """Find the standard electrode sites on a torso, each with its uncertainty."""
    from leadshift.workbench.reports import sites as report

    result = workbench.place(
        torso=torso,
        output=output,
        limbs=limbs,
        breast=breast,
        landmarks=landmarks,
        unit=unit,
        axes=axes,
    ).placement
    show(result, json, report.to_json, report.sections)
    say_written(output)
