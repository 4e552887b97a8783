"""Build a `Recording`, with its quality assessment and notes, from the leads of a file."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import LIMB_LEADS, TWELVE_LEADS, Ecg
from leadshift.common.errors import InputError

from .columns import FOUR_COLUMNS, TWO_COLUMNS, describe_columns
from .flaws import FlawKind, describe_faults, describe_flaws, step_of
from .judgement import judge, usable_part
from .levels import unit_notes, usual_span
from .limb_laws import (
    MAX_LIMB_MISFIT,
    exchanged_limb_leads,
    limb_misfit,
    limbs_from,
    odd_limb_lead,
    renamed,
)
from .plausibility import implausibility
from .recording import Recording

MAX_OFFSET_MV = 1.0
COARSE_HZ = 150.0  # below this, sampling measurably blunts the QRS
SAME_RATE_ONLY = "Compare this ECG only with others of its rate."


def as_recording(path: Path, raw: Ecg, notes: Iterable[str] = ()) -> Recording:
    """Judge the leads as they were read, with NaN for invalid or blank samples.

    `path` names them in messages, and `notes` are the reader's own warnings.
    """
    ecg, derived = _standard_leads(path, raw)
    if exchange := exchanged_limb_leads(_opening(ecg)):
        ecg = renamed(ecg, exchange)
        notes = [
            *notes,
            f"{' and '.join(exchange)} have each other's names in the file, and are read so: only "
            "then do the limb leads obey Einthoven's and Goldberger's laws.",
        ]
    found = judge(ecg)
    faults = dict.fromkeys((a for a in TWELVE_LEADS if a not in ecg.leads), "missing")
    faults = {a: fault for a in TWELVE_LEADS if (fault := found.faults.get(a, faults.get(a)))}
    if len(faults) == len(TWELVE_LEADS):
        raise InputError(f"{path} has no usable lead ({describe_faults(faults)}). Export it again.")
    recording = Recording(path, ecg, faults, (), found.flaws, found.groups, derived)
    recording = _with_padded_columns(recording)
    recording = _with_limbs_checked(recording)
    if reason := _implausibility(recording):
        # What else seems wrong with such a file may only follow from this.
        return replace(recording, notes=(*notes, reason), implausibility=reason)
    return replace(recording, notes=(*notes, *_notes(recording)))


def _opening(ecg: Ecg) -> Ecg:
    """The first half minute: enough to judge what holds for a whole file."""
    stop = round(30_000 / step_of(ecg.times_ms))
    return Ecg(ecg.times_ms[:stop], ecg.leads, ecg.values_mv[:stop])


def _implausibility(recording: Recording) -> str | None:
    """At a wrong rate usable leads pass for noise, so what was taken for noise is kept here."""
    column = recording.columns[0] if recording.columns else recording.ecg.leads
    leads = [a for a in column if recording.faults.get(a) in (None, FlawKind.NOISE.value)]
    flaws = [flaw for flaw in recording.flaws if flaw.kind is not FlawKind.NOISE]
    noisy = {flaw.lead for flaw in recording.flaws if flaw.kind is FlawKind.NOISE}
    seems_noise = len(noisy.union(recording.faults).intersection(leads)) > len(leads) / 2
    if not leads:
        return None
    return implausibility(usable_part(_opening(recording.ecg), flaws, leads), seems_noise)


def _standard_leads(path: Path, raw: Ecg) -> tuple[Ecg, tuple[str, ...]]:
    """The standard leads in their order, and those that had to be derived from I and II."""
    has_pair = {"I", "II"} <= set(raw.leads)
    derived = tuple(lead for lead in LIMB_LEADS if has_pair and lead not in raw.leads)
    leads = tuple(lead for lead in TWELVE_LEADS if lead in raw.leads or lead in derived)
    if not leads or len(raw.times_ms) < 2:
        raise InputError(f"{path} has no signal in a standard lead: {', '.join(TWELVE_LEADS)}.")
    if leads == tuple(raw.leads):
        return raw, ()
    limbs = limbs_from(raw, ("I", "II")).T if derived else np.empty(0)
    columns = [limbs[LIMB_LEADS.index(a)] if a in derived else raw[a] for a in leads]
    return Ecg(raw.times_ms, leads, np.column_stack(columns)), derived


def _with_padded_columns(recording: Recording) -> Recording:
    """Recognise a print whose columns keep their places in time: no two are usable together."""
    for layout in (FOUR_COLUMNS, TWO_COLUMNS) if recording.flaws and not recording.columns else ():
        columns = [[a for a in column if a not in recording.faults] for column in layout]
        usable = [recording.together(column) for column in columns if column]
        if len(usable) == len(layout) and all(map(np.any, usable)):
            shared = np.mean(np.sum(usable, axis=0) > 1)
            if shared < 0.05:
                return replace(recording, columns=columns)
    return recording


def _with_limbs_checked(recording: Recording) -> Recording:
    """Add the fault of a single limb lead that contradicts the others."""
    limbs = _simultaneous_limbs(recording)
    if limbs and (odd := odd_limb_lead(limbs)):
        faults = {**recording.faults, odd: "at odds with the other limb leads"}
        return replace(recording, faults=faults)
    return recording


def _simultaneous_limbs(recording: Recording) -> Ecg | None:
    column = recording.columns[0] if recording.columns else LIMB_LEADS
    leads = [lead for lead in LIMB_LEADS if lead in column and lead not in recording.faults]
    return recording.excerpt(leads) if leads and recording.together(leads).any() else None


def _notes(recording: Recording) -> Iterator[str]:
    ecg = recording.ecg
    leads = [lead for lead in ecg.leads if lead not in recording.faults]
    excerpts = [recording.excerpt([lead]) for lead in leads]
    yield from unit_notes(max(excerpts, key=usual_span))
    if (hz := 1000 / step_of(ecg.times_ms)) < COARSE_HZ:
        yield (
            f"At {hz:.3g} Hz, the QRS looks several ms longer and its peaks lower than at 500 Hz. "
            f"{SAME_RATE_ONLY}"
        )
    if (limbs := _simultaneous_limbs(recording)) and (
        misfit := limb_misfit(limbs)
    ) > MAX_LIMB_MISFIT:
        yield (
            f"The limb leads miss Einthoven's and Goldberger's laws by {misfit:.0%}: "
            "they are scaled separately, mislabelled or not simultaneous."
        )
    for reason in recording.limb_caveats(recording.faults):
        yield f"No limb lead can be relied on: {reason}."
    if recording.columns:
        yield describe_columns(recording.columns)
    padding = (FlawKind.HELD, FlawKind.INVALID) if recording.columns else ()
    much = 0.4 * len(ecg.times_ms)
    told = [
        f
        for f in recording.flaws
        if f.lead in leads and (f.kind not in padding or f.samples < much)
    ]
    yield from describe_flaws(told, ecg.times_ms, leads)
    limit = max(MAX_OFFSET_MV, float(np.median([usual_span(part) for part in excerpts])))
    levels = {part.leads[0]: float(np.nanmedian(part.values_mv)) for part in excerpts}
    if offsets := [f"{lead} {mv:+.3g}" for lead, mv in levels.items() if abs(mv) > limit]:
        yield (
            f"The baseline has an offset from zero, in mV: {', '.join(offsets)}. "
            "Beats are measured from their own baseline."
        )
