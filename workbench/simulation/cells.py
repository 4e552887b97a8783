"""From a config's CellML files to the ionic cells of a beat."""

import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.common import messages
from leadshift.common.arrays import Floats
from leadshift.common.cache import cached, code_version, file_digest, versions_of
from leadshift.common.errors import ComputationError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.solvers.cells.equations import Changes
from leadshift.solvers.cells.ionic import CABLE_DIFFUSIVITY, IonicCell, ionic_cell
from leadshift.solvers.cells.kernel import Cells
from leadshift.solvers.cells.model import matching_diffusivity
from leadshift.solvers.conduction import Conduction
from leadshift.solvers.problem import Bidomain, IonicHeart
from leadshift.solvers.recovery import RecoveryCoordinates
from leadshift.solvers.tissue import Tissues
from leadshift.workbench.config.schema import Config

from .cell_files import cell_sources, read_cell
from .sizes import driven_seconds

_TRIAL_CELLS = 8000
_UNSETTLED_MS = 0.5  # the change of APD90 over the last beats, beyond which a run says so


@dataclass(frozen=True, eq=False)
class TissueCell:
    """A tissue's `cell`, and the same with its file's constants, whose speed is the guide's."""

    cell: IonicCell
    unchanged: IonicCell


def paced_cells(config: Config, mesh: Mesh, period_ms: float) -> dict[Region, TissueCell]:
    return {
        region: TissueCell(*(_paced(path, one, period_ms) for one in (changes, Changes())))
        for region, (path, changes) in cell_sources(config).items()
        if mesh.has(region)
    }


def with_ionic_speeds(
    conduction: Conduction, mesh: Mesh, at: RecoveryCoordinates, cells: Mapping[Region, TissueCell]
) -> Conduction:
    """Slow the guide wherever a changed constant slows the ionic front, as sodium block does."""
    pace, depths = conduction.pace.copy(), _depths(mesh, at)
    for region, one in cells.items():
        own = mesh.regions == region
        speeds = one.cell.steady.at(depths[mesh.tetrahedra[own]].mean(axis=1), one.cell.speeds)
        pace[own] *= speeds / one.unchanged.speeds[0]
    return replace(conduction, pace=pace)


def with_ionic_cells(
    problem: Bidomain,
    config: Config,
    tissues: Tissues,
    conduction: Conduction,
    at: RecoveryCoordinates,
    cells: Mapping[Region, TissueCell],
) -> Bidomain:
    """Add the cells that the problem's own beat is to fire."""
    heart, body = problem.myocardium, problem.body
    kinds = np.full(len(heart.mesh.points), -1)
    wanted, guides = (
        np.full(len(heart.body_cells), CABLE_DIFFUSIVITY),
        conduction.pace[heart.body_cells],
    )
    for region, muscle in tissues.muscle.items():
        guides[heart.mesh.regions == region] *= muscle.diffusivity
    for kind, (region, one) in enumerate(cells.items()):
        kinds[heart.mesh.nodes_in([region])] = kind
        # The bundles and the layer are fast because they stand for fibres that no mesh holds.
        # Their cells are coupled as the muscle's are.
        like = tissues.muscle[Region.ATRIA if region == Region.ATRIA else Region.VENTRICLES]
        wanted[heart.mesh.regions == region] = matching_diffusivity(
            one.unchanged, like.cell, like.diffusivity
        )

    given, log_apd = config.tissue.ventricles, np.zeros(len(body.points))
    log_apd[at.nodes] = (
        given.apd_transmural_gradient * at.transmural
        + given.apd_apical_gradient * at.apical
        + given.apd_activation_gradient * at.activation
    ) / conduction.mean_coupling(body)
    in_ventricles, gain = heart.mesh.nodes_in(VENTRICULAR), config.beat.source_strength
    ionic = IonicHeart(
        tuple(one.cell for one in cells.values()),
        kinds,
        depths=_depths(body, at)[heart.body_nodes],
        clocks=np.exp(-log_apd[heart.body_nodes] * in_ventricles),
        capacitance=problem.capacitance * guides / wanted,
        gain=gain,
        shift=(1 - gain) * tissues.muscle[Region.VENTRICLES].cell.rest_mv,
    )
    return replace(problem, ionic=ionic)


def ionic_seconds(config: Config, ionic: IonicHeart) -> float:
    """About how long one core will take over the beat, from a brief trial of each kind of cell."""
    seconds = driven_seconds(config)
    for kind, cell in enumerate(ionic.cells):
        kernel, states = cell.steady.kernel, np.repeat(cell.steady.states[:1], _TRIAL_CELLS, axis=0)
        trial, start = Cells(kernel, states), time.process_time()
        trial.advance(round(1 / kernel.step_ms))
        each_ms = (time.process_time() - start) / _TRIAL_CELLS
        seconds += each_ms * np.sum(ionic.kinds == kind) * config.beat.duration_ms
    return float(seconds)


def cell_summary(cells: Mapping[Region, TissueCell]) -> dict[str, Any]:
    """For each tissue, its single cell at the steady state: the mean over the wall's depths."""
    return {
        region.label: {
            **{name: x.mean() for name, x in asdict(one.cell.steady.potentials).items()},
            "front_mm": one.cell.front_length(CABLE_DIFFUSIVITY),
            "speed_share": one.cell.speeds.mean() / one.unchanged.speeds[0],
            "paced_beats": one.cell.steady.beats,
            "step_ms": one.cell.steady.kernel.step_ms,
        }
        for region, one in cells.items()
    }


def cell_notes(cells: Mapping[Region, TissueCell]) -> list[str]:
    return [
        f"The cell of tissue.{region.label} has no steady state: after {steady.beats} beats its "
        f"APD90 still changed by {steady.drift_ms:.1f} ms. This beat is one of several kinds."
        for region, one in cells.items()
        if (steady := one.cell.steady).drift_ms > _UNSETTLED_MS
    ]


def _paced(path: Path, changes: Changes, period_ms: float) -> IonicCell:
    def pace() -> IonicCell:
        try:
            which = "with your constants" if changes != Changes() else "as it is"
            with messages.progress(f"Pacing {path.name}, {which}") as progress:
                return ionic_cell(read_cell(path, changes), period_ms, progress)
        except ComputationError as error:
            raise ComputationError(f"{path}: {error}") from None

    versions = code_version(["solvers"]), versions_of(["myokit", "llvmlite"])
    period_ms = round(period_ms)
    return cached(pace, versions, file_digest(path), asdict(changes), period_ms)


def _depths(mesh: Mesh, at: RecoveryCoordinates) -> Floats:
    """Of each node of the body, from 0 at the endocardium to 1 at the epicardium."""
    depths = np.zeros(len(mesh.points))
    depths[at.nodes] = at.transmural + 0.5
    return depths
