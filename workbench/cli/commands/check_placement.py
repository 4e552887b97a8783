"""leadshift check-placement"""

from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json

from .place import LimbSites


def register(app: typer.Typer) -> None:
    app.command("check-placement")(check_placement)


def check_placement(
    torso: Annotated[Path, typer.Argument(metavar="TORSO", help="The surface of a torso or body.")],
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
    limbs: LimbSites = "standard",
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
    from leadshift.geometry.io.electrodes import read_electrodes
    from leadshift.geometry.io.surfaces import read_surface
    from leadshift.geometry.torso.frame import Landmarks
    from leadshift.sensitivity.placement import check
    from leadshift.workbench.reports import placement as report
    from leadshift.workbench.reports.pages import print_sections
    from leadshift.workbench.storage.outputs import output_folder
    from leadshift.workbench.storage.runs import open_map

    marks = Landmarks.named(read_electrodes(landmarks, unit, axes)) if landmarks else None
    with output_folder(output, "check-placement") if output else nullcontext() as folder:
        result = check.check_placement(
            read_surface(torso, unit, axes),
            read_electrodes(electrodes, unit, axes),
            rule=rule,
            threshold=threshold,
            limbs=limbs,
            landmarks=marks,
            camera_mm=camera_mm,
            run=open_map(run) if run else None,
        )
        if folder:
            report.write_placement(folder, result, f"{electrodes.name} on {torso.name}")
    for note in result.notes:
        say(note)
    if json:
        print_json(report.placement_json(result))
    else:
        print_sections(report.placement_sections(result))
    if output:
        say(f"Wrote {output / 'report.html'}")
