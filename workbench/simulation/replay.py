"""The fast mode: a run's stored Vm, seen through the lead fields of other electrodes or tissues.

It is exact for electrodes. For passive conductivities it leaves out their effect on the beat.
"""

import tempfile
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg, ecg_of
from leadshift.acquisition.leads.system import LeadSystem
from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.common.messages import say
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import read_electrodes, require_on_skin
from leadshift.geometry.io.heart_series import stored_vm
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.io.potentials import read_potentials
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.posture import pose
from leadshift.geometry.torso.standard_sites import place
from leadshift.sensitivity.metrics import in_window, qrst_window, relative_difference
from leadshift.solvers.forward import lead_fields
from leadshift.workbench.config.idle import refuse_idle, tissues_in
from leadshift.workbench.config.load import load_config, read_settings, validate, with_settings
from leadshift.workbench.config.possible import require_possible_tissues
from leadshift.workbench.config.schema import Config
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.storage.runs import open_map

from . import pipeline
from .cell_files import require_readable_cells
from .problem import heart_layout, motion_of, plan_heartbeat

_SPARSEST_MS = 5.0  # frames that are farther apart miss the peaks of the QRS
_SAME_CELL_MM = 1e-3
_PLACED_BY = {
    "electrodes.limbs": ("RA", "LA", "LL", "RL"),
    "electrodes.breast": ("V3", "V4", "V5", "V6", "V7", "V8", "V9", "V3R", "V4R", "V5R"),
}


@dataclass(frozen=True, eq=False)
class Replay:
    """`ecg` has the system's leads, then each further electrode against Wilson's terminal.

    `rd` compares the system's leads with the run's. `error_rd`, if checked, with a full solve's.
    """

    ecg: Ecg
    rd: float
    error_rd: float | None
    notes: tuple[str, ...]


def replay(
    run: Path | str, settings: Mapping[str, Any] | None = None, check: bool = False
) -> Replay:
    """The ECG of a run with other `electrodes.*`, `leads.*` or `tissue.*.conductivity` settings."""
    run, settings = Path(run), settings or {}
    read_summary(run)
    if others := [key for key in settings if not _leaves_the_beat(key)]:
        raise InputError(
            f"{others[0]} needs a new beat, so use `leadshift run`. A replay can change only "
            "electrodes.*, leads.* and tissue.*.conductivity."
        )
    with stored_vm(run / "heart.vtkhdf") as (heart, times, vm):
        # The mesh and the electrodes are stored, so the files that they came from may be gone.
        changed = with_settings(read_settings(run / "config.toml"), settings, Path.cwd())
        config, before = validate(changed, needs_files=False), open_map(run)
        mesh = supine = read_mesh(run / "mesh.vtu")[0]
        if not motion_of(config).is_still:
            supine = read_mesh(run / "supine.vtu")[0]
        _require_acting(config, mesh, settings)
        before, after = _rewired(config, before, settings)
        electrodes, own = after.electrodes, after.system
        system = own.with_unipolar(name for name in electrodes.names if name not in NINE_ELECTRODES)
        if is_sparse := (step_ms := np.diff(times).max(initial=0)) > _SPARSEST_MS:
            say(f"{run} has the heart only every {step_ms:g} ms, so its beat is solved again")
            ecg = _full_solve(config, supine, electrodes, system)
        else:
            apart_mm, cells = KDTree(mesh.centres).query(heart.centres)
            if apart_mm.max() > _SAME_CELL_MM or len(heart.points) != len(vm(0)):
                raise InputError(f"The files in {run} are not of one run. Run it again.")
            excitable = np.isin(np.arange(len(mesh.regions)), cells)
            fields = _lead_fields(config, supine, excitable, electrodes, system)
            values = np.array([fields @ vm(i) for i in range(len(times))])
            ecg = Ecg(times, tuple(system.leads), values)
    inside = in_window(ecg.times_ms, qrst_window(before.waves))

    def difference(other: Ecg) -> float:
        leads = [np.interp(ecg.times_ms[inside], other.times_ms, other[a]) for a in own.leads]
        return relative_difference(np.column_stack(leads), ecg.values_mv[inside, : len(leads)])

    error = None
    if check:
        error = difference(ecg if is_sparse else _full_solve(config, supine, electrodes, system))
    return Replay(ecg, difference(before.ecg), error, after.notes)


def _lead_fields(
    config: Config, supine: Mesh, excitable: Bools, electrodes: Electrodes, system: LeadSystem
) -> Floats:
    """(leads, heart nodes). Each electrode is solved against the first, and the leads follow."""
    unit = np.eye(len(electrodes.names))
    layout = heart_layout(supine, config.anatomy.dextrocardia)
    posed = pose(supine, layout.ventricles, motion_of(config))
    pairs = sparse.csr_array(unit[1:] - unit[0]) @ posed.mesh.sampler(electrodes.points)
    problem = plan_heartbeat(config, posed.about_the_heart, layout, excitable).problem
    return system.weights(electrodes.names)[:, 1:] @ lead_fields(
        problem, pairs, config.solver.linear_solver
    )


def _require_acting(config: Config, mesh: Mesh, settings: Mapping[str, Any]) -> None:
    require_possible_tissues(config)
    refuse_idle(config, settings, tissues_in(mesh))
    for key in settings:
        if key in ("electrodes.unit", "electrodes.axes") and "electrodes.file" not in settings:
            raise InputError(f"{key} describes a new table. Set electrodes.file too.")


def _rewired(config: Config, run: BodyMap, settings: Mapping[str, Any]) -> tuple[BodyMap, BodyMap]:
    """The run's map in the leads that are asked for: with its own electrodes, and with the new."""
    after = replace(run, electrodes=_electrodes(config, run, settings))
    if not (new := {key: value for key, value in settings.items() if key.startswith("leads.")}):
        return run, after
    # The run's table of leads may be gone, so only what is set now counts.
    system = load_config(settings=new).leads.opened()
    after = after.in_system(system)
    sites = dict(zip(after.electrodes.names, after.electrodes.points, strict=True))
    sites |= zip(run.electrodes.names, run.electrodes.points, strict=True)
    return replace(after, electrodes=Electrodes((*sites,), np.array([*sites.values()]))), after


def _electrodes(config: Config, before: BodyMap, settings: Mapping[str, Any]) -> Electrodes:
    """The run's own, but for those that a setting moves or adds."""
    sites, anatomy, skin = config.electrodes, config.anatomy, before.potentials.surface
    points = dict(zip(before.electrodes.names, before.electrodes.points, strict=True))
    if names := [name for key in settings for name in _PLACED_BY.get(key, ())]:
        standard = place(skin, sites.limbs, before.landmarks, sites.breast, before.sex).electrodes
        points |= {name: standard[name] for name in names if name in points}
    if sites.file and "electrodes.file" in settings:
        given = read_electrodes(sites.file, sites.unit or anatomy.unit, sites.axes or anatomy.axes)
        require_on_skin(given, skin)
        points |= zip(given.names, given.points, strict=True)
    return Electrodes(tuple(points), np.array(list(points.values())))


def _leaves_the_beat(key: str) -> bool:
    return key.startswith(("electrodes.", "leads.")) or key.endswith(".conductivity")


def _full_solve(config: Config, supine: Mesh, electrodes: Electrodes, system: LeadSystem) -> Ecg:
    require_readable_cells(config, set())
    output = config.output.model_copy(update={"heart_frame_ms": None})
    with tempfile.TemporaryDirectory() as folder:
        pipeline.simulate(config.model_copy(update={"output": output}), supine, Path(folder))
        potentials = read_potentials(Path(folder, "potentials.h5"))
    return ecg_of(potentials, electrodes, system)
