"""From a depth-camera scan to a patient's folder."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypedDict, Unpack

from leadshift.geometry.choices import Limbs
from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output, output_folder, require_ours

if TYPE_CHECKING:
    from .patient import ScannedPatient


type Paths = Path | str | Iterable[Path | str]


class ScanOptions(TypedDict, total=False):
    """How to read a scan, which `assess` takes too."""

    intrinsics: Annotated[
        str | None,
        Option(
            "In pixels; or a camera file; or kinect-v1, kinect-v2 or azure. By default, the camera "
            "file beside each frame.",
            "FX,FY,CX,CY",
            flags=("--intrinsics", "--camera"),
            default=None,
        ),
    ]
    colour: Annotated[
        Paths,
        Option(
            "The colour image registered to each frame, in their order.",
            "IMAGE",
            flags=("--colour", "--color"),
            typed=list[Path],
            default=(),
        ),
    ]
    girth_mm: options.Girth
    electrodes: Annotated[
        Path | str | None,
        Option("Picked points (name,x,y,z) or pixels (name,u,v).", "CSV", default=None),
    ]
    landmarks: Annotated[
        Path | str | None,
        Option(
            "Picked likewise: sternal_notch, which overrides a sticker there; fourth_space, "
            "xiphoid, shoulders and crotch.",
            "CSV",
            default=None,
        ),
    ]
    limbs: Annotated[Limbs, Option("Where the limb electrodes belong.", default="standard")]
    unit: Annotated[
        str | None,
        Option("The scan's unit: mm, cm, m or in. By default, it is found.", default=None),
    ]
    depth_scale: Annotated[
        float | None,
        Option(
            "The mm in one count of depth, as 0.25; or the counts in a metre, as 4000; or the "
            "metres in a count, as 0.00025. By default, the camera file's, or else 1 mm.",
            "SCALE",
            default=None,
        ),
    ]
    axes: Annotated[
        str | None,
        Option(
            "Where the scan's +x, +y and +z point; LIP for an upright frame. By default, they are "
            "found.",
            default=None,
        ),
    ]
    mirrored: Annotated[
        bool, Option("The frames are mirror images, as a Kinect v2's are.", default=False)
    ]
    poses: Annotated[bool, Option("Use the poses in the camera files.", default=True)]


@call
def scan(
    inputs: Annotated[
        Paths,
        Argument(
            "Depth frames (16-bit PNG or .npy) or their folder, a point cloud, or a mesh.",
            "INPUT",
            typed=list[Path],
        ),
    ],
    output: Annotated[
        Path | str,
        output_option("A folder for torso.ply, electrodes.csv, patient.toml and fit.png."),
    ],
    *,
    sex: options.PersonsSex = None,
    **given: Unpack[ScanOptions],
) -> "ScannedPatient":
    """Turn a depth-camera scan into a patient's torso and electrodes, ready to run.

    Returns
    -------
    (pyvista.PolyData, Electrodes)
        In mm and LPS. The pair also has `not_found`, the electrodes that were not seen, its
        `body`, and `notes`.

    Examples
    --------
    >>> torso, electrodes = ls.scan("depth.png", "patient", intrinsics="kinect-v1")
    """
    from . import report
    from .patient import scan_patient

    paths = as_paths(inputs)
    require_ours(Path(output), "scan")
    guard_output(output, *paths, *files_among(given))
    patient = scan_patient(paths, sex, given)
    with output_folder(Path(output), "scan") as folder:
        report.write(folder, patient)
    return patient


def as_paths(given: Paths) -> list[Path]:
    return [Path(given)] if isinstance(given, Path | str) else list(map(Path, given))


def files_among(given: ScanOptions) -> list[Path | str | None]:
    """The options that may name a file."""
    return [
        *as_paths(given["colour"]),
        given["intrinsics"],
        given["electrodes"],
        given["landmarks"],
    ]
