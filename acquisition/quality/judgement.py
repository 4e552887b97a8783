"""Assess the quality of simultaneous signals: twelve leads, or a map's electrodes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from leadshift.acquisition.beats.median import ONE_BEAT_MS, bridged
from leadshift.acquisition.ecg import LIMB_LEADS, Ecg
from leadshift.common.arrays import Bools, Floats

from . import artefacts
from .columns import PRINT_MS, simultaneous_groups
from .flaws import BRIDGED_MS, Flaw, FlawKind, lengths, long_runs, mask_of, spans_of, step_of
from .heartbeats import bin_size, out_of_step, qrs_envelope, unexplained
from .levels import lead_span
from .limb_laws import MAX_LIMB_MISFIT, limb_misfit

MIN_USABLE_MS = 1500.0  # a shorter stretch between flaws may hold no whole beat
MAX_SIZE_RATIO = 50.0  # of a lead's QRS to the usual lead's, either way

FLAT, OUT_OF_SCALE = "flat", "on another scale"

_COARSEST_MS = 16.0  # with longer steps between samples, a QRS cannot be told from noise


@dataclass(frozen=True, eq=False)
class Judgement:
    """`faults` names the leads that are of no use, and `flaws` the unusable stretches of the rest.

    `groups` holds the leads that share a clock, if they do not all.
    """

    faults: Mapping[str, str] = field(default_factory=dict)
    flaws: Sequence[Flaw] = ()
    groups: Sequence[Sequence[str]] = ()


def judge(ecg: Ecg) -> Judgement:
    """Find what is wrong with the signals, which have NaN for invalid samples."""
    step, count = step_of(ecg.times_ms), len(ecg.times_ms)
    faults = {lead: fault for lead in ecg.leads if (fault := _blank(ecg[lead]))}
    leads = [lead for lead in ecg.leads if lead not in faults]
    flaws = _flaws(FlawKind.INVALID, {lead: ~np.isfinite(ecg[lead]) for lead in leads})
    groups: Sequence[Sequence[str]] = ()
    if leads and step <= _COARSEST_MS and count * step >= 200:
        flaws += _artefacts(ecg, leads)
        faults |= _without_usable_stretch(ecg, flaws)
        leads = [lead for lead in leads if lead not in faults]
        if leads and count * step >= ONE_BEAT_MS:
            groups = simultaneous_groups(usable_part(ecg, flaws, leads, 0, round(PRINT_MS / step)))
        for group in groups or [leads] * bool(leads):
            odd, noise = _heartless(ecg, flaws, group)
            faults, flaws = faults | odd, flaws + noise
    faults = _without_usable_stretch(ecg, flaws) | faults
    return Judgement(
        {lead: faults[lead] for lead in ecg.leads if lead in faults},
        [flaw for flaw in flaws if flaw.lead not in faults],
        groups if len(groups) > 1 else (),
    )


def usable_part(
    ecg: Ecg, flaws: Sequence[Flaw], leads: Sequence[str], start: int = 0, stop: int | None = None
) -> Ecg:
    """These leads between two samples: bridged where a flaw is brief, and NaN where it is not."""
    times, step = ecg.times_ms[start:stop], step_of(ecg.times_ms)
    values = np.column_stack([ecg[lead][start:stop] for lead in leads]).astype(float, copy=False)
    for column, lead in zip(values.T, leads, strict=True):
        marks = flawed(flaws, lead, start, start + len(times))
        if marks.any():
            column[marks] = np.nan
            column[:] = np.where(long_runs(marks, BRIDGED_MS / step + 1), np.nan, bridged(column))
    return Ecg(times, tuple(leads), values)


def flawed(flaws: Sequence[Flaw], lead: str, start: int, stop: int) -> Bools:
    """(stop - start,): the samples at which the lead has a flaw."""
    if not (own := [flaw.spans for flaw in flaws if flaw.lead == lead]):
        return np.zeros(stop - start, bool)
    spans = np.vstack(own)
    return mask_of(spans[(spans[:, 1] > start) & (spans[:, 0] < stop)] - start, stop - start)


def lost(flaws: Sequence[Flaw], lead: str, start: int, stop: int, step_ms: float) -> Bools:
    """The same, without the flaws that are brief enough to bridge."""
    return long_runs(flawed(flaws, lead, start, stop), BRIDGED_MS / step_ms + 1)


def _blank(lead: Floats) -> str | None:
    valid = lead[np.isfinite(lead)]
    if not len(valid):
        return "empty"
    # Constant nearly throughout: an amplifier at its rail, or a lead that was never connected.
    low, high = np.quantile(valid, [0.01, 0.99])
    return FLAT if high - low < 1e-9 else None


def _flaws(kind: FlawKind, marks: Mapping[str, Bools]) -> list[Flaw]:
    return [Flaw(kind, lead, spans_of(mask)) for lead, mask in marks.items() if mask.any()]


def _artefacts(ecg: Ecg, leads: Sequence[str]) -> list[Flaw]:
    step, count = step_of(ecg.times_ms), len(ecg.times_ms)
    # The detectors' limits are in mV, so a file in a wrong unit is first brought to a usual size.
    size = float(np.median([lead_span(ecg[lead], step) for lead in leads])) or 1.0
    scale = 1.0 if 0.1 < size < 10 else 1 / size
    flaws, spikes = [], np.zeros(count, bool)
    for lead in leads:
        values = np.where(np.isfinite(ecg[lead]), ecg[lead] * scale, np.nan)
        marks = {}
        filled = bridged(values)
        spikes |= (own_spikes := artefacts.spikes(filled, step))
        if count * step >= ONE_BEAT_MS:
            held = artefacts.held(values, step)
            if own_spikes.any():
                filled = bridged(np.where(own_spikes, np.nan, filled))
            pulses, jumps = artefacts.pulses_and_jumps(filled, step)
            # The edges of a flat or empty stretch are no flaws of their own.
            explained = long_runs(held, 1100 / step) | ~np.isfinite(values)
            pulses = _clear_of(pulses, explained)
            jumps = _clear_of(jumps, held | explained)
            marks = {FlawKind.PULSE: pulses, FlawKind.HELD: _clear_of(held, pulses, 2000 / step)}
            marks[FlawKind.JUMP] = jumps
            values[pulses | held] = np.nan
        values[own_spikes] = np.nan
        marks[FlawKind.CLIPPED] = artefacts.clipped(values, step)
        flaws += [flaw for kind, mask in marks.items() for flaw in _flaws(kind, {lead: mask})]
    # A spike is in every lead, also where it is too small to find.
    return flaws + _flaws(FlawKind.SPIKE, dict.fromkeys(leads, spikes))


def _clear_of(marks: Bools, other: Bools, always: float = np.inf) -> Bools:
    """The runs of `marks` that do not touch `other`, or have `always` samples or more."""
    kept = [(a, b) for a, b in spans_of(marks) if b - a >= always or not other[a:b].any()]
    return mask_of(np.array(kept, int).reshape(-1, 2), len(marks))


def _heartless(
    ecg: Ecg, flaws: Sequence[Flaw], leads: Sequence[str]
) -> tuple[dict[str, str], list[Flaw]]:
    """Among simultaneous leads: those of an impossible size, and stretches of noise alone."""
    step, count = step_of(ecg.times_ms), len(ecg.times_ms)
    usable = (usable_part(ecg, flaws, [lead]).values_mv[:, 0] for lead in leads)
    envelopes = np.column_stack([qrs_envelope(bridged(v), np.isnan(v), step) for v in usable])
    if count * step >= ONE_BEAT_MS:
        noise = out_of_step(envelopes)
    else:
        beat = bridged(usable_part(ecg, flaws, leads).values_mv)
        noise = np.broadcast_to(unexplained(beat, step), envelopes.shape)
    sizes = np.array([np.quantile(e[e >= 0], 0.97) if (e >= 0).any() else 0 for e in envelopes.T])
    beating = noise.mean(axis=0) < 0.5
    ratios = sizes / (np.median(sizes[beating] if beating.any() else sizes) + 1e-30)
    faults = {}
    for lead, ratio, beats in zip(leads, ratios, beating, strict=True):
        if ratio < 1 / MAX_SIZE_RATIO or (ratio < 0.05 and not beats):
            faults[lead] = FLAT
        elif ratio > MAX_SIZE_RATIO and beats:
            faults[lead] = OUT_OF_SCALE
    found = []
    for lead, marks in zip(leads, noise.T, strict=True):
        spans = spans_of(marks)
        samples = np.where(spans == len(marks), count, spans * bin_size(step))
        found += [Flaw(FlawKind.NOISE, lead, samples)] * bool(len(spans))
    # A limb lead across the heart's axis shows little but noise. It is usable if I and II give it.
    suspect = {flaw.lead for flaw in found}
    if suspect & set(LIMB_LEADS) and {"I", "II"} <= set(leads) - suspect - set(faults):
        limbs = usable_part(ecg, flaws, [lead for lead in LIMB_LEADS if lead in leads])
        if limb_misfit(limbs) <= MAX_LIMB_MISFIT:
            found = [flaw for flaw in found if flaw.lead not in LIMB_LEADS]
    return faults, found


def _without_usable_stretch(ecg: Ecg, flaws: Sequence[Flaw]) -> dict[str, str]:
    """The leads whose flaws leave nothing to use, each with its chief flaw."""
    step, count = step_of(ecg.times_ms), len(ecg.times_ms)
    faults = {}
    for lead in dict.fromkeys(flaw.lead for flaw in flaws):
        own = [flaw for flaw in flaws if flaw.lead == lead]
        usable = lengths(spans_of(~lost(own, lead, 0, count, step)))
        is_mostly_bridged = flawed(own, lead, 0, count).sum() - (count - usable.sum()) > count / 4
        if is_mostly_bridged or usable.max(initial=0) < min(MIN_USABLE_MS / step, count):
            chief = max(own, key=lambda flaw: flaw.samples)
            is_gap = chief.kind is FlawKind.INVALID
            faults[lead] = chief.kind.value + (f" {chief.where(ecg.times_ms)}" if is_gap else "")
    return faults
