"""leadshift check-placement"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def check_placement(
    torso: Annotated[Path, typer.Argument(metavar="TORSO", help="A body's surface, or an image.")],
    electrodes: Annotated[
        Path, typer.Argument(metavar="CSV", help="name,x,y,z, in the torso's unit and axes.")
    ],
    output: options.ReportFolder = None,
    run: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="A run or a measured map, for the expected error in µV."),
    ] = None,
    rule: Annotated[
        str, typer.Option(metavar="NAME", help="pattern; height (the paper's); distance; angle.")
    ] = "pattern",
    threshold: Annotated[
        float | None, typer.Option(help="The rule's threshold: a probability, mm or degrees.")
    ] = None,
    limbs: options.LimbSites = "standard",
    breast: options.BreastSites = "on",
    landmarks: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="As for `place`. With the sternum's, verdicts are surer."),
    ] = None,
    camera_mm: Annotated[
        float, typer.Option(help="The standard deviation of each measured coordinate.")
    ] = 5.0,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    json: options.Json = False,
) -> None:
    """Say which electrodes are off their standard sites, and by how much."""
    from leadshift.workbench.reports import placement as report

    result = workbench.check_placement(
        torso=torso,
        electrodes=electrodes,
        output=output,
        run=run,
        rule=rule,
        threshold=threshold,
        limbs=limbs,
        breast=breast,
        landmarks=landmarks,
        camera_mm=camera_mm,
        unit=unit,
        axes=axes,
    )
    show(result, json, report.to_json, report.sections)
    say_written(output)
