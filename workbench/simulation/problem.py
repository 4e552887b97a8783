"""From a config and its mesh to the problem that the solver takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from leadshift.common.arrays import Bools, Ints
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.aha_segments import aha_segments
from leadshift.geometry.organs.motions import Motion
from leadshift.geometry.organs.ventricles import Ventricles, find_ventricles
from leadshift.geometry.regions import EXCITABLE, FIRST_FURTHER_TISSUE, VENTRICULAR, Region
from leadshift.solvers.cells.fitzhugh_nagumo import Cell
from leadshift.solvers.conduction import Conduction
from leadshift.solvers.excitation import (
    SIDES,
    Block,
    Excitation,
    Rhythm,
    Schedule,
    Site,
    excitation_of,
    excite,
    lining,
    period_of,
)
from leadshift.solvers.lesions import lesion_cells, with_ischaemia
from leadshift.solvers.problem import Bidomain
from leadshift.solvers.recovery import (
    Recovery,
    RecoveryCoordinates,
    recovery_coordinates,
    with_recovery,
)
from leadshift.solvers.regional import regional_factor, regional_terms
from leadshift.solvers.tissue import (
    Muscle,
    Tissues,
    diluted,
    resting_problem,
    with_source_strength,
    working_share,
)
from leadshift.workbench.config.schema import Config

from .cells import TissueCell, paced_cells, with_ionic_cells, with_ionic_speeds

_FARTHEST_SITE_MM = 20.0  # which lets one list of sites serve hearts of unlike size
_SEPTUM_MARGIN_MM = 4.0  # so that the septum reaches to where the free walls join it


@dataclass(frozen=True, eq=False)
class HeartLayout:
    """What every beat of one mesh shares.

    `left_nodes` and `left_cells` mark what lies nearer to the left cavity than to the right, and
    `septum` the cells between the two. `segments` are each cell's AHA segment, or 0.
    """

    ventricles: Ventricles
    coordinates: RecoveryCoordinates
    left_nodes: Bools
    left_cells: Bools
    septum: Bools
    segments: Ints


@dataclass(frozen=True, eq=False)
class Heartbeat:
    """`scar` and `ischaemia` mark cells of the body. `cells` are the ionic ones, by tissue."""

    problem: Bidomain
    schedule: Schedule
    ventricles: Ventricles
    conduction: Conduction
    scar: Bools
    ischaemia: Bools
    cells: Mapping[Region, TissueCell]


def heart_layout(mesh: Mesh, dextrocardia: bool = False) -> HeartLayout:
    ventricles = find_ventricles(mesh, dextrocardia)
    nodes = mesh.nodes_in([Region.BRANCHES, *VENTRICULAR])
    distances = np.zeros((3, len(mesh.points)))
    walls = ventricles.left, ventricles.right, ventricles.epicardium
    distances[:, nodes] = [wall.distance(mesh.points[nodes]) for wall in walls]
    left, right, outside = distances[:, mesh.tetrahedra].mean(axis=2)
    muscle, segments = mesh.cells_in(VENTRICULAR), np.zeros(len(mesh.regions), dtype=np.int8)
    segments[muscle] = aha_segments(ventricles, mesh.centres[muscle])
    return HeartLayout(
        ventricles,
        recovery_coordinates(mesh, ventricles),
        left_nodes=distances[0] < distances[1],
        left_cells=left < right,
        septum=np.maximum(left, right) < outside + _SEPTUM_MARGIN_MM,
        segments=segments,
    )


def plan_heartbeat(
    config: Config, mesh: Mesh, layout: HeartLayout | None = None, excitable: Bools | None = None
) -> Heartbeat:
    """Give the mesh's `layout` to spare finding it again.

    A stored beat's `excitable` cells give its volume conductor, for which no CellML file is read.
    """
    layout = layout or heart_layout(mesh, config.anatomy.dextrocardia)
    ventricles, beat, zone = layout.ventricles, config.beat, config.ischaemia
    scar, ischaemia = (
        lesion_cells(mesh, ventricles, np.isin(layout.segments, lesion.segments), lesion.depth)
        for lesion in (config.scar, zone)
    )
    ischaemia &= ~scar
    if zone.segments and not ischaemia.any():
        raise InputError(
            "The ischaemic zone holds no living muscle, so it would have no effect. Give it "
            "segments or a depth beyond the scar's."
        )
    rhythm = _rhythm_of(config, mesh, ventricles)
    excitation = excitation_of(mesh, ventricles, rhythm)
    backwards = np.where(layout.left_cells, *(side in excitation.backwards for side in SIDES))
    tissues = tissues_of(config, mesh.further_tissues)
    tissues = diluted(tissues, working_share(mesh, config.tissue.ventricles.most_working_ml))
    cells = {}
    if excitable is None:
        cells = paced_cells(config, mesh, period_of(tissues, rhythm))
        excitable = ~scar & ~_silent_bundles(mesh, excitation, backwards, beat.block)
    conduction = Conduction.healthy(excitable).with_retrograde(
        mesh, backwards, layout.septum, beat.retrograde_share, beat.retrograde_coupling
    )
    conduction = with_ionic_speeds(conduction, mesh, layout.coordinates, cells)

    problem = resting_problem(
        mesh, ventricles, tissues, _regional(config, mesh, layout, conduction)
    )
    problem, schedule = excite(problem, layout.left_nodes, tissues, rhythm, excitation)
    recovery = recovery_of(config).flattened(conduction.mean_coupling(mesh))
    problem = with_recovery(problem, layout.coordinates, recovery, schedule.period_ms)
    if np.any(ischaemia):
        shares = zone.amplitude_share, zone.duration_share
        problem = with_ischaemia(problem, ischaemia, zone.rest_rise_mv, *shares)
    rest_mv = tissues.muscle[Region.VENTRICLES].cell.rest_mv
    problem = with_source_strength(problem, beat.source_strength, rest_mv)
    if cells:
        problem = with_ionic_cells(problem, config, tissues, conduction, layout.coordinates, cells)
    return Heartbeat(problem, schedule, ventricles, conduction, scar, ischaemia, cells)


def excitation_in(config: Config, mesh: Mesh, ventricles: Ventricles) -> Excitation:
    return excitation_of(mesh, ventricles, _rhythm_of(config, mesh, ventricles))


def _rhythm_of(config: Config, mesh: Mesh, ventricles: Ventricles) -> Rhythm:
    beat, sites = config.beat, []
    for number, site in enumerate(beat.sites, 1):
        wanted = ventricles.to_body(np.array(site.point_mm))
        point = lining(mesh, ventricles, site.chamber).closest(wanted)[0][0]
        if (distance := np.linalg.norm(point - wanted)) > _FARTHEST_SITE_MM:
            raise InputError(
                f"Number {number} of beat.sites lies {distance:.0f} mm from the wall of its "
                f'chamber, "{site.chamber}". Give point_mm in the heart\'s own frame, and not in '
                f"LPS: the nearest point is {ventricles.to_heart(point).round().tolist()}."
            )
        sites.append(Site(site.chamber, point, site.delay_ms, site.paced))
    return Rhythm(
        beat.first_ms,
        beat.duration_ms,
        beat.pacing_site if isinstance(beat.pacing_site, str) else tuple(beat.pacing_site),
        60_000 / beat.pacing_rate_per_min,
        beat.block,
        beat.av_delay_ms,
        tuple(sites),
    )


def _silent_bundles(mesh: Mesh, excitation: Excitation, backwards: Bools, block: Block) -> Bools:
    if not excitation.has_bundles:
        return mesh.cells_in([Region.AVN, Region.HIS, Region.BRANCHES])
    if block == "av":
        return mesh.regions == Region.AVN
    return backwards & (mesh.regions == Region.BRANCHES)


def _regional(config: Config, mesh: Mesh, layout: HeartLayout, given: Conduction) -> Conduction:
    if not (coefficients := config.tissue.ventricles.regional_coupling):
        return given
    cells, coupling = mesh.cells_in(VENTRICULAR), given.coupling.copy()
    coupling[cells] *= regional_factor(
        regional_terms(layout.ventricles, mesh.centres[cells]), coefficients
    )
    return replace(given, coupling=coupling)


def motion_of(config: Config) -> Motion:
    return Motion(config.anatomy.posture, config.anatomy.breath)


def recovery_of(config: Config) -> Recovery:
    given = config.tissue.ventricles
    return Recovery(**{field.name: getattr(given, field.name) for field in fields(Recovery)})


def tissues_of(config: Config, further_tissues: Sequence[str] = ()) -> Tissues:
    """`further_tissues` are the mesh's."""
    tissue = config.tissue
    names = {int(region): region.label for region in Region if region not in EXCITABLE}
    names |= dict(enumerate(further_tissues, FIRST_FURTHER_TISSUE))
    muscle = {}
    for region in EXCITABLE:
        given = getattr(tissue, region.label)
        cell = Cell(**{field.name: getattr(given, field.name) for field in fields(Cell)})
        muscle[region] = Muscle(cell, given.sigma_i, given.sigma_e, given.capacitance)
    ventricles = tissue.ventricles
    passive = {region: getattr(tissue, name).conductivity for region, name in names.items()}
    passive[Region.LUNG] /= motion_of(config).lung_resistivity
    return Tissues(
        passive,
        muscle,
        ventricles.fibre_ratio_i,
        ventricles.fibre_ratio_e,
    )
