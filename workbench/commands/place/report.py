"""The standard sites as a table, and as JSON."""

from typing import Any

from leadshift.geometry.torso.standard_sites import PlacedElectrodes
from leadshift.workbench.pages.blocks import ReportSection, ReportTable


def to_json(sites: PlacedElectrodes) -> dict[str, Any]:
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


def sections(electrodes: PlacedElectrodes) -> list[ReportSection]:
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
    check = ["Check the ribs' count in the picture that --figure draws."] * bool(electrodes.bones)
    return [ReportSection("", [table, size, result.fourth.sentence, *check])]
