"""The convergence study of Oltmann et al. 2021: one config on finer and finer meshes."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError, InputError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.build import require_affordable
from leadshift.sensitivity.maps import sensitivity_maps
from leadshift.sensitivity.metrics import relative_difference

from . import console, pipeline
from .body import mesh_body, mesh_sizes, read_body
from .results import open_map
from .schema import Config, MeshSizes

WAVES = ("P", "R", "T")
MAX_MESHES = 12


@dataclass(frozen=True, eq=False)
class Level:
    """One mesh against the finest.

    `map_rms` is the RMS difference over the skin between the maps normalised to a peak of 1;
    `map_rd` is that over the finest map's RMS. `ecg_rd` runs over QRS and T, after the shift
    `delay_ms` that best aligns them: the AV node's delay is not what a map depends on.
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


@dataclass(frozen=True)
class _Run:
    folder: Path
    scale: float
    heart_mm: float
    cells: int
    seconds: float


def study_convergence(config: Config, scales: Sequence[float], folder: Path) -> list[Level]:
    """Multiply every element size by each scale. Each mesh gets a run folder in `folder`."""
    scales = sorted(set(scales), reverse=True)
    if not 3 <= len(scales) <= MAX_MESHES or not all(0.1 <= scale <= 3 for scale in scales):
        raise InputError(f"Give 3 to {MAX_MESHES} different values of --scale, from 0.1 to 3.")
    body, runs = read_body(config), list[_Run]()
    if isinstance(body.shape, Mesh):
        console.say("Note: a given mesh is refined in the heart alone, by halving its edges.")
    else:
        require_affordable(body.shape, mesh_sizes(_scaled(config, scales[-1])))
    for scale in scales:
        scaled, place, start = _scaled(config, scale), folder / f"scale-{scale:g}", time.time()
        console.say(f"Meshing at {scaled.mesh.heart_mm:.2f} mm in the heart")
        place.mkdir()
        try:
            beat = pipeline.simulate(scaled, mesh_body(scaled, body), place)
        except ComputationError as error:
            raise ComputationError(f"At --scale {scale:g}: {error}") from None
        pipeline.analyse(scaled, body, beat, place)
        cells, seconds = beat["mesh"]["cells"], time.time() - start
        runs.append(_Run(place, scale, scaled.mesh.heart_mm, cells, seconds))
    finest = open_map(runs[-1].folder)
    return [_against(run, finest) for run in runs]


def _scaled(config: Config, scale: float) -> Config:
    sizes = MeshSizes.model_construct(**{key: round(scale * mm, 3) for key, mm in config.mesh})
    output = config.output.model_copy(update={"report": False})
    return config.model_copy(update={"mesh": sizes, "output": output})


def _against(run: _Run, finest: BodyMap) -> Level:
    coarse, skin = open_map(run.folder), finest.potentials.surface
    carry, weights = coarse.potentials.surface.sampler(skin.points), skin.node_areas
    own, reference = sensitivity_maps(coarse), sensitivity_maps(finest)
    rms, rd = {}, {}
    for wave in (wave for wave in WAVES if wave in reference.by_wave):
        truth = reference[wave].normalised
        rms[wave] = _rms(carry @ own[wave].normalised - truth, weights)
        rd[wave] = rms[wave] / _rms(truth, weights)

    times = finest.ecg.times_ms
    inside = (times >= finest.waves.qrs_onset) & (times <= finest.waves.t_end)

    def difference(delay: float) -> float:
        at, leads = times[inside] + delay, coarse.ecg.values_mv.T
        shifted = np.column_stack([np.interp(at, coarse.ecg.times_ms, lead) for lead in leads])
        return relative_difference(finest.ecg.values_mv[inside], shifted)

    delay = float(min(np.arange(-800, 801) / 10, key=difference))
    size = run.scale, run.heart_mm, run.cells, run.seconds
    return Level(*size, rms, rd, ecg_rd=difference(delay), delay_ms=delay, ecg=coarse.ecg)


def _rms(values: Floats, weights: Floats) -> float:
    return float(np.sqrt(np.average(values**2, weights=weights)))
