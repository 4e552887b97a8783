"""Compare a simulated and a measured beat in their maps, leads and response to electrode moves."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, replace

import numpy as np

from leadshift.acquisition.body_map import BASES, CAVEATS, BodyMap
from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surfaces.skin_paths import BEARINGS
from leadshift.geometry.torso.correspondence import anchored_torso, carry, lies_on
from leadshift.sensitivity.displacement import Move
from leadshift.sensitivity.metrics import correlation

from .moved_recordings import MovedRecordings
from .paired_effects import Effect, PairedEffects, effects_on_maps, effects_on_recordings
from .similarity import LeadLikeness, MapLikeness, Pair, lead_likeness, map_likeness

_SIDE_NOTES = {
    **CAVEATS,
    "personal": "The first side is a personal map. If it was made from the second side's own "
    "twelve leads, these agree by design: judge it by the maps and the moves.",
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """`simulated` has the electrodes that were compared. Recordings give no `maps`."""

    simulated: BodyMap
    measured: BodyMap | MovedRecordings
    maps: dict[str, MapLikeness]
    leads: dict[str, LeadLikeness]
    moves: PairedEffects
    notes: tuple[str, ...]

    @property
    def sides(self) -> tuple[str, str]:
        """What to call `simulated` and `measured`, either of which may be a beat of any kind."""
        kind = self.measured.kind if isinstance(self.measured, BodyMap) else "measured"
        first, second = BASES[self.simulated.kind], BASES[kind]
        return (f"{first} 1", f"{second} 2") if first == second else (first, second)

    @property
    def median_lead(self) -> LeadLikeness:
        """Each figure's median over the twelve leads."""
        rows = [astuple(lead) for lead in self.leads.values()]
        return LeadLikeness(*np.nanmedian(rows, axis=0).tolist())

    @property
    def rmse_correlation(self) -> float:
        """The correlation between the simulated and the measured RMSE, over all moves."""
        return float(correlation(*np.array([astuple(e.rmse_uv) for e in self.moves.effects]).T))

    @property
    def rmse_by_lead(self) -> dict[str, Pair]:
        return self._mean_rmse(lambda move: move.electrode, CHEST)

    @property
    def rmse_by_direction(self) -> dict[str, Pair]:
        return self._mean_rmse(lambda move: move.direction, BEARINGS)

    @property
    def rmse_by_distance(self) -> dict[int, Pair]:
        """The mean simulated and measured RMSE, by the moves' distance to the nearest 10 mm."""
        rings = sorted({ring_mm(effect.move) for effect in self.moves.effects})
        return self._mean_rmse(ring_mm, rings)

    def _mean_rmse[K](self, key: Callable[[Move], K], order: Iterable[K]) -> dict[K, Pair]:
        groups = {k: [e for e in self.moves.effects if key(e.move) == k] for k in order}
        return {k: mean_rmse(group) for k, group in groups.items() if group}


def compare(simulated: BodyMap, measured: BodyMap | MovedRecordings) -> Comparison:
    """Compare a simulation with a measurement, whose torso, frame and clock may all differ."""
    simulated = simulated.standard
    if isinstance(measured, MovedRecordings):
        maps, moves = {}, effects_on_recordings(simulated, measured)
        notes = ["Recordings give no map. Their moves are made from the simulation's electrodes."]
        notes += measured.notes
    else:
        measured = measured.standard
        sites = measured.electrodes.select(NINE_ELECTRODES)
        nodes, points, notes = _on_simulated_skin(simulated, measured, sites.points)
        notes += [*measured.notes, *sites.stand_in_notes()]
        notes += _electrode_notes(simulated.electrodes.select(NINE_ELECTRODES), points)
        simulated = replace(simulated, electrodes=Electrodes(sites.names, points))
        maps, moves = map_likeness(simulated, measured, nodes), effects_on_maps(simulated, measured)
    leads = lead_likeness(simulated.ecg, simulated.waves, measured.ecg, measured.waves)
    if simulated.kind != "measured":
        notes.append(_SIDE_NOTES[simulated.kind])
    return Comparison(simulated, measured, maps, leads, moves, (*simulated.notes, *notes))


def mean_rmse(effects: Iterable[Effect]) -> Pair:
    """The mean simulated and the mean measured RMSE over these moves, in µV."""
    return Pair(*np.mean([astuple(effect.rmse_uv) for effect in effects], axis=0).tolist())


def ring_mm(move: Move) -> int:
    return 10 * int(move.distance_mm / 10 + 0.5)


def _on_simulated_skin(
    simulated: BodyMap, measured: BodyMap, sites: Floats
) -> tuple[Floats, Floats, list[str]]:
    """Where the measured nodes and electrodes lie on the simulated skin."""
    ours, theirs = simulated.potentials.surface, measured.potentials.surface
    if lies_on(theirs, ours):
        return ours.closest(theirs.points)[0], ours.closest(sites)[0], []
    source = anchored_torso(theirs, measured.electrodes)
    target = anchored_torso(ours, simulated.electrodes)
    note = (
        "The torsos differ. Places are matched by the chest's proportions and by V1–V6, so the "
        "differences include those between two people."
    )
    return carry(theirs.points, source, target), carry(sites, source, target), [note]


def _electrode_notes(own: Electrodes, used: Floats) -> list[str]:
    shifts = np.linalg.norm(own.points - used, axis=1)
    far = [f"{name} {mm:.0f} mm" for name, mm in zip(own.names, shifts, strict=True) if mm > 10]
    note = "The first side is read where the second's electrodes lie, not at its own"
    return [f"{note}: {', '.join(far)} away."] if far else []
