"""leadshift scan"""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadshift.workbench import messages
from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json, print_table

from .place import LimbSites

if TYPE_CHECKING:
    from leadshift.acquisition.scan.pipeline import Scan


def register(app: typer.Typer) -> None:
    app.command()(scan)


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
    girth: Annotated[
        float | None, typer.Option(metavar="MM", help="The chest's girth by tape, at V2's level.")
    ] = None,
    electrodes: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Picked points (name,x,y,z) or pixels (name,u,v)."),
    ] = None,
    landmarks: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Likewise: shoulders, crotch, sternal_notch, xiphoid."),
    ] = None,
    limbs: LimbSites = "standard",
    unit: Annotated[
        str | None, typer.Option(help="The input's unit: mm, cm, m or in. By default, it is found.")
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
    from leadshift.acquisition.scan import pipeline
    from leadshift.acquisition.scan.capture import Source
    from leadshift.workbench.reports.scan import scan_summary, write_patient
    from leadshift.workbench.storage.outputs import require_ours

    require_ours(output, "scan")
    with ExitStack() as stack:
        many = len(inputs) > 3 or inputs[0].is_dir()
        result = pipeline.scan(
            Source(inputs, intrinsics, colour or (), unit, mirrored, poses),
            axes=axes,
            girth_mm=girth,
            electrodes=electrodes,
            landmarks=landmarks,
            limbs=limbs,
            report=stack.enter_context(messages.progress("Scanning")) if many else lambda _: None,
        )
    write_patient(output, result)
    for note in result.notes:
        say(note)
    if json:
        print_json(scan_summary(result))
    else:
        _print(result, output)


def _print(result: "Scan", output: Path) -> None:
    from shlex import quote

    chest, seen = result.standard.chest, result.seen_shares()
    print(
        f"Chest circumference {chest.girth_mm:.0f} mm, breadth {chest.breadth_mm:.0f} mm, depth "
        f"{chest.depth_mm:.0f} mm. Residual {result.residual_mm:.1f} mm RMS."
    )
    sides = (f"{side} {seen[f'chest_{side}']:.0%}" for side in ("front", "left", "right", "back"))
    print(f"Seen: {seen['torso']:.0%} of the torso; of the chest, {', '.join(sides)}.")
    rows = []
    sites = result.electrodes
    for name, point, source in zip(sites.names, sites.points, result.sources, strict=True):
        if source == "standard":
            source = f"standard site: {'not visible' if name in result.hidden else 'none found'}"
        rows.append([name, *(f"{mm:.0f}" for mm in point), source])
    print_table(["Electrode", "x", "y", "z", "From"], rows)
    print(f"Look at {output / 'fit.png'}. Then:")
    print(f"  leadshift run {quote(str(output / 'patient.toml'))} -o {quote(str(output / 'run'))}")
