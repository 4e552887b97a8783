"""leadshift place"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json, print_table

if TYPE_CHECKING:
    from leadshift.geometry.torso.standard_sites import Placement

LimbSites = Annotated[
    Literal["standard", "mason-likar"],
    typer.Option(case_sensitive=False, help="Where the limb electrodes go."),
]


def register(app: typer.Typer) -> None:
    app.command()(place)


def place(
    torso: Annotated[Path, typer.Argument(metavar="TORSO", help="The surface of a torso or body.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write name,x,y,z.")
    ] = None,
    limbs: LimbSites = "standard",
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
    from leadshift.common.errors import InputError
    from leadshift.geometry.io.electrodes import read_electrodes, write_electrodes
    from leadshift.geometry.io.surfaces import read_surface
    from leadshift.geometry.torso.frame import Landmarks
    from leadshift.geometry.torso.standard_sites import place_on_mended

    if output and output.resolve() in [path.resolve() for path in (torso, landmarks) if path]:
        raise InputError(f"-o would replace the input {output}. Give another name.")
    given = Landmarks.named(read_electrodes(landmarks, unit, axes)) if landmarks else None
    result = place_on_mended(read_surface(torso, unit, axes), limbs, given)
    if output:
        write_electrodes(output, result.electrodes)
    for note in result.notes:
        say(note)
    (_print_json if json else _print_table)(result)


def _print_json(result: "Placement") -> None:
    print_json(
        {
            "electrodes": {
                name: {
                    "point_mm": result.electrodes.points[i],
                    "uncertainty_mm": result.uncertainty_mm[i],
                    "up_sd_mm": result.up_sd_mm[i],
                    "around_sd_mm": result.around_sd_mm[i],
                }
                for i, name in enumerate(result.electrodes.names)
            },
            "chest_circumference_mm": result.chest.girth_mm,
            "torso_height_mm": result.frame.height_mm,
            "reference_point_mm": result.frame.reference,
            "inferred": result.frame.inferred,
            "notes": result.notes,
        }
    )


def _print_table(result: "Placement") -> None:
    sites = zip(
        result.electrodes.names, result.electrodes.points, result.uncertainty_mm, strict=True
    )
    print_table(
        ["Electrode", "x", "y", "z", "Uncertainty"],
        ([name, *(f"{mm:.0f}" for mm in point), f"±{off:.0f}"] for name, point, off in sites),
    )
    print(
        f"In mm and LPS. The torso is {result.frame.height_mm:.0f} mm from shoulders to crotch, "
        f"and {result.chest.girth_mm:.0f} mm round at V2."
    )
