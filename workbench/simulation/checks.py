"""Judging how the heart was excited, before anything is mapped."""

import numpy as np

from leadshift.common.errors import ComputationError
from leadshift.geometry.mesh import Mesh, connected_cells
from leadshift.geometry.regions import EXCITABLE, VENTRICULAR, Region
from leadshift.solvers.driver import Beat
from leadshift.solvers.tissue import working_share
from leadshift.workbench.config.schema import Config

from .problem import Heartbeat, tissues_of

_LEAST_EXCITED = 0.98  # of the ventricular muscle that the beat could reach
_EARLY_MS = 5.0
_COARSEST = 2.2  # element size over front length; beyond it, a front is over a tenth too slow
_GMSH_EDGE = 1.25  # the mean edge of a mesh, over the size asked for


def atrial_notes(heartbeat: Heartbeat, beat: Beat) -> list[str]:
    """Given atria do not drive the ventricles, so a beat that dies in them would pass unseen."""
    heart = heartbeat.problem.myocardium.mesh
    if not heartbeat.schedule.from_atria:
        return []
    atria = heart.regions == Region.ATRIA
    excited = ~np.isnan(beat.activation_ms[heart.tetrahedra[atria]]).any(axis=1)
    if excited.all() or (share := np.average(excited, weights=heart.volumes[atria])) > 0.95:
        return []
    return [
        f"The beat excited only {share:.0%} of the atria, so do not rely on the P wave or its map. "
        "Check that their muscle is one piece, or lower mesh.heart_mm."
    ]


def require_whole_beat(config: Config, heartbeat: Heartbeat, beat: Beat) -> None:
    heart = heartbeat.problem.myocardium.mesh
    excited = ~np.isnan(beat.activation_ms[heart.tetrahedra]).any(axis=1)
    muscle = heart.cells_in(VENTRICULAR)
    if heartbeat.ischaemia.any() and heartbeat.schedule.from_atria and heart.has(Region.HIS):
        times = np.nan_to_num(beat.activation_ms, nan=np.inf)[heart.tetrahedra]
        # A beat that starts at once has reached the bundle, backwards, before timing begins.
        his, atria = (times[heart.regions == region] for region in (Region.HIS, Region.ATRIA))
        if times[muscle].min() < max(his.min() - _EARLY_MS, np.median(atria)):
            raise ComputationError(
                "The ischaemic zone's injury current fired the ventricles before the His bundle "
                "did, so this is no sinus beat. Lower ischaemia.rest_rise_mv."
            )
    piece = connected_cells(heart.tetrahedra[muscle])
    volumes = heart.volumes[muscle] * (piece == np.bincount(piece).argmax())  # scars leave islands
    share = np.average(excited[muscle], weights=volumes)
    if share < _LEAST_EXCITED:
        path = [r for r in EXCITABLE if heart.has(r) and heartbeat.schedule.from_atria]
        unreached = [r.label for r in path if excited[heart.regions == r].mean() < 0.5]
        where = f" It did not get through: {', '.join(unreached)}." if unreached else ""
        fix = (
            "Lengthen beat.duration_ms if it was cut short; else refine mesh.heart_mm, or lower "
            "the threshold `a` of the tissue where it stopped."
        )
        if config.beat.block == "av":
            fix = 'With beat.block = "av", pace the ventricles by beat.pacing_site.'
        raise ComputationError(
            f"The beat was blocked: it excited {share:.0%} of the ventricles.{where} {fix}"
        )
    again = np.average((beat.upstrokes[heart.tetrahedra[muscle]] > 1).all(axis=1), weights=volumes)
    if again > 1 - _LEAST_EXCITED:
        raise ComputationError(
            f"{again:.0%} of the ventricles fired twice in one beat, so there is no single beat "
            "to map. Look for re-entry or an ectopic focus with output.heart_frame_ms, under a "
            "shorter beat.duration_ms."
        )


def muscle_notes(config: Config, mesh: Mesh) -> list[str]:
    """A note if the given ventricles are not all taken for working muscle."""
    most = config.tissue.ventricles.most_working_ml
    if (share := working_share(mesh, most)) > 0.99:
        return []
    return [
        f"The ventricles measure {most / share:.0f} ml, more than a normal heart's muscle. Only "
        f"{most:.0f} ml is taken to work, which lowers the voltages to about {share:.0%}. If the "
        "heart is hypertrophied, raise tissue.ventricles.most_working_ml."
    ]


def resolution_notes(config: Config, mesh: Mesh) -> list[str]:
    """A warning for the regions whose elements are too large for their front."""
    muscle, coarse = tissues_of(config).muscle, []
    for region in EXCITABLE:
        if region != Region.SAN and mesh.has(region):
            size = mesh.edge_lengths[mesh.regions == region].mean() / _GMSH_EDGE
            if size > _COARSEST * (length := muscle[region].front_length):
                coarse.append(f"{region.label} ({size:.1f} mm for a front of {length:.1f} mm)")
    if not coarse:
        return []
    return [
        f"The mesh under-resolves the front in: {', '.join(coarse)}. Conduction there is too "
        "slow; lower mesh.heart_mm before relying on the timing."
    ]
