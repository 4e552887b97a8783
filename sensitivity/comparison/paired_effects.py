"""The same moves of electrodes, made in a simulation and in a measurement."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import TWELVE_LEADS, Ecg
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.surfaces.skin_paths import BEARINGS, skin_directions
from leadshift.sensitivity.displacement import (
    Displacement,
    Move,
    displace,
    displacement_table,
    move_electrodes,
)
from leadshift.sensitivity.metrics import (
    correlation,
    in_window,
    qrst_window,
    rmse,
)
from leadshift.sensitivity.misplacements import BOND, INTERCOSTAL_MM, VAN_DAM

from .moved_recordings import MovedRecording, MovedRecordings
from .similarity import Pair, zeroed

# How far a recorded move may be from the one that it stands in for.
_LEEWAY_MM = INTERCOSTAL_MM / 3
_CASES = (*VAN_DAM, BOND)


@dataclass(frozen=True)
class Effect:
    """What moving one chest electrode does to its own lead."""

    move: Move
    rmse_uv: Pair
    correlation: Pair


@dataclass(frozen=True)
class MoveOutcome:
    """What moving several electrodes does: rd over all leads, and each lead's RMSE."""

    rd: Pair
    rmse_uv: dict[str, Pair]


@dataclass(frozen=True)
class PairedEffects:
    """`cases` are the published misplacements, and `recordings` the user's own, by name.

    `noise_uv` is the median RMSE between recordings in leads whose electrodes stayed.
    """

    effects: tuple[Effect, ...]
    cases: dict[str, MoveOutcome]
    recordings: dict[str, MoveOutcome]
    noise_uv: float | None = None


@dataclass(frozen=True, eq=False)
class _Change:
    """One side's signals over its own QRST, each (times, TWELVE_LEADS) in mV.

    `likely_uv`, if given, are the RMSEs: a personal map's signals are smoother than the truth.
    """

    before: Floats
    after: Floats
    likely_uv: Floats | None = None

    @property
    def rmse_uv(self) -> Floats:
        return 1000 * rmse(self.before, self.after) if self.likely_uv is None else self.likely_uv

    @property
    def rd(self) -> float:
        size_uv = np.linalg.norm(1000 * rmse(self.before, np.zeros(1)))
        return float(np.linalg.norm(self.rmse_uv) / size_uv) if size_uv else np.nan

    @classmethod
    def of(cls, before: Ecg, after: Ecg, waves: Waves) -> "_Change":
        inside = in_window(before.times_ms, qrst_window(waves))
        return cls(before.values_mv[inside], after.values_mv[inside])


def effects_on_maps(simulated: BodyMap, measured: BodyMap) -> PairedEffects:
    """Make the same electrode moves on both maps, and pair the changes in their ECGs."""
    rows = zip(displacement_table(simulated).rows, displacement_table(measured).rows, strict=True)
    effects = [
        Effect(
            ours.move,
            Pair(ours.change.rmse_uv, theirs.change.rmse_uv),
            Pair(ours.change.correlation, theirs.change.correlation),
        )
        for ours, theirs in rows
        if np.isfinite(ours.change.rmse_uv + theirs.change.rmse_uv)
    ]
    cases = {
        case.name: _outcome(_displaced(simulated, case.moves()), _displaced(measured, case.moves()))
        for case in _CASES
    }
    return PairedEffects(tuple(effects), cases, {})


def effects_on_recordings(simulated: BodyMap, measured: MovedRecordings) -> PairedEffects:
    """Pair each recorded move's effect with that of the same move in the simulation."""
    reference, recordings, noise = zeroed(simulated.ecg, simulated.waves), {}, []
    single: dict[Effect, tuple[_Change, _Change]] = {}
    effects = []
    for other in measured.others:
        sites = _sites(simulated, other)
        moved = displace(simulated, sites)
        ecg = zeroed(moved.ecg, simulated.waves)
        sides = (
            _with_uncertainty(_Change.of(reference, ecg, simulated.waves), moved),
            _Change.of(measured.ecg, other.ecg, measured.waves),
        )
        outcome = recordings[other.name] = _outcome(*sides)
        noise += [outcome.rmse_uv[a].measured for a in np.array(TWELVE_LEADS)[other.still_leads]]
        # A limb electrode changes every chest lead, and would be taken for their own moves.
        for name in other.moved if set(other.moved).isdisjoint(LIMBS) else ():
            shapes = (correlation(s.before, s.after)[TWELVE_LEADS.index(name)] for s in sides)
            move = _as_one_move(simulated, other, name, sites)
            effects.append(Effect(move, outcome.rmse_uv[name], Pair(*map(float, shapes))))
            single[effects[-1]] = sides
    if not effects:
        raise InputError(
            "No recording moves chest electrodes alone. Give `moves` or `electrodes` for one that "
            "does; if positions are given, check --unit."
        )
    cases = {case.name: _assembled(simulated, case.moves(), single) for case in _CASES}
    return PairedEffects(tuple(effects), cases, recordings, float(np.median(noise)))


def _displaced(body_map: BodyMap, moves: Sequence[Move]) -> _Change | None:
    with suppress(InputError):  # the skin ends too near
        moved = displace(body_map, moves)
        return _with_uncertainty(_Change.of(body_map.ecg, moved.ecg, body_map.waves), moved)
    return None


def _with_uncertainty(change: _Change, moved: Displacement) -> _Change:
    likely = np.array([lead.rmse_uv for lead in moved.leads.values()])
    return replace(change, likely_uv=likely) if moved.rmse_uv_intervals else change


def _outcome(*sides: _Change | None) -> MoveOutcome:
    rd = [s.rd if s else np.nan for s in sides]
    errors = [s.rmse_uv if s else np.full(12, np.nan) for s in sides]
    pairs = [Pair(*both) for both in np.transpose(errors).tolist()]
    return MoveOutcome(Pair(*rd), dict(zip(TWELVE_LEADS, pairs, strict=True)))


def _sites(simulated: BodyMap, recording: MovedRecording) -> Electrodes:
    skin = simulated.potentials.surface
    sites = move_electrodes(skin, simulated.electrodes, recording.moves)
    for name in recording.offsets.names:
        shifted = sites[name] + recording.offsets[name]
        sites.points[sites.names.index(name)] = skin.closest(shifted)[0][0]
    return sites


def _as_one_move(
    simulated: BodyMap, recording: MovedRecording, name: str, sites: Electrodes
) -> Move:
    """The electrode's move if it made just one; else its offset's length and nearest direction."""
    own = [move for move in recording.moves if move.electrode == name]
    if len(own) == 1:
        return own[0]
    skin, start = simulated.potentials.surface, simulated.electrodes[name]
    offset = sites[name] - start if own else recording.offsets[name]
    normal = skin.sampler(start + offset / 2) @ skin.node_normals
    up, left = skin_directions(normal / np.linalg.norm(normal))
    degrees = np.degrees(np.arctan2(left[0] @ offset, up[0] @ offset))
    direction = max(BEARINGS, key=lambda way: np.cos(np.radians(BEARINGS[way] - degrees)))
    return Move(name, direction, float(np.linalg.norm(offset)))


def _assembled(
    simulated: BodyMap, moves: Sequence[Move], single: dict[Effect, tuple[_Change, _Change]]
) -> MoveOutcome:
    """As in the paper, each chest lead is taken from a recording that had it in the right place."""
    first = next(iter(single.values()))
    sides = [_Change(side.before, side.before, np.zeros(len(TWELVE_LEADS))) for side in first]
    for move in moves:
        misses = {
            effect: abs(effect.move.distance_mm - move.distance_mm)
            for effect in single
            if (effect.move.electrode, effect.move.direction) == (move.electrode, move.direction)
        }
        if min(misses.values(), default=np.inf) > _LEEWAY_MM:
            return _outcome(_displaced(simulated, moves), None)
        column = TWELVE_LEADS.index(move.electrode)
        for side, source in zip(sides, single[min(misses, key=misses.__getitem__)], strict=True):
            side.rmse_uv[column] = source.rmse_uv[column]
    return _outcome(*sides)
