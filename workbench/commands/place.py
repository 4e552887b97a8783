"""Finding the standard electrode sites on a torso."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from leadshift.common.errors import InputError
from leadshift.common.messages import warn
from leadshift.workbench import options
from leadshift.workbench.calls import call
from leadshift.workbench.options import output_option
from leadshift.workbench.pages.blocks import ReportSection, ReportTable
from leadshift.workbench.storage.outputs import guard_output

if TYPE_CHECKING:
    from leadshift.geometry.torso.standard_sites import PlacedElectrodes


@call
def place(
    torso: options.Torso,
    *,
    output: Annotated[
        Path | str | None, output_option("A table of the sites, as name,x,y,z.", "CSV")
    ] = None,
    limbs: options.LimbSites = None,
    breast: options.BreastSites = None,
    landmarks: options.LandmarkTable = None,
    sex: options.PersonsSex = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
) -> "PlacedElectrodes":
    """Find the standard electrode sites on a torso, each with its uncertainty.

    Returns
    -------
    Electrodes
        In mm and LPS. It also has `uncertainty_mm`, an RMS distance for each site, and `notes`.

    Examples
    --------
    >>> v2_mm = ls.place("out/skin.vtp")["V2"]
    """
    from leadshift.geometry.io.electrodes import write_electrodes
    from leadshift.geometry.torso.standard_sites import PlacedElectrodes, place_on_mended
    from leadshift.workbench.bodies import has_own_frame, open_skin

    guard_output(output, torso, landmarks)
    if (unit, axes) != ("mm", "LPS") and not landmarks and has_own_frame(torso):
        raise InputError("That body states its own unit and axes, so leave out --unit and --axes.")
    body = open_skin(torso, landmarks, unit, axes)
    placement = place_on_mended(
        body.skin, limbs or body.limbs, body.landmarks, breast or body.breast, sex or body.sex
    )
    placement = replace(placement, notes=(*body.notes, *placement.notes))
    sites = placement.electrodes
    if output:
        write_electrodes(Path(output), sites)
    warn(*placement.notes)
    return PlacedElectrodes(sites.names, sites.points, placement)


def to_json(sites: "PlacedElectrodes") -> dict[str, Any]:
    result = sites.placement
    return {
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
        "level_from": result.fourth.source,
        "inferred": result.frame.inferred,
        "notes": result.notes,
    }


def sections(electrodes: "PlacedElectrodes") -> list[ReportSection]:
    result = electrodes.placement
    sites = zip(electrodes.names, electrodes.points, result.uncertainty_mm, strict=True)
    table = ReportTable(
        ["Electrode", "x", "y", "z", "Uncertainty"],
        [[name, *(f"{mm:.0f}" for mm in point), f"±{off:.0f}"] for name, point, off in sites],
    )
    size = (
        f"In mm and LPS. The torso is {result.frame.height_mm:.0f} mm from shoulders to crotch, "
        f"and {result.chest.girth_mm:.0f} mm round at V2."
    )
    return [ReportSection("", [table, size, result.fourth.sentence])]
