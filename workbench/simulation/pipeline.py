"""The main job in three stages: mesh, beat and analysis. Each adds its files to a folder."""

import json
import time
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.body_map import BeatKind, BodyMap, beat_label
from leadshift.acquisition.ecg import twelve_leads
from leadshift.common import messages
from leadshift.common.arrays import Floats
from leadshift.common.json_text import json_text
from leadshift.common.messages import say, warn
from leadshift.common.worker import Worker
from leadshift.geometry.body import Body
from leadshift.geometry.io.heart_series import heart_writer
from leadshift.geometry.io.meshes import Arrays, read_mesh, to_grid, write_vtk
from leadshift.geometry.io.potentials import potential_writer, read_potentials
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.posture import pose
from leadshift.geometry.regions import VENTRICULAR
from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.solvers.activation import cell_activation, region_activation
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.workbench.config.idle import refuse_idle
from leadshift.workbench.config.load import config_text, idle_notes
from leadshift.workbench.config.possible import require_possible_tissues
from leadshift.workbench.config.schema import Config
from leadshift.workbench.storage.map_folders import map_summary, write_map_files
from leadshift.workbench.storage.outputs import output_folder, require_ours

from .body import (
    in_state,
    kept_body,
    kept_layout,
    kept_mesh,
    laid_on,
    mesh_summary,
    parts_of,
    require_fine_guide,
)
from .cell_files import require_readable_cells
from .cells import cell_notes, cell_summary, ionic_seconds
from .checks import (
    atrial_notes,
    heart_times,
    muscle_notes,
    require_whole_beat,
    resolution_notes,
)
from .problem import HeartLayout, heart_layout, motion_of, plan_heartbeat
from .sizes import require_storable
from .timing import beat_notes, simulated_waves

if TYPE_CHECKING:
    from leadshift.workbench.pages.early_figures import EarlyFigures

type Summary = dict[str, Any]  # plain data, as in summary.json


def run(
    config: Config, output: Path, set_keys: Collection[str] = (), worker: Worker | None = None
) -> Summary:
    """Write a run folder. With several MPI ranks, call this through `parallel.run_on_root`.

    Any of `set_keys` that the body turns out to leave without effect is refused. A `worker`, from
    `ranks.report_worker`, begins the report during the solve.
    """
    require_ours(output, "run")
    clock = Clock()
    with clock("anatomy"):
        body = checked_body(config, set_keys)
    warn(*(early := _notes_on(config, body)))  # now, while the run can still be stopped
    with output_folder(output, "run") as folder:
        say("Meshing")
        with clock("mesh"):
            mesh = kept_mesh(config, body)
        is_still = motion_of(config).is_still  # or else the skin is not yet known
        figures = _early_figures(worker, body, mesh) if worker and is_still else None
        beat = simulate(config, mesh, folder, kept_layout(config, mesh))
        beat["timings_s"] = clock.seconds | beat["timings_s"]
        summary = analyse(config, body, beat, folder, figures)
    warn(*(note for note in summary["notes"] if note not in (*early, *beat["notes"])))
    return summary


def checked_body(config: Config, set_keys: Collection[str]) -> Body:
    """The config's body, once all is refused that can be before a mesh is made."""
    require_storable(config)
    require_possible_tissues(config)
    require_fine_guide(config)
    require_readable_cells(config, set())
    body = kept_body(config)
    refuse_idle(config, set_keys, parts_of(body))
    return body


def simulate(
    config: Config, mesh: Mesh, folder: Path, layout: HeartLayout | None = None
) -> Summary:
    """Write mesh.vtu, potentials.h5 and perhaps heart.vtkhdf. Return the beat's summary.

    `mesh` and `layout` are supine. In another state, that mesh is kept as supine.vtu. The beat
    depends on all settings but those of [electrodes], [leads] and [waves], and output.report.
    """
    clock, notes, duration = Clock(), resolution_notes(config, mesh), config.beat.duration_ms
    notes += muscle_notes(config, mesh)
    warn(*notes)  # now, while the solve can still be stopped
    with clock("solve"), ExitStack() as files:
        layout = layout or heart_layout(mesh, config.anatomy.dextrocardia)
        posed = pose(mesh, layout.ventricles, motion := motion_of(config))
        if not motion.is_still:
            write_vtk(folder / "supine.vtu", to_grid(mesh))
        mesh, heartbeat = posed.mesh, plan_heartbeat(config, posed.about_the_heart, layout)
        problem, schedule = heartbeat.problem, heartbeat.schedule
        times = frame_times(duration, config.output.frame_ms)
        store = files.enter_context(potential_writer(folder / "potentials.h5", mesh.skin, times))
        probes = [Probe(times, mesh.skin_nodes, store)]
        if config.output.heart_frame_ms:
            times, heart = frame_times(duration, config.output.heart_frame_ms), problem.myocardium
            shape = replace(heart.mesh, points=mesh.points[heart.body_nodes])
            store = files.enter_context(heart_writer(folder / "heart.vtkhdf", shape, times))
            probes.append(Probe(times, heart.body_nodes, store, with_vm=True))
        if problem.ionic:
            say(f"Ionic cells: expect about {ionic_seconds(config, problem.ionic):.0f} s of CPU")
        progress = files.enter_context(messages.progress(f"Solving on {len(mesh.regions):,} cells"))
        numerics = Numerics(**config.solver.model_dump())
        beat = solve_beat(problem, numerics, duration, probes, schedule.beat_ms, progress)
    require_whole_beat(config, heartbeat, beat)
    heart_ms = heart_times(config, heartbeat, beat)
    later = atrial_notes(heartbeat, beat) + cell_notes(heartbeat.cells)
    if beat.linear_solver != numerics.linear_solver:
        later.append("A factorisation would not fit in memory, so the iterative solver was used.")
    warn(*later)
    activation, ventricles = cell_activation(problem, beat), heartbeat.ventricles
    muscle = mesh.cells_in(VENTRICULAR)
    lesion = (heartbeat.scar + 2 * heartbeat.ischaemia).astype(np.int8)
    arrays: Arrays = {
        "activation_ms": activation.astype(np.float32),
        "segment": layout.segments,
        "lesion": lesion,
    }
    write_vtk(folder / "mesh.vtu", to_grid(mesh, arrays))
    start, end = schedule.beat_ms
    return _plain(
        mesh=mesh_summary(mesh),
        state=asdict(motion),
        heart={
            "base_mm": posed.turn.apply(ventricles.base) + posed.shift,
            "long_axis": posed.turn.apply(ventricles.long_axis),
            "lateral_axis": posed.turn.apply(ventricles.lateral_axis),
            "length_mm": ventricles.length,
        },
        beat={
            "window_ms": (max(0, start - config.beat.first_ms), end),
            "period_ms": schedule.period_ms,
            "from_atria": schedule.from_atria,
            "heart_ms": heart_ms,
            "ventricles_ms": np.nanmedian(activation[muscle]),
        },
        cells=cell_summary(heartbeat.cells),
        activation_ms=region_activation(mesh, activation),
        solver={key: getattr(beat, key) for key in ("steps", "solves", "linear_solver", "ranks")},
        notes=notes + later,
        timings_s=clock.seconds,
    )


def analyse(
    config: Config, body: Body, beat: Summary, folder: Path, figures: "EarlyFigures | None" = None
) -> Summary:
    """Complete a folder that holds the files of `simulate`, whose result `beat` is."""
    clock = Clock(dict(beat["timings_s"]))
    with clock("analysis"):
        if figures:
            figures.start_heart(folder, beat)
        body_map = _body_map(config, body, beat["beat"], folder)
        analysis = BeatAnalysis(body_map)
        if figures:
            figures.start_maps(analysis)
        write_map_files(folder, analysis)
        (folder / "config.toml").write_text(config_text(config), "utf-8")
    measures = measure_ecg(body_map.standard.ecg, body_map.waves)
    notes = [
        *_notes_on(config, body),
        *beat["notes"],
        *beat_notes(config, body_map.waves, measures, beat["beat"]),
    ]
    rate = 60_000 / beat["beat"]["period_ms"]
    summary = _plain(
        **map_summary(body_map, analysis.maps, rate) | beat_label(body_map.kind) | beat
    )
    summary["notes"] = notes
    summary["timings_s"] = clock.seconds
    (folder / "summary.json").write_text(json_text(summary))
    if config.output.report:
        from leadshift.workbench.pages.beat import write_report  # Matplotlib is slow to import

        say("Drawing the report")
        with clock("report"):
            write_report(folder, analysis, figures.images if figures else None)
        (folder / "summary.json").write_text(json_text(summary))
    return summary


def frame_times(duration_ms: float, frame_ms: float) -> Floats:
    return frame_ms * np.arange(int(duration_ms / frame_ms + 1e-9) + 1)


@dataclass(frozen=True)
class Clock:
    """Wall time by stage."""

    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[stage] = round(time.perf_counter() - start, 2)


def _early_figures(worker: Worker, body: Body, mesh: Mesh) -> "EarlyFigures":
    from leadshift.workbench.pages.early_figures import EarlyFigures  # Matplotlib is slow to import

    return EarlyFigures(worker, mesh, laid_on(mesh.skin, body.electrodes))


def _notes_on(config: Config, body: Body) -> list[str]:
    return [*body.notes, *config.beat.fit_notes, *idle_notes(config, parts_of(body))]


def _body_map(config: Config, body: Body, beat: Summary, folder: Path) -> BodyMap:
    potentials = read_potentials(folder / "potentials.h5")
    if not motion_of(config).is_still:
        body = in_state(body, *(read_mesh(folder / name)[0] for name in ("supine.vtu", "mesh.vtu")))
    electrodes = laid_on(potentials.surface, body.electrodes)
    waves = simulated_waves(config, twelve_leads(potentials, electrodes), beat)
    kind: BeatKind = "fitted" if config.beat.fit_notes else "generic"
    return BodyMap(potentials, electrodes, waves, kind, system=config.leads.opened()).of(body)


def _plain(**parts: Any) -> Summary:
    return json.loads(json_text(parts))
