"""Judging where electrodes lie on a torso."""

from dataclasses import replace
from pathlib import Path

from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.torso.standard_sites import Breast, Limbs
from leadshift.sensitivity.placement import check
from leadshift.workbench.messages import warn
from leadshift.workbench.reports import placement as report
from leadshift.workbench.storage.outputs import guard_output, optional_folder
from leadshift.workbench.storage.points import open_electrodes, open_landmarks
from leadshift.workbench.storage.runs import Map, open_map
from leadshift.workbench.storage.torsos import open_torso


def check_placement(
    torso: Path | str,
    electrodes: Electrodes | Path | str,
    *,
    run: Map | None = None,
    rule: str = "pattern",
    threshold: float | None = None,
    limbs: Limbs = "standard",
    breast: Breast = "on",
    landmarks: Electrodes | Path | str | None = None,
    camera_mm: float = 5.0,
    unit: str = "mm",
    axes: str = "LPS",
    output: Path | str | None = None,
) -> check.PlacementCheck:
    """Say which electrodes are off their standard sites, and by how much.

    Parameters
    ----------
    torso : path
        The surface of a torso or a whole body, or an image as `place` takes.
    electrodes : Electrodes or path
        Where the electrodes were measured to be.
    run : Run, BodyMap or path, optional
        A beat, for the error in µV to expect of each electrode.
    rule : str
        "pattern", "height" (van Dam's), "distance" or "angle".
    threshold : float, optional
        The rule's threshold: a probability, mm or degrees.
    limbs : "standard" or "mason-likar"
        Where the limb electrodes belong.
    breast : "on" or "under"
        Whether V3-V6 belong on the breast, at their usual level, or in the fold under it.
    landmarks : Electrodes or path, optional
        Any of sternal_notch, xiphoid, shoulders and crotch. They narrow the level of the ribs.
    camera_mm : float
        The standard deviation of each measured coordinate.
    unit : str
        The unit of length of the input files: mm, cm, m or in.
    axes : str
        Where the input files' +x, +y and +z point, as LPS or RAS.
    output : path, optional
        A folder for the report, its figures and tables.

    Returns
    -------
    result
        `misplaced`, a list of names; `findings`, each with `up_mm`, `left_mm`, `probability` and
        `expected_error_uv`; `not_measured`, the names that get no verdict; `notes`.

    Examples
    --------
    >>> names = ls.check_placement("patient/torso.ply", "patient/electrodes.csv").misplaced
    """
    guard_output(output, torso, electrodes, run, landmarks)
    with optional_folder(output, "check-placement") as folder:
        given = open_torso(torso, unit, axes, open_landmarks(landmarks, unit, axes))
        result = check.check_placement(
            given.skin,
            open_electrodes(electrodes, unit, axes),
            rule=rule,
            threshold=threshold,
            limbs=limbs,
            breast=breast,
            landmarks=given.landmarks,
            camera_mm=camera_mm,
            run=None if run is None else open_map(run),
        )
        result = replace(result, notes=(*given.notes, *result.notes))
        if folder:
            name = "Electrodes" if isinstance(electrodes, Electrodes) else Path(electrodes).name
            report.write(folder, result, f"{name} on {Path(torso).name}")
    warn(*result.notes)
    return result
