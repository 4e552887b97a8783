"""Writing a personal map as a folder that opens like a run's."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.io.uncertainty import write_uncertainty
from leadshift.common.json_text import json_text
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.meshes import to_polydata, write_vtk
from leadshift.geometry.io.potentials import potential_writer
from leadshift.sensitivity.displacement import displacement_table, write_displacement_table
from leadshift.sensitivity.maps import sensitivity_maps
from leadshift.sensitivity.personal.guesses import guess_arrays
from leadshift.sensitivity.personal.personal_map import PersonalMap

from .folders import FORMAT_VERSION


def personal_summary(result: PersonalMap) -> dict[str, Any]:
    """What summary.json holds."""
    body_map, cables = result.body_map, result.cables
    measures = asdict(measure_ecg(body_map.ecg, body_map.waves))
    return {
        "format_version": FORMAT_VERSION,
        "kind": body_map.kind,
        "dextrocardia": body_map.dextrocardia,
        "ecg": {"rate_per_min": result.beat.rate_per_min} | measures,
        "waves": asdict(body_map.waves),
        "maps": {wave: asdict(peak) for wave, peak in sensitivity_maps(body_map).peaks().items()},
        "estimated": result.estimated,
        "moved_mm": result.shifts_mm,
        "error_uv": result.errors_uv,
        "cables": cables and {"swap": cables.swap, "confidence": cables.confidence},
        "notes": result.notes,
    }


def write_personal_map(folder: Path, result: PersonalMap) -> None:
    """Write all but the report into a folder that exists."""
    body_map = result.body_map
    potentials, skin = body_map.potentials, body_map.potentials.surface
    assert body_map.uncertainty
    with potential_writer(folder / "potentials.h5", skin, potentials.times_ms) as store:
        for index, frame in enumerate(potentials.values_mv):
            store(index, frame)
    write_uncertainty(folder / "uncertainty.h5", body_map.uncertainty)
    arrays = sensitivity_maps(body_map).point_arrays() | guess_arrays(body_map)
    arrays["potential_R"] = potentials.at_time(body_map.waves.r)
    write_vtk(folder / "skin.vtp", to_polydata(skin, arrays))
    write_ecg(folder / "ecg.csv", body_map.ecg)
    if result.unrecorded.leads:
        write_ecg(folder / "unrecorded.csv", result.unrecorded)
    write_electrodes(folder / "electrodes.csv", body_map.electrodes)
    write_displacement_table(folder / "displacement.csv", displacement_table(body_map))
    (folder / "summary.json").write_text(json_text(personal_summary(result)))
