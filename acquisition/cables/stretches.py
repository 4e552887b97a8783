"""Track cable swaps through a long recording.

If hundreds of pieces were judged separately, some would be misjudged. But the person is their own
control: when cables are exchanged, the beat becomes the earlier one with its leads reordered. So
the recording is cut where its beat changes, and the pieces between two cuts share one verdict.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.signal import correlate

from leadshift.acquisition.beats.median import band_pass, bridged, find_beats
from leadshift.acquisition.ecg import LIMB_LEADS, TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.flaws import step_of
from leadshift.acquisition.quality.judgement import usable_part
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError

from .features import WAVE_SLICES
from .swaps import ALL_SWAPS, NO_SWAP, Swap, visible
from .verdict import PieceVerdict

PIECE_MS = 20_000.0
_SAME_BEAT = 0.5  # the relative difference within which two beats are of one kind
_CLEARLY_CLOSER = 0.4  # reordering the leads must leave no more than this share of the difference


@dataclass(frozen=True, eq=False)
class Wiring:
    """Consecutive pieces with the cables in one state. `change` is the swap that led to it."""

    pieces: tuple[PieceVerdict, ...]
    change: Swap = NO_SWAP

    @cached_property
    def probabilities(self) -> dict[str, float]:
        """The mean over the pieces, likeliest first: beats of one heart are no new evidence."""
        total: Counter[str] = Counter()
        for piece in self.pieces:
            total.update(piece.probabilities)
        return {name: probability / len(self.pieces) for name, probability in total.most_common()}

    @property
    def name(self) -> str:
        return next(iter(self.probabilities))

    @property
    def typical(self) -> PieceVerdict:
        """The piece that stands for the rest: of those with most leads, the median in certainty."""
        agreeing = [p for p in self.pieces if p.probabilities.get(self.name, 0) > 0.5]
        agreeing = agreeing or list(self.pieces)
        most = max(len(piece.beat.leads) for piece in agreeing)
        whole = [piece for piece in agreeing if len(piece.beat.leads) == most]
        ranked = sorted(whole, key=lambda piece: piece.probabilities.get(self.name, 0))
        return ranked[len(ranked) // 2]


def piece_spans(times_ms: Floats) -> list[tuple[int, int]]:
    count = max(1, min(round((times_ms[-1] - times_ms[0]) / PIECE_MS), len(times_ms) // 100))
    edges = np.linspace(0, len(times_ms), count + 1).astype(int).tolist()
    return list(pairwise(edges))


def wirings(pieces: Sequence[PieceVerdict]) -> list[Wiring]:
    """Cut where the beat changes, and join again where neither cables nor verdict do."""
    runs: list[tuple[list[PieceVerdict], Swap]] = [([pieces[0]], NO_SWAP)]
    for piece in pieces[1:]:
        change = _change(runs[-1][0][-3:], piece)
        if change is NO_SWAP:
            runs[-1][0].append(piece)
        else:
            runs.append(([piece], change or NO_SWAP))
    found: list[Wiring] = []
    for wiring in (Wiring(tuple(run), change) for run, change in runs):
        if found and wiring.change is NO_SWAP and wiring.name == found[-1].name:
            found[-1] = Wiring(found[-1].pieces + wiring.pieces, found[-1].change)
        else:
            found.append(wiring)
    return found


def _change(earlier: Sequence[PieceVerdict], piece: PieceVerdict) -> Swap | None:
    """The swap that turns the earlier beats into this one, or None if it is of another kind."""
    shapes = [one.shape for one in earlier if one.shape]
    if not (shapes and piece.shape):
        return None if shapes or piece.shape else NO_SWAP
    chest = set(piece.shape.chest).intersection(*(shape.chest for shape in shapes))
    shared, qrs = np.isin(TWELVE_LEADS, [*LIMB_LEADS, *chest]), WAVE_SLICES["QRS"]
    before = shared * np.median([shape.slices[qrs] for shape in shapes], axis=0)
    now, swaps = shared * piece.shape.slices[qrs], visible(ALL_SWAPS, chest)
    reordered = before @ np.array([swap.matrix.T for swap in swaps])
    misses = np.sum((reordered - now) ** 2, axis=1)
    best = int(misses.sum(axis=1).argmin())
    moved = np.diag(swaps[best].matrix) != 1
    left, unmoved, size = (m[moved].sum() for m in (misses[best], misses[0], np.sum(now**2, 0)))
    if left < min(_CLEARLY_CLOSER**2 * unmoved, _SAME_BEAT**2 * size):
        return swaps[best]
    return NO_SWAP if misses[0].sum() < _SAME_BEAT**2 * np.sum(now**2) else None


def change_sample(recording: Recording, before: Wiring, after: Wiring) -> int:
    """Where beats stop resembling the one wiring's and start to resemble the other's."""
    (start, _), (edge, stop) = before.pieces[-1].span, after.pieces[0].span
    beats = before.typical.beat, after.typical.beat
    leads = [a for a in beats[0].leads if a in beats[1].leads and a not in recording.faults]
    step = step_of(recording.ecg.times_ms)
    values = bridged(usable_part(recording.ecg, recording.flaws, leads, start, stop).values_mv)
    try:
        at = find_beats(values, step)
    except ComputationError:
        return edge
    sharp, reach = band_pass(values, step, 3, 30), round(50 / step)
    near = np.clip(at[:, None] + np.arange(-reach, reach + 1), 0, len(values) - 1)
    first, second = (_fit(sharp, beat, leads, step)[near].max(axis=1) for beat in beats)
    count = int(np.r_[0, np.cumsum(np.sign(first - second))].argmax())
    bounds = np.r_[0, at, len(values)]
    return start + int(bounds[count] + bounds[count + 1]) // 2


def _fit(sharp: Floats, beat: Ecg, leads: Sequence[str], step_ms: float) -> Floats:
    """(times,): by how much subtracting the beat's QRS there lowers the sum of squares."""
    qrs = band_pass(np.column_stack([beat[lead] for lead in leads]), step_ms, 3, 30)
    qrs = qrs[np.abs(beat.times_ms) <= 80]
    products = [correlate(a, b, "same") for a, b in zip(sharp.T, qrs.T, strict=True)]
    return 2 * np.sum(products, axis=0) - np.sum(qrs**2)
