"""leadshift scan"""

from pathlib import Path
from shlex import quote
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.workbench.cli import options, scan_options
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
    intrinsics: scan_options.Intrinsics = None,
    colour: scan_options.Colour = None,
    girth_mm: scan_options.Girth = None,
    electrodes: scan_options.PickedElectrodes = None,
    landmarks: scan_options.PickedLandmarks = None,
    limbs: options.LimbSites = "standard",
    unit: scan_options.ScanUnit = None,
    depth_scale: scan_options.DepthScale = None,
    axes: scan_options.ScanAxes = None,
    mirrored: scan_options.Mirrored = False,
    poses: scan_options.Poses = True,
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
