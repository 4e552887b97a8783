"""The files and the summary that a run's folder and a personal map's have in common."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv

from leadshift.acquisition.beats.measures import measure_ecg, measure_leads
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.meshes import to_polydata, write_vtk
from leadshift.geometry.io.potentials import write_skin_series
from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.sensitivity.displacement import write_displacement_table
from leadshift.sensitivity.maps import SensitivityMaps
from leadshift.sensitivity.personal.guesses import guess_arrays
from leadshift.sensitivity.zones import SafeZones, write_zones

from .folders import FORMAT_VERSION
from .provenance import versions


def write_map_files(folder: Path, analysis: BeatAnalysis) -> None:
    """Add the skin, the ECG, the electrodes, the moves and the zones to potentials.h5."""
    body_map, zones = analysis.body_map, analysis.zones
    potentials = body_map.potentials
    arrays = analysis.maps.point_arrays() | guess_arrays(body_map)
    arrays["potential_R"] = potentials.at_time(body_map.waves.r)
    write_vtk(folder / "skin.vtp", to_polydata(potentials.surface, arrays))
    write_skin_series(folder / "skin.vtkhdf", potentials, "potentials.h5")
    write_ecg(folder / "ecg.csv", body_map.ecg)
    write_electrodes(folder / "electrodes.csv", body_map.electrodes)
    write_displacement_table(folder / "displacement.csv", analysis.table)
    write_zones(folder / "zones.csv", zones)
    write_vtk(folder / "zones.vtp", _outlines(zones))


def _outlines(zones: SafeZones) -> pv.PolyData:
    """A closed line for each electrode."""
    points = np.array([zones.outline(name) for name in zones.electrodes])
    corners = np.arange(points.size // 3).reshape(len(points), -1)
    loops = np.c_[np.full(len(corners), len(corners[0]) + 1), corners, corners[:, 0]]
    outlines = pv.PolyData(points.reshape(-1, 3), lines=loops.ravel())
    outlines.cell_data["electrode"] = zones.electrodes
    return outlines


def map_summary(
    body_map: BodyMap, maps: SensitivityMaps, rate_per_min: float | None
) -> dict[str, Any]:
    """The part of summary.json from which the map is opened again, and its measurements."""
    ecg = asdict(measure_ecg(body_map.standard.ecg, body_map.waves))
    own = measure_leads(body_map.ecg, body_map.waves)
    ecg["leads"] |= {lead: asdict(one) for lead, one in own.items() if lead not in ecg["leads"]}
    return {
        "format_version": FORMAT_VERSION,
        "kind": body_map.kind,
        **person_summary(body_map),
        "zone_uv": body_map.zone_uv,
        "body_notes": body_map.body_notes,
        "ecg": {"rate_per_min": rate_per_min} | ecg,
        "lead_system": body_map.system.to_json(),
        "waves": asdict(body_map.waves),
        "maps": {wave: asdict(peak) for wave, peak in maps.peaks().items()},
        "versions": versions(),
    }


def person_summary(body_map: BodyMap) -> dict[str, Any]:
    return {
        "sex": body_map.sex,
        "landmarks": asdict(body_map.landmarks),
        "dextrocardia": body_map.dextrocardia,
        "limbs": body_map.limbs,
        "breast": body_map.breast,
    }
