"""The convergence study of Oltmann et al. 2021: one config on finer and finer meshes."""

import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from leadshift.common.errors import ComputationError, InputError
from leadshift.common.messages import say, withholding_warnings
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.build import require_affordable
from leadshift.sensitivity.convergence import Level, MeshRun, against_finest
from leadshift.workbench.config.idle import why_idle
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation import pipeline
from leadshift.workbench.simulation.body import mesh_body, mesh_sizes, read_body
from leadshift.workbench.storage.runs import open_map

MAX_MESHES = 12


def study_convergence(config: Config, scales: Sequence[float], folder: Path) -> list[Level]:
    """Multiply every element size by each scale. Each mesh gets a run folder in `folder`."""
    scales = sorted(set(scales), reverse=True)
    if not 3 <= len(scales) <= MAX_MESHES or not all(0.1 <= scale <= 3 for scale in scales):
        raise InputError(f"Give 3 to {MAX_MESHES} different values of --scale, from 0.1 to 3.")
    body, runs = read_body(config), list[MeshRun]()
    if isinstance(body.organs, Mesh):
        note = "A given mesh is refined in the heart alone, by halving its edges."
        body = replace(body, notes=(*body.notes, note))
    elif body.organs:
        require_affordable(body.organs, mesh_sizes(_scaled(config, scales[-1])))
    for scale in scales:
        scaled, place, start = _scaled(config, scale), folder / f"scale-{scale:g}", time.time()
        say(f"Meshing at {scaled.mesh.heart_mm:.2f} mm in the heart")
        place.mkdir()
        try:
            with withholding_warnings():  # each level keeps its own
                beat = pipeline.simulate(scaled, mesh_body(scaled, body), place)
        except ComputationError as error:
            raise ComputationError(f"At --scale {scale:g}: {error}") from None
        pipeline.analyse(scaled, body, beat, place)
        cells, seconds = beat["mesh"]["cells"], time.time() - start
        if runs and cells <= runs[-1].cells:  # two like results would pass for converged ones
            raise InputError(
                f"--scale {scale:g} gives no finer mesh than {runs[-1].scale:g}. Give scales that "
                "lie farther apart, as 2, 1 and 0.5."
            )
        runs.append(MeshRun(place, scale, scaled.mesh.heart_mm, cells, seconds))
    with withholding_warnings():
        finest = open_map(runs[-1].folder).standard
        return [against_finest(run, open_map(run.folder).standard, finest) for run in runs]


def _scaled(config: Config, scale: float) -> Config:
    acting = {key: mm for key, mm in config.mesh if not why_idle(config, f"mesh.{key}")}
    sizes = config.mesh.model_copy(update={key: round(scale * mm, 3) for key, mm in acting.items()})
    output = config.output.model_copy(update={"report": False})
    return config.model_copy(update={"mesh": sizes, "output": output})
