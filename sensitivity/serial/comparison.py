"""Two visits compared: the electrodes' moves, what they leave unexplained, and the verdict."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from scipy.special import chdtri

from leadshift.acquisition.ecg import CHEST_LEADS, NINE_ELECTRODES, Ecg, with_limb_leads
from leadshift.acquisition.quality.flaws import listed
from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import CHEST

from .first_map import FirstMap, FirstSites
from .leftover import leftover_measures, unexplained_score
from .model import LeftoverLimits, SerialModel, shipped_serial_model
from .moves import MOVES, MoveFit, fit_moves
from .pair import BeatPair, pair_beats
from .scanned import ScannedMoves, scanned_moves
from .swapped import apparent_swaps, without_swaps
from .visit import Visit

type Verdict = Literal["same", "placement", "unexplained", "undecided"]
VERDICTS: tuple[Verdict, ...] = "same", "placement", "unexplained", "undecided"

LEAST_MOVE_MM = 10.0
MOST_MOVE_MM = 100.0  # from ECGs alone, a longer move could stand in for too much
# The posterior takes its line and its factors as known, and so is too narrow. On simulated bodies
# the errors had a further SD of this share of the move.
_SD_PER_MM = 0.35


@dataclass(frozen=True, eq=False)
class ElectrodeMove:
    """Second less first, along the skin. `covariance` (2, 2) is of up and left, in mm².

    It has `moved` if it went LEAST_MOVE_MM or more, and staying in place is ruled out.
    """

    up_mm: float
    left_mm: float
    covariance: Floats
    source: Literal["scan", "ecg"]
    moved: bool

    @property
    def distance_mm(self) -> float:
        return float(np.hypot(self.up_mm, self.left_mm))

    @property
    def up_sd_mm(self) -> float:
        return float(np.sqrt(self.covariance[0, 0]))

    @property
    def left_sd_mm(self) -> float:
        return float(np.sqrt(self.covariance[1, 1]))


@dataclass(frozen=True, eq=False)
class VisitComparison:
    """`first` and `second` have any swap of cables undone.

    `by_moves` (times, leads) is what the moves add to the first beat of the `pair`.
    """

    first: Visit
    second: Visit
    sites: FirstSites
    scanned: ScannedMoves
    pair: BeatPair
    fit: MoveFit
    by_moves: Floats
    limits: LeftoverLimits

    @cached_property
    def covariance(self) -> Floats:
        """(12, 12): the uncertainty of the moves: V1 up, V1 left, V2 up, and so on."""
        is_fitted = np.array([name not in self.scanned.chest for name in CHEST])
        further = is_fitted * (_SD_PER_MM * np.linalg.norm(self.fit.moves_mm, axis=1)) ** 2
        return (self.fit.covariance + self.fit.ambiguity)[:MOVES, :MOVES] + np.diag(
            further.repeat(2)
        )

    @cached_property
    def electrodes(self) -> dict[str, ElectrodeMove]:
        """Those that were scanned twice, or whose lead both ECGs have. A scan's move stands."""
        found = {}
        near: Floats
        covariance: Floats
        for index, (name, fitted) in enumerate(zip(CHEST, self.fit.moves_mm, strict=True)):
            own = slice(2 * index, 2 * index + 2)
            if name in self.scanned.chest:
                move, sd = self.scanned.chest[name]
                near = covariance = sd**2 * np.eye(2)
            elif name in self.pair.leads:
                # Where it went may be far more uncertain than whether it went.
                move, near, covariance = (
                    fitted,
                    self.fit.covariance[own, own],
                    self.covariance[own, own],
                )
            else:
                continue
            is_sure = move @ np.linalg.solve(near, move) > chdtri(2, 0.01)
            found[name] = ElectrodeMove(
                float(move[0]),
                float(move[1]),
                covariance,
                "scan" if name in self.scanned.chest else "ecg",
                bool(is_sure and np.linalg.norm(move) >= LEAST_MOVE_MM),
            )
        return found

    @cached_property
    def measures(self) -> Floats:
        return leftover_measures(self.pair, self.by_moves, self.second.beat.waves)

    @property
    def unexplained_score(self) -> float:
        """It rises with the evidence for a change that placement cannot explain; 1 is the limit."""
        return float(unexplained_score(self.measures, self.limits))

    @property
    def plain_score(self) -> float:
        """The same score of the ECGs as they are, with no move allowed for."""
        plain = leftover_measures(self.pair, 0 * self.by_moves, self.second.beat.waves)
        return float(unexplained_score(plain, self.limits))

    @property
    def doubts(self) -> list[str]:
        """Why a change cannot be ruled out, even if none is seen."""
        moves = self.electrodes.items()
        far = [n for n, one in moves if one.source == "ecg" and one.distance_mm > MOST_MOVE_MM]
        missing = [lead for lead in CHEST_LEADS if lead not in self.pair.leads]
        return [
            *[f"{listed(missing)} cannot be compared"] * bool(missing),
            *[f"{listed(far)} would have moved by over {MOST_MOVE_MM:g} mm"] * bool(far),
        ]

    @property
    def verdict(self) -> Verdict:
        if not self.unexplained_score <= 1:
            return "unexplained"
        if self.doubts:
            return "undecided"
        is_moved = self.scanned.limbs or any(one.moved for one in self.electrodes.values())
        return "placement" if is_moved or self.first.swaps != self.second.swaps else "same"

    @property
    def differences_uv(self) -> Floats:
        """(2, leads): the RMS over the QRST of the difference, and of what the moves leave."""
        inside, change = self.pair.qrs | self.pair.st_t, self.pair.second - self.pair.first
        both = np.array([change, change - self.by_moves])
        return 1000 * np.sqrt(np.mean(both[:, inside] ** 2, axis=1))

    @property
    def explained_share(self) -> float:
        """Of the squared difference in the chest leads, to which the moves may have been fitted."""
        before, after = np.sum(self.differences_uv[:, self.pair.is_chest] ** 2, axis=1)
        return float(max(1 - after / before, 0)) if before > 1 else 0.0

    @cached_property
    def corrected(self) -> Ecg:
        """The second beat as the first's sites would have shown it, at its own times and band."""
        ecg, times = self.second.beat.ecg, self.pair.warp(self.pair.times_ms)
        leads = zip(self.pair.leads, self.by_moves.T, strict=True)
        values = [ecg[lead] - np.interp(ecg.times_ms, times, change) for lead, change in leads]
        return with_limb_leads(Ecg(ecg.times_ms, self.pair.leads, np.column_stack(values)))

    @property
    def notes(self) -> list[str]:
        visits = ("First", self.first), ("Second", self.second)
        own = [f"{which} visit: {note}" for which, visit in visits for note in visit.notes]
        return [*own, *self.scanned.notes, *self.sites.prior.notes]


def compare_visits(
    first: Visit, second: Visit, sites: FirstSites, model: SerialModel | None = None
) -> VisitComparison:
    """A swap of cables that only the pair shows is believed if it leaves nothing unexplained."""
    model, scanned = model or shipped_serial_model(), scanned_moves(first, second, sites)
    plain = _compared(first, second, sites, scanned, model)
    if not (swaps := apparent_swaps(plain.pair)):
        return plain
    first, second = without_swaps(first, second, swaps)
    # The positions of exchanged cables may or may not carry the right names.
    moved = {name for swap in swaps for name in swap.moved}
    scanned = replace(scanned, chest={n: one for n, one in scanned.chest.items() if n not in moved})
    undone = _compared(first, second, sites, scanned, model)
    return undone if undone.unexplained_score <= min(1, 1.1 * plain.unexplained_score) else plain


def _compared(
    first: Visit, second: Visit, sites: FirstSites, scanned: ScannedMoves, model: SerialModel
) -> VisitComparison:
    pair = pair_beats(first.beat, second.beat)
    own = FirstMap(pair, sites)
    homes = zip(NINE_ELECTRODES, sites.points, strict=True)
    with_limbs = np.array([scanned.limbs.get(name, home) for name, home in homes])
    by_limbs = own.change_of(sites.prior.lead_readings(pair.leads, with_limbs) - own.readings)
    fit = fit_moves(own, pair.second - pair.first - by_limbs, model.variation, scanned.chest)
    by_moves = by_limbs + own.change_of(own.electrodes @ sites.pattern_changes(fit.moves_mm))
    return VisitComparison(first, second, sites, scanned, pair, fit, by_moves, model.limits)
