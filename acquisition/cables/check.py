"""Which cables were exchanged, judged from the signals alone."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from leadshift.acquisition.ecg import CHEST_LEADS, TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.recording import Recording, describe_faults
from leadshift.common.arrays import Floats
from leadshift.common.errors import ComputationError, InputError

from .features import WAVE_SLICES, BeatShape, beat_shape, checked_beat, frontal, rms
from .high_v1_v2 import shipped_high_model
from .model import CableModel, shipped_cable_model, swap_scores
from .swaps import ALL_SWAPS, FLAT_LEAD_SWAPS, NO_SWAP, Swap, visible

# The smallest of I, II and III against the largest, peak to peak. No heart's axis gives less.
FLAT_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class CableCheck:
    """`swap` is None if the cables seem in place, or a name such as "RA-LA" or "RA-LA+V1-V2".

    `confidence` is the probability of that verdict, and `alternatives` those of the next ones
    ("none" for no swap). `restored` is the recording with the swap undone, where that can be done.
    `beat` and `restored_beat` are the median beat before and after. `v1_v2_high` is the likelihood
    that V1 and V2 sit too high, judged with the swap undone; None where that cannot be judged.
    """

    swap: str | None
    confidence: float
    alternatives: Mapping[str, float]
    evidence: tuple[str, ...]
    notes: tuple[str, ...]
    beat: Ecg
    restored_beat: Ecg | None = None
    restored: Ecg | None = None
    v1_v2_high: float | None = None


def check_cables(recording: Recording, model: CableModel | None = None) -> CableCheck:
    """Check a recording of one beat or many. Faulty chest leads are left out, and named."""
    notes = list(recording.notes)
    if recording.faults:
        notes.append(f"Faulty leads ({describe_faults(recording.faults)}).")
    try:
        beat, own_gains = checked_beat(recording)
        if (flat := _flat_lead(beat.ecg, tuple(notes))) is not None:
            return flat
        shape = beat_shape(beat.ecg, beat.waves(), own_gains)
    except ComputationError as error:
        raise InputError(f"{recording.path} cannot be checked. {error}") from None
    if not shape.chest:
        notes.append("Without chest leads, exchanged limb cables are missed more often.")

    swaps, scores, chances = weigh_swaps(shape, model or shipped_cable_model())
    best, *others = np.argsort(-chances)[:4]
    swap, rival = swaps[best], others[0] if best == 0 else 0
    by_wave = zip(WAVE_SLICES, (scores[best] - scores[rival]) / np.log(10), strict=True)
    weights = [f"{wave} {odds:+.1f}" for wave, odds in by_wave if _has(shape, wave)]
    check = CableCheck(
        swap.name or None,
        float(chances[best]),
        {swaps[i].name or "none": float(chances[i]) for i in others if chances[i] >= 0.001},
        (
            *_signs(shape, swap),
            f"Weight of evidence against {swaps[rival].name or 'no swap'}, in powers of ten: "
            f"{', '.join(weights)}.",
        ),
        tuple(notes),
        beat.ecg,
        v1_v2_high=shipped_high_model().likelihood(
            replace(shape, slices=shape.slices @ swap.matrix)
        ),
    )
    if swap is NO_SWAP:
        return check
    return replace(check, restored_beat=swap.undone(beat.ecg), restored=swap.undone(recording.ecg))


def weigh_swaps(shape: BeatShape, model: CableModel) -> tuple[list[Swap], Floats, Floats]:
    """The possible swaps, the first being none; their scores by wave; and their probabilities."""
    swaps = visible(ALL_SWAPS, shape.chest)
    scores = swap_scores(model.suited_to(shape), shape, np.array([swap.matrix for swap in swaps]))
    return swaps, scores, softmax(scores.sum(axis=1) + np.log([swap.odds for swap in swaps]))


def limb_spans(beat: Ecg) -> dict[str, float]:
    """I, II and III from peak to peak, in mV, smoothed so that noise does not count."""
    sigma = 4 / (beat.times_ms[1] - beat.times_ms[0])
    return {lead: float(np.ptp(gaussian_filter1d(beat[lead], sigma))) for lead in FLAT_LEAD_SWAPS}


def _flat_lead(beat: Ecg, notes: tuple[str, ...]) -> CableCheck | None:
    """The verdict if I, II or III is flat, as when an arm's cable is on the right leg."""
    spans = limb_spans(beat)
    lead = min(spans, key=spans.__getitem__)
    share = spans[lead] / max(spans.values())
    if share >= FLAT_SHARE:
        return None
    # A graded rule, one half at the limit: too few such recordings exist to fit a probability.
    confidence = 1 / (1 + (share / FLAT_SHARE) ** 8)
    evidence = (
        f"Lead {lead} spans {1000 * spans[lead]:.0f} µV, {share:.0%} of the largest limb lead: "
        "both of its cables seem to be on the legs. A dead channel looks the same.",
    )
    lost = "One arm was not recorded, so nothing can be restored, and no chest cable is checked."
    alternatives = {"none": 1 - confidence} if confidence <= 0.999 else {}
    return CableCheck(
        FLAT_LEAD_SWAPS[lead], confidence, alternatives, evidence, (*notes, lost), beat
    )


def _has(shape: BeatShape, wave: str) -> bool:
    return bool(shape.slices[WAVE_SLICES[wave]].any())


def _signs(shape: BeatShape, swap: Swap) -> list[str]:
    """What a reader can verify: the axes, and how leads resemble their neighbours."""
    versions = [shape.slices] if swap is NO_SWAP else [shape.slices, shape.slices @ swap.matrix]
    chest_moved = [lead for lead in swap.moved if lead in CHEST_LEADS]

    def sign(what: str, values: list[str]) -> str:
        return f"{what} is {' as recorded, and '.join(values)}{' restored' * len(values[1:])}."

    signs = []
    if swap is NO_SWAP or len(chest_moved) < len(swap.moved):
        for wave in filter(lambda wave: _has(shape, wave), ("P", "QRS")):
            vectors = [frontal(slices[WAVE_SLICES[wave]]).sum(axis=0) for slices in versions]
            degrees = [np.degrees(np.arctan2(down, left)) for left, down in vectors]
            signs.append(sign(f"The {wave} axis", [f"{angle:.0f}°" for angle in degrees]))
        if "V6" in shape.chest:
            alike = [_likeness(slices, ["I", "V6"]) for slices in versions]
            signs.append(sign("The correlation of I with V6", [f"{a:.2f}" for a in alike]))
    if chest_moved or (swap is NO_SWAP and len(shape.chest) > 1):
        alike = [_likeness(slices, list(shape.chest)) for slices in versions]
        what = "The mean correlation of neighbouring chest leads"
        signs.append(sign(what, [f"{a:.2f}" for a in alike]))
    return signs


def _likeness(slices: Floats, leads: list[str]) -> float:
    """The mean correlation of each lead with the next."""
    signals = slices[:, [TWELVE_LEADS.index(lead) for lead in leads]]
    signals = signals - signals.mean(axis=0)
    signals /= rms(signals, (0,))
    return float(np.mean(signals[:, 1:] * signals[:, :-1]))
