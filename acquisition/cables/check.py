"""Which cables were exchanged, and when, judged from the signals alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from leadshift.acquisition.beats.readings import high_v1_v2_signs
from leadshift.acquisition.ecg import CHEST_LEADS, Ecg
from leadshift.acquisition.quality.flaws import describe_faults, listed, seconds
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.errors import ComputationError, InputError

from .model import CableModel, shipped_cable_model
from .stretches import Wiring, change_sample, piece_spans, wirings
from .swaps import NO_SWAP, SWAPS_BY_NAME
from .verdict import PieceVerdict, judge_piece

MIN_CONFIDENCE = 0.9  # below this, verdicts were right little more than half of the time
_MIN_LONE_PIECES = 3  # a briefer run of other beats, such as a tachycardia, may mimic a swap


@dataclass(frozen=True)
class CableStretch:
    """The verdict from one time to another, on the recording's own clock."""

    start_ms: float
    end_ms: float
    swap: str | None
    confidence: float
    decided: bool


@dataclass(frozen=True, eq=False)
class CableCheck:
    """`swap` is the likeliest answer: None, or a name such as "RA-LA" or "RA-LA+V1-V2".

    `decided` says whether it can be relied on; if not, `notes` say why, and nothing is restored.
    `confidence` is its probability, and `alternatives` those of the next answers ("none" for no
    swap). It says nothing of the `unchecked` chest cables. `stretches` has a verdict for each state
    of the cables, and `start_ms` is when `swap` begins. `restored` is the recording with each
    decided swap undone, where that can be done. `beat` and `restored_beat` are the median beat
    before and after. `high_v1_v2_signs` are the titles of the published signs of high V1 and V2
    that the beat meets with the swap undone; None where they cannot be read.
    """

    swap: str | None
    decided: bool
    confidence: float
    alternatives: Mapping[str, float]
    evidence: tuple[str, ...]
    notes: tuple[str, ...]
    beat: Ecg
    stretches: tuple[CableStretch, ...]
    start_ms: float | None = None
    unchecked: tuple[str, ...] = ()
    restored_beat: Ecg | None = None
    restored: Ecg | None = None
    high_v1_v2_signs: tuple[str, ...] | None = None

    @property
    def when(self) -> str:
        """As " from 200 to 600 s", or nothing if the answer holds throughout."""
        own = [part for part in self.stretches if part.swap == self.swap]
        spans = [f"from {seconds(part.start_ms)} to {seconds(part.end_ms)} s" for part in own]
        return f" {listed(spans, ' and ', 3)}" if len(own) < len(self.stretches) else ""


def check_cables(
    recording: Recording, model: CableModel | None = None, *, restore: bool = True
) -> CableCheck:
    """Check a recording of one beat or of hours. What is unusable is left out, and named.

    Without `restore`, the result lacks `restored`, which is as large as the recording.
    """
    pieces, skipped = _judged_pieces(recording, model or shipped_cable_model())
    found, times = wirings(pieces), recording.ecg.times_ms
    changes = (change_sample(recording, *pair) for pair in pairwise(found))
    edges = np.maximum.accumulate([0, *changes, len(times)]).tolist()
    clock = [float(times[min(edge, len(times) - 1)]) for edge in edges]
    caveats = [list(_caveats(recording, found, i, clock)) for i in range(len(found))]
    stretches = tuple(
        CableStretch(
            start, end, wiring.name or None, wiring.probabilities[wiring.name], not own_caveats
        )
        for wiring, own_caveats, start, end in zip(found, caveats, clock, clock[1:], strict=False)
    )
    chief = max(range(len(found)), key=lambda index: _weight(stretches[index]))
    wiring, verdict, piece = found[chief], stretches[chief], found[chief].typical
    rivals = list(wiring.probabilities.items())[1:4]
    check = CableCheck(
        verdict.swap,
        verdict.decided,
        verdict.confidence,
        {name or "none": probability for name, probability in rivals if probability >= 0.001},
        piece.evidence,
        (),
        piece.beat,
        stretches,
        verdict.start_ms if verdict.swap else None,
        tuple(a for a in CHEST_LEADS if not piece.shape or a not in piece.shape.chest),
    )
    notes = [*recording.notes, *_omissions(recording, check, piece), *skipped]
    if len(stretches) > 1:
        notes.append(
            f"The cables, through the recording: {listed([*map(_told, stretches)], '; ')}."
        )
    if not check.decided:
        notes.append(f"The cables are undecided: {'; '.join(caveats[chief])}.")
    check = replace(check, notes=tuple(notes))
    swap = SWAPS_BY_NAME.get(wiring.name)
    if not (swap and piece.shape and (check.decided or swap is NO_SWAP)):
        return check
    beat = swap.undone(piece.beat)
    if piece.waves and not (piece.shape.own_gains or recording.is_paced):
        check = replace(check, high_v1_v2_signs=high_v1_v2_signs(beat, piece.waves))
    if swap is NO_SWAP:
        return check
    restored = _restored(recording.ecg, stretches, edges) if restore else None
    return replace(check, restored_beat=beat, restored=restored)


def _judged_pieces(recording: Recording, model: CableModel) -> tuple[list[PieceVerdict], list[str]]:
    """The verdicts on the pieces that allow one, and a note on the others."""
    pieces, cause, times = [], "", recording.ecg.times_ms
    failed: list[tuple[int, int]] = []
    for start, stop in piece_spans(times):
        try:
            pieces.append(judge_piece(recording, (start, stop), model))
        except ComputationError as error:
            cause = str(error)
            failed.append((failed.pop()[0] if failed and failed[-1][1] == start else start, stop))
    if not pieces:
        raise InputError(
            " ".join([f"{recording.path} cannot be checked.", cause, *recording.notes])
        )
    spans = [f"from {seconds(times[a])} to {seconds(times[b - 1])} s" for a, b in failed]
    return pieces, [f"No beat could be checked {listed(spans)}."] * bool(spans)


def _caveats(
    recording: Recording, found: Sequence[Wiring], index: int, clock: Sequence[float]
) -> Iterator[str]:
    """Why the verdict on one of the wirings cannot be relied on."""
    wiring = found[index]
    yield from wiring.typical.caveats
    if recording.implausibility:
        yield "the file's rate or sign must be put right first"
    if wiring.probabilities[wiring.name] < MIN_CONFIDENCE:
        yield f"no answer reaches a probability of {MIN_CONFIDENCE:.0%}"
    if wiring.name and recording.is_paced:
        yield "paced beats can mimic a swap"
    changes = [i for i in (index, index + 1) if 0 < i < len(found) and found[i].change.name]
    for i in changes:
        before, after = (
            SWAPS_BY_NAME.get(one.name, NO_SWAP).matrix for one in found[i - 1 : i + 1]
        )
        if not np.array_equal(found[i].change.matrix @ before, after):
            yield (
                f"at {seconds(clock[i])} s the leads change as if {found[i].change.name} were "
                "exchanged, but the beats do not tell which side is right"
            )
    if wiring.name and len(found) > 1 and not changes and len(wiring.pieces) < _MIN_LONE_PIECES:
        yield "a brief run of other beats can mimic a swap"


def _weight(stretch: CableStretch) -> tuple[bool, bool, float]:
    """A decided swap speaks for the whole recording; failing that, any swap; then the longest."""
    swapped = bool(stretch.swap)
    return swapped and stretch.decided, swapped, stretch.end_ms - stretch.start_ms


def _omissions(recording: Recording, check: CableCheck, piece: PieceVerdict) -> Iterator[str]:
    if recording.faults:
        yield f"Faulty leads ({describe_faults(recording.faults)})."
    if not piece.shape:
        yield "With an arm not recorded, nothing can be restored, and no chest cable is checked."
    elif not piece.shape.chest:
        yield "No chest cable is checked, and without them limb swaps are missed more often."
    elif check.unchecked:
        yield f"These cables are not checked: {listed(check.unchecked)}."


def _told(stretch: CableStretch) -> str:
    answer = (stretch.swap or "no swap") + " (undecided)" * (not stretch.decided)
    return f"{answer} from {seconds(stretch.start_ms)} s"


def _restored(ecg: Ecg, stretches: Sequence[CableStretch], edges: Sequence[int]) -> Ecg:
    values = ecg.values_mv.astype(float)
    for stretch, start, stop in zip(stretches, edges, edges[1:], strict=False):
        if stretch.decided and stretch.swap in SWAPS_BY_NAME:
            for lead, (source, sign) in SWAPS_BY_NAME[stretch.swap].sources.items():
                if lead in ecg.leads:
                    true = sign * ecg[source][start:stop] if source in ecg.leads else np.nan
                    values[start:stop, ecg.leads.index(lead)] = true
    return replace(ecg, values_mv=values)
