"""The options of a scan, which `scan` and `assess` share."""

from pathlib import Path
from typing import Annotated

import typer

Intrinsics = Annotated[
    str | None,
    typer.Option(
        "--intrinsics",
        "--camera",
        metavar="FX,FY,CX,CY",
        help="In pixels; or a camera file; or kinect-v1, kinect-v2 or azure. By default, the "
        "camera file beside each frame.",
    ),
]
Colour = Annotated[
    list[Path] | None,
    typer.Option(
        "--colour",
        "--color",
        metavar="IMAGE",
        help="The colour image registered to the first frame. Repeat it for each frame.",
    ),
]
Girth = Annotated[
    float | None,
    typer.Option("--girth", metavar="MM", help="The chest's girth by tape, at V2's level."),
]
PickedElectrodes = Annotated[
    Path | None,
    typer.Option(metavar="CSV", help="Picked points (name,x,y,z) or pixels (name,u,v)."),
]
PickedLandmarks = Annotated[
    Path | None,
    typer.Option(metavar="CSV", help="Likewise: shoulders, crotch, sternal_notch, xiphoid."),
]
ScanUnit = Annotated[
    str | None, typer.Option(help="The input's unit: mm, cm, m or in. By default, it is found.")
]
DepthScale = Annotated[
    float | None,
    typer.Option(
        metavar="SCALE",
        help="The mm in one count of depth (0.25), or the counts in a metre (4000). By "
        "default, the camera file's, or else 1 mm.",
    ),
]
ScanAxes = Annotated[
    str | None,
    typer.Option(
        help="Where the input's +x, +y and +z point; LIP for an upright frame. By default, "
        "they are found."
    ),
]
Mirrored = Annotated[
    bool, typer.Option("--mirrored", help="The frames are mirror images, as a Kinect v2's are.")
]
Poses = Annotated[bool, typer.Option(help="Use the poses in the camera files.")]
