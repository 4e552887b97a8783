"""Judging a beat by the heart's own state, before anything is mapped."""

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError
from leadshift.geometry.mesh import Mesh, connected_cells
from leadshift.geometry.regions import EXCITABLE, VENTRICULAR, Region
from leadshift.solvers.driver import Beat
from leadshift.solvers.tissue import working_share
from leadshift.workbench.config.schema import Config

from .problem import Heartbeat, tissues_of

_LEAST_EXCITED = 0.98  # of the ventricular muscle that the beat could reach
_WHOLE_P = 0.95  # of the atria
_EARLY_MS = 5.0
_LATEST_CAPTURE_MS = 15.0  # after a stimulus begins
_LONGEST_CONDUCTION_MS = 400.0  # from a beat's start to the middle of its QRS
_COARSEST = 2.2  # element size over front length; beyond it, a front is over a tenth too slow
_GMSH_EDGE = 1.25  # the mean edge of a mesh, over the size asked for


type Span = tuple[float, float]  # from and to, in ms


def atrial_notes(heartbeat: Heartbeat, beat: Beat) -> list[str]:
    """Given atria do not drive the ventricles, so a beat that dies in them would pass unseen."""
    if not heartbeat.schedule.from_atria or (share := _atrial_share(heartbeat, beat)) > _WHOLE_P:
        return []
    return [
        f"The beat excited only {share:.0%} of the atria, so no P wave, PR or P map is given. "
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
    _require_every_beat(heartbeat, beat)
    _require_capture(heartbeat, beat)
    volumes = _reachable_volumes(heart)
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


def heart_times(config: Config, heartbeat: Heartbeat, beat: Beat) -> dict[str, Span]:
    """When the "atria" and the "ventricles" were excited, and when those "recovered".

    Refuses a beat from which the ventricles have not recovered: it has no T wave to measure.
    """
    heart = heartbeat.problem.myocardium.mesh
    muscle, volumes = heart.tetrahedra[heart.cells_in(VENTRICULAR)], _reachable_volumes(heart)
    excited, recovered = (ms[muscle].mean(axis=1) for ms in (beat.activation_ms, beat.recovery_ms))
    volumes = volumes * ~np.isnan(excited)
    if (share := np.average(~np.isnan(recovered), weights=volumes)) < _LEAST_EXCITED:
        raise ComputationError(
            f"Only {share:.0%} of the ventricles had recovered when the run ended at "
            f"{config.beat.duration_ms:g} ms, so the beat has no whole T wave. Lengthen "
            "beat.duration_ms, or check the ventricles' cells if they never recover."
        )
    working = heart.regions[heart.cells_in(VENTRICULAR)] == Region.VENTRICLES
    times: dict[str, Span] = {
        "ventricles": (float(np.nanmin(excited[working])), float(np.nanmax(excited))),
        "recovered": _span(recovered, volumes),
    }
    atria = beat.activation_ms[heart.tetrahedra[heart.regions == Region.ATRIA]].mean(axis=1)
    if heartbeat.schedule.from_atria and _atrial_share(heartbeat, beat) > _WHOLE_P:
        times["atria"] = np.nanmin(atria), np.nanmax(atria)
    return times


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


def _atrial_share(heartbeat: Heartbeat, beat: Beat) -> float:
    heart = heartbeat.problem.myocardium.mesh
    atria = heart.regions == Region.ATRIA
    excited = ~np.isnan(beat.activation_ms[heart.tetrahedra[atria]]).any(axis=1)
    return float(np.average(excited, weights=heart.volumes[atria]))


def _require_capture(heartbeat: Heartbeat, beat: Beat) -> None:
    """The other stimuli would excite the muscle of one that missed, late and unnoticed."""
    if heartbeat.scar.any():  # which may rightly have taken a stimulus's muscle
        return
    start = heartbeat.schedule.beat_ms[0]
    for stimulus in heartbeat.problem.stimuli:
        pulse_ms = min(ms for ms in stimulus.pulses.starts_ms if ms >= start)
        reached = stimulus.rise_mv >= 0.5 * stimulus.rise_mv.max()
        latest_ms = pulse_ms + _LATEST_CAPTURE_MS
        is_due = latest_ms < heartbeat.schedule.duration_ms
        if is_due and not (beat.activation_ms[reached] < latest_ms).any():
            raise ComputationError(
                f"The stimulus at {pulse_ms:.0f} ms did not excite the muscle under it. Lower "
                "mesh.heart_mm, or the rate if that muscle had not recovered."
            )


def _require_every_beat(heartbeat: Heartbeat, beat: Beat) -> None:
    """The window shows one beat, which may be whole although others never got through."""
    heart, schedule = heartbeat.problem.myocardium.mesh, heartbeat.schedule
    last_start = schedule.duration_ms - _LONGEST_CONDUCTION_MS
    due = sum(start <= last_start for start in schedule.starts_ms)
    fired = int(np.median(beat.all_upstrokes[heart.tetrahedra[heart.cells_in(VENTRICULAR)]]))
    if 0 < fired < due:
        raise ComputationError(
            f"Only {fired} of {due} beats reached the ventricles: at "
            f"{60_000 / schedule.period_ms:.0f} a minute, the others were blocked by tissue that "
            "had not recovered. Lower the rate."
        )


def _reachable_volumes(heart: Mesh) -> Floats:
    """Of each ventricular cell, or zero on an island that a scar has cut off."""
    muscle = heart.cells_in(VENTRICULAR)
    piece = connected_cells(heart.tetrahedra[muscle])
    return heart.volumes[muscle] * (piece == np.bincount(piece).argmax())


def _span(times: Floats, volumes: Floats) -> Span:
    """From when half of the muscle has got there to when nearly all has."""
    known = ~np.isnan(times)
    shares = np.quantile(times[known], [0.5, 0.99], weights=volumes[known], method="inverted_cdf")
    return shares[0], shares[1]
