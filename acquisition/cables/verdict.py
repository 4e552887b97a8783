"""The verdict on the cables in one piece of a recording, from its median beat."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import softmax

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import Ecg
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats

from .features import WAVE_SLICES, BeatShape, beat_shape, checked_beat
from .model import CableModel, swap_scores
from .signs import has_wave, signs
from .swaps import ALL_SWAPS, FLAT_LEAD_SWAPS, Swap, visible

# The smallest of I, II and III against the largest, peak to peak. No heart's axis gives less.
FLAT_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class PieceVerdict:
    """`probabilities` has the probability of each swap by its name, and of none under "".

    `span` is the piece's first sample and the one after its last. `shape` and `waves` are None if
    a limb lead is flat. `caveats` are reasons not to rely on even a high probability.
    """

    span: tuple[int, int]
    probabilities: Mapping[str, float]
    evidence: tuple[str, ...]
    beat: Ecg
    shape: BeatShape | None
    caveats: tuple[str, ...]
    waves: Waves | None = None


def judge_piece(recording: Recording, span: tuple[int, int], model: CableModel) -> PieceVerdict:
    beat, own_gains, caveats = checked_beat(recording, *span)
    spans = limb_spans(beat.ecg)
    lead = min(spans, key=spans.__getitem__)
    if (share := spans[lead] / max(spans.values())) < FLAT_SHARE:
        # A graded rule, one half at the limit: too few such recordings exist to fit a probability.
        probability = 1 / (1 + (share / FLAT_SHARE) ** 8)
        sign = (
            f"Lead {lead} spans {1000 * spans[lead]:.0f} µV, {share:.0%} of the largest limb lead: "
            "both of its cables seem to be on the legs."
        )
        if lead in recording.faults or not recording.together([lead], *span).any():
            caveats = (f"lead {lead} shows no heartbeat, and a dead channel looks the same",)
        probabilities = {FLAT_LEAD_SWAPS[lead]: probability, "": 1 - probability}
        return PieceVerdict(span, probabilities, (sign,), beat.ecg, None, caveats)

    waves = beat.waves()
    shape = beat_shape(beat.ecg, waves, own_gains)
    swaps, scores, odds = weigh_swaps(shape, model)
    best, second = np.argsort(-odds)[:2]
    rival = second if best == 0 else 0
    by_wave = zip(WAVE_SLICES, (scores[best] - scores[rival]) / np.log(10), strict=True)
    weights = [f"{wave} {weight:+.1f}" for wave, weight in by_wave if has_wave(shape, wave)]
    evidence = (
        *signs(shape, swaps[best]),
        f"Weight of evidence against {swaps[rival].name or 'no swap'}, in powers of ten: "
        f"{', '.join(weights)}.",
    )
    probabilities = {swap.name: float(p) for swap, p in zip(swaps, odds, strict=True)}
    return PieceVerdict(span, probabilities, evidence, beat.ecg, shape, caveats, waves)


def weigh_swaps(shape: BeatShape, model: CableModel) -> tuple[list[Swap], Floats, Floats]:
    """The possible swaps, the first being none; their scores by wave; and their probabilities."""
    swaps = visible(ALL_SWAPS, shape.chest)
    scores = swap_scores(model.suited_to(shape), shape, np.array([swap.matrix for swap in swaps]))
    return swaps, scores, softmax(scores.sum(axis=1) + np.log([swap.odds for swap in swaps]))


def limb_spans(beat: Ecg) -> dict[str, float]:
    """I, II and III from peak to peak, in mV, smoothed so that noise does not count."""
    sigma = 4 / (beat.times_ms[1] - beat.times_ms[0])
    return {lead: float(np.ptp(gaussian_filter1d(beat[lead], sigma))) for lead in FLAT_LEAD_SWAPS}
