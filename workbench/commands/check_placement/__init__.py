"""Judging where electrodes lie on a torso."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from leadshift.common.messages import warn
from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.storage.outputs import guard_output, optional_folder

if TYPE_CHECKING:
    from leadshift.acquisition.body_map import BodyMap
    from leadshift.geometry.electrodes import Electrodes
    from leadshift.sensitivity.placement.check import PlacementCheck
    from leadshift.workbench.storage.runs import Run


@call
def check_placement(
    torso: options.Torso,
    electrodes: Annotated[
        "Electrodes | Path | str",
        Argument(
            "Where they were measured to be: name,x,y,z, in the torso's unit and axes.", "CSV"
        ),
    ],
    *,
    output: options.ReportFolder = None,
    run: Annotated[
        "Run | BodyMap | Path | str | None",
        Option("A beat, for the error in µV to expect of each electrode.", "MAP"),
    ] = None,
    rule: Annotated[
        str, Option("pattern; height (van Dam's); distance; angle.", "NAME")
    ] = "pattern",
    threshold: Annotated[
        float | None, Option("The rule's threshold: a probability, mm or degrees.")
    ] = None,
    limbs: options.LimbSites = None,
    breast: options.BreastSites = None,
    landmarks: options.LandmarkTable = None,
    sex: options.PersonsSex = None,
    patient: options.PatientLabel = None,
    camera_mm: Annotated[
        float, Option("The standard deviation of each measured coordinate.")
    ] = 5.0,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
) -> "PlacementCheck":
    """Say which electrodes are off their standard sites, and by how much.

    Where that cannot be told, the verdict is undecided, and names the measurement that is lacking.

    Returns
    -------
    result
        `misplaced`, the names that are likelier so than not; `undecided`, those whose answer
        cannot be relied on; `findings`, each with `decided`, `up_mm`, `left_mm`, `probability` and
        `expected_error_uv`; `not_measured`, the names that get no verdict; `notes`.

    Examples
    --------
    >>> names = ls.check_placement("patient/torso.ply", "patient/electrodes.csv").misplaced
    """
    from leadshift.sensitivity.placement import check
    from leadshift.workbench.bodies import open_skin
    from leadshift.workbench.storage.positions import open_positions
    from leadshift.workbench.storage.runs import open_map

    from . import report

    guard_output(output, torso, electrodes, run, landmarks)
    with optional_folder(output, "check-placement") as folder:
        body = open_skin(torso, landmarks, unit, axes)
        result = check.check_placement(
            body.skin,
            open_positions(electrodes, body, unit, axes),
            rule=rule,
            threshold=threshold,
            limbs=limbs or body.limbs,
            breast=breast or body.breast,
            landmarks=body.landmarks,
            sex=sex or body.sex,
            camera_mm=camera_mm,
            run=None if run is None else open_map(run),
        )
        result = replace(result, notes=(*body.notes, *result.notes), bones=body.bones)
        if folder:
            name = Path(electrodes).name if isinstance(electrodes, PathLike | str) else "Electrodes"
            place = Path(torso).name if isinstance(torso, PathLike | str) else "a body in memory"
            report.write(folder, result, f"{patient or 'Unnamed patient'}: {name} on {place}")
    warn(*result.notes)
    return result
