"""From a depth-camera scan to a patient's folder."""

from collections.abc import Iterable
from contextlib import nullcontext
from pathlib import Path

import pyvista as pv

from leadshift.acquisition.scan import pipeline
from leadshift.acquisition.scan.capture import Source
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.meshes import to_polydata
from leadshift.geometry.torso.standard_sites import Limbs
from leadshift.workbench.messages import progress, warn
from leadshift.workbench.reports import scan as report
from leadshift.workbench.storage.outputs import guard_output, output_folder, require_ours


class ScannedPatient(tuple[pv.PolyData, Electrodes]):
    """A pair of torso and electrodes, which also knows how they were found."""

    scan: pipeline.Scan

    @property
    def notes(self) -> tuple[str, ...]:
        return self.scan.notes

    @property
    def not_found(self) -> list[str]:
        """The electrodes whose position is only their standard site."""
        return list(self.scan.electrodes.not_measured)


def scan(
    inputs: Path | str | Iterable[Path | str],
    output: Path | str,
    *,
    intrinsics: str | None = None,
    colour: Path | str | Iterable[Path | str] = (),
    girth_mm: float | None = None,
    electrodes: Path | str | None = None,
    landmarks: Path | str | None = None,
    limbs: Limbs = "standard",
    unit: str | None = None,
    depth_scale: float | None = None,
    axes: str | None = None,
    mirrored: bool = False,
    poses: bool = True,
) -> ScannedPatient:
    """Turn a depth-camera scan into a patient's torso and electrodes, ready to run.

    Parameters
    ----------
    inputs : path or list of paths
        Depth frames or their folder, a point cloud, or a mesh.
    output : path
        A folder for torso.ply, electrodes.csv, patient.toml, fit.png and scan.json.
    intrinsics : str, optional
        "FX,FY,CX,CY" in pixels, a camera file, or a model such as "kinect-v1". By default, the
        camera file beside each frame.
    colour : path or list of paths
        The colour image registered to each frame.
    girth_mm : float, optional
        The chest's girth by tape, at the level of V2.
    electrodes : path, optional
        Picked points (name,x,y,z) or pixels (name,u,v).
    landmarks : path, optional
        Likewise: shoulders, crotch, sternal_notch and xiphoid.
    limbs : "standard" or "mason-likar"
        Where the limb electrodes belong.
    unit : str, optional
        The input's unit of length. By default, it is found.
    depth_scale : float, optional
        The mm in one count of depth, as 0.25; or the counts in a metre, as 4000; or the metres in
        a count, as 0.00025. By default, the camera file's, or else 1 mm.
    axes : str, optional
        Where the input's +x, +y and +z point. By default, they are found.
    mirrored : bool
        The frames are mirror images, as a Kinect v2's are.
    poses : bool
        Use the poses in the camera files.

    Returns
    -------
    (pyvista.PolyData, Electrodes)
        In mm and LPS. The pair also has `not_found`, the electrodes that were not seen, and
        `notes`.

    Examples
    --------
    >>> torso, electrodes = ls.scan("depth.png", "patient", intrinsics="kinect-v1")
    """
    paths, colours = _paths(inputs), _paths(colour)
    require_ours(Path(output), "scan")
    guard_output(output, *paths, *colours, intrinsics, electrodes, landmarks)
    is_long = len(paths) > 3 or any(path.is_dir() for path in paths)
    with progress("Scanning") if is_long else nullcontext(lambda _: None) as advance:
        found = pipeline.scan(
            Source(paths, intrinsics, colours, unit, mirrored, poses, depth_scale),
            axes=axes,
            girth_mm=girth_mm,
            electrodes=Path(electrodes) if electrodes else None,
            landmarks=Path(landmarks) if landmarks else None,
            limbs=limbs,
            report=advance,
        )
    with output_folder(Path(output), "scan") as folder:
        report.write(folder, found)
    warn(*found.notes, *found.electrodes.stand_in_notes())
    patient = ScannedPatient((to_polydata(found.torso), found.electrodes))
    patient.scan = found
    return patient


def _paths(given: Path | str | Iterable[Path | str]) -> list[Path]:
    return [Path(given)] if isinstance(given, Path | str) else list(map(Path, given))
