"""leadshift scan"""

from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import show
from leadshift.workbench.messages import say


def scan(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="Depth frames (16-bit PNG or .npy) or their folder, a point cloud, or a mesh.",
        ),
    ],
    output: options.OutputFolder,
    intrinsics: Annotated[
        str | None,
        typer.Option(
            "--intrinsics",
            "--camera",
            metavar="FX,FY,CX,CY",
            help="In pixels; or a camera file; or kinect-v1, kinect-v2 or azure. By default, the "
            "camera file beside each frame.",
        ),
    ] = None,
    colour: Annotated[
        list[Path] | None,
        typer.Option(
            "--colour",
            "--color",
            metavar="IMAGE",
            help="The colour image registered to the first frame. Repeat it for each frame.",
        ),
    ] = None,
    girth_mm: Annotated[
        float | None,
        typer.Option("--girth", metavar="MM", help="The chest's girth by tape, at V2's level."),
    ] = None,
    electrodes: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Picked points (name,x,y,z) or pixels (name,u,v)."),
    ] = None,
    landmarks: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Likewise: shoulders, crotch, sternal_notch, xiphoid."),
    ] = None,
    limbs: options.LimbSites = "standard",
    unit: Annotated[
        str | None, typer.Option(help="The input's unit: mm, cm, m or in. By default, it is found.")
    ] = None,
    depth_scale: Annotated[
        float | None,
        typer.Option(
            metavar="SCALE",
            help="The mm in one count of depth (0.25), or the counts in a metre (4000). By "
            "default, the camera file's, or else 1 mm.",
        ),
    ] = None,
    axes: Annotated[
        str | None,
        typer.Option(
            help="Where the input's +x, +y and +z point; LIP for an upright frame. By default, "
            "they are found."
        ),
    ] = None,
    mirrored: Annotated[
        bool, typer.Option("--mirrored", help="The frames are mirror images, as a Kinect v2's are.")
    ] = False,
    poses: Annotated[bool, typer.Option(help="Use the poses in the camera files.")] = True,
    json: options.Json = False,
) -> None:
    """Turn a depth-camera scan into a patient's torso and electrodes, ready to run."""
    from leadshift.workbench.reports import scan as report

    result = workbench.scan(
        inputs=inputs,
        output=output,
        intrinsics=intrinsics,
        colour=colour or (),
        girth_mm=girth_mm,
        electrodes=electrodes,
        landmarks=landmarks,
        limbs=limbs,
        unit=unit,
        depth_scale=depth_scale,
        axes=axes,
        mirrored=mirrored,
        poses=poses,
    ).scan
    show(result, json, report.to_json, report.sections)
    say(f"Look at {output / 'fit.png'}. Then:")
    say(f"  leadshift run {quote(str(output / 'patient.toml'))} -o {quote(str(output / 'run'))}")
