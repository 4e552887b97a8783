"""Mesh convergence: how the reported quantities change as the mesh is refined."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST

from .displacement import USUAL_MOVE_MM, displacement_table
from .extrapolation import Extrapolation, extrapolate
from .maps import SensitivityMaps, sensitivity_maps
from .metrics import relative_difference
from .zones import safe_zones

WAVES = ("P", "R", "T")
TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Level:
    """One mesh against the finest.

    `map_rms` is the RMS difference over the skin between the maps normalised to a peak of 1;
    `map_rd` is that over the finest map's RMS. `ecg_rd` runs over QRS and T, after the shift
    `delay_ms` that best aligns them: the AV node's delay is not what a map depends on.
    `rms_map_rd` is the rd of the RMS maps over the waves, at their own sizes. `figures` are this
    mesh's own, by the names of `figures_of`.
    """

    scale: float
    heart_mm: float
    cells: int
    seconds: float
    map_rms: dict[str, float]
    map_rd: dict[str, float]
    ecg_rd: float
    delay_ms: float
    ecg: Ecg
    notes: tuple[str, ...]
    rms_map_rd: dict[str, float]
    figures: dict[str, float]


@dataclass(frozen=True)
class MeshRun:
    """One mesh of a convergence study, and the time that its run took."""

    folder: Path
    scale: float
    heart_mm: float
    cells: int
    seconds: float


def against_finest(run: MeshRun, coarse: BodyMap, finest: BodyMap) -> Level:
    """How far `coarse`, the beat of `run`, lies from the finest mesh's in its maps and its ECG."""
    skin = finest.potentials.surface
    carry, weights = coarse.potentials.surface.sampler(skin.points), skin.node_areas
    own, reference = sensitivity_maps(coarse), sensitivity_maps(finest)
    rms, rd, of_waves = {}, {}, {}
    for wave in (wave for wave in WAVES if wave in reference.by_wave and wave in own.by_wave):
        truth = reference[wave].normalised
        rms[wave] = _rms(carry @ own[wave].normalised - truth, weights)
        rd[wave] = rms[wave] / _rms(truth, weights)
        whole = reference[wave].rms
        of_waves[wave] = _rms(carry @ own[wave].rms - whole, weights) / _rms(whole, weights)

    times = finest.ecg.times_ms
    inside = (times >= finest.waves.qrs_onset) & (times <= finest.waves.t_end)

    def difference(delay: float) -> float:
        at, leads = times[inside] + delay, coarse.ecg.values_mv.T
        shifted = np.column_stack([np.interp(at, coarse.ecg.times_ms, lead) for lead in leads])
        return relative_difference(finest.ecg.values_mv[inside], shifted)

    delay = float(min(np.arange(-800, 801) / 10, key=difference))
    size = run.scale, run.heart_mm, run.cells, run.seconds
    ecg = difference(delay), delay, coarse.ecg
    return Level(*size, rms, rd, *ecg, coarse.notes, of_waves, figures_of(coarse, own))


def figures_of(beat: BodyMap, maps: SensitivityMaps) -> dict[str, float]:
    """The maps' peaks; and each chest lead's mean RMSE for a move, and its zone's nearest edge."""
    waves = [wave for wave in WAVES if wave in maps.by_wave]
    figures = {f"peak_{wave}_mv_per_mm": maps[wave].peak.mv_per_mm for wave in waves}
    figures |= {f"peak_{wave}_rms_mv_per_mm": float(maps[wave].rms.max()) for wave in waves}
    rmse = np.nanmean(displacement_table(beat, [USUAL_MOVE_MM]).rmse_uv, axis=(1, 2))
    figures |= {
        f"rmse_{USUAL_MOVE_MM}mm_{a}_uv": uv for a, uv in zip(CHEST, rmse.tolist(), strict=True)
    }
    edges = dict(
        zip(NINE_ELECTRODES, np.fmin.reduce(safe_zones(beat).distances_mm, 1), strict=True)
    )
    return figures | {f"zone_{a}_mm": float(edges[a]) for a in CHEST if not np.isnan(edges[a])}


def extrapolations(levels: Sequence[Level]) -> dict[str, Extrapolation]:
    """Of each figure that every mesh has."""
    names = [name for name in levels[0].figures if all(name in one.figures for one in levels)]
    scales = [level.scale for level in levels]
    return {name: extrapolate(scales, [one.figures[name] for one in levels]) for name in names}


def _rms(values: Floats, weights: Floats) -> float:
    return float(np.sqrt(np.average(values**2, weights=weights)))
