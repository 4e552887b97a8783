"""Estimate the ECG at the standard sites from one recorded with misplaced electrodes.

The result is the personal map, sampled at the body's own electrode sites. The correction is one
matrix for every QRST of the recording and another for the intervals between them, so it keeps every
beat and all timing.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.ecg import (
    LEAD_MATRIX,
    TWELVE_LEADS,
    Ecg,
)
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surfaces.laplacian import laplacian_interpolation

from .atria import baseline_and_atrial
from .observation import Observation, observe
from .posterior import Posterior, condition
from .prior import STANDARD_LEADS, TorsoPrior

type Method = Literal["prior", "laplacian"]

_INDEPENDENT = [TWELVE_LEADS.index(lead) for lead in STANDARD_LEADS]
_EIGHT_LEADS = LEAD_MATRIX[_INDEPENDENT]
_FROM_EIGHT = LEAD_MATRIX @ np.linalg.pinv(_EIGHT_LEADS)


@dataclass(frozen=True)
class LeadError:
    """RMS values over the QRST: the change made, and the error expected without it and with it.

    `p_change_uv` and `p_error_uv` are over the P wave, if there is one. Noise that is independent
    in I, II and V1-V6, and as large in each, grows by the factor `noise_gain` in the QRST.
    """

    change_uv: float
    uncorrected_error_uv: float
    error_uv: float
    p_change_uv: float | None
    p_error_uv: float | None
    noise_gain: float


@dataclass(frozen=True, eq=False)
class Correction:
    """`shifts_mm` has the electrodes that moved.

    `matrix` (12, 12) takes the input, with any swap of `cables` undone, to `ecg` during each QRST.
    `atrial_matrix` does so between them. Both act on the signals against their baseline, which
    each lead keeps.
    """

    ecg: Ecg
    matrix: Floats
    atrial_matrix: Floats
    shifts_mm: dict[str, float]
    leads: dict[str, LeadError]
    notes: tuple[str, ...]
    method: Method
    cables: CableCheck | None = None


def correct(
    recording: Recording,
    prior: TorsoPrior,
    electrodes: Electrodes | None = None,
    *,
    method: Method = "prior",
    mason_likar: bool = False,
) -> Correction:
    """Correct twelve leads that were recorded at `electrodes`; those not named did not move.

    With `mason_likar`, the limb electrodes were on the trunk, and standard limb leads are wanted.
    """
    return correction(observe(recording, prior, electrodes, mason_likar), method)


def correction(seen: Observation, method: Method = "prior") -> Correction:
    prior, sites, recording = seen.prior, seen.sites, seen.ecg.recording
    if method not in ("prior", "laplacian"):
        raise InputError(f"Unknown method {method!r}. Use prior or laplacian.")
    recording.require_usable_stretch(TWELVE_LEADS)
    notes = [*seen.ecg.notes, *sites.notes, *prior.notes]
    if not sites.shifts_mm:
        notes.append("No electrode is known to be out of place, so no lead is corrected.")

    recorded, wanted = prior.patterns_at(sites.recorded), prior.patterns_at(sites.wanted)
    readings, missed = _EIGHT_LEADS @ recorded, LEAD_MATRIX @ (wanted - recorded)
    try:
        estimate = seen.estimate()
        ventricles, atria, beat = estimate.ventricles, estimate.atria, estimate.beat
    except InputError:
        notes.append("No whole beat was found, so all samples are taken for the ventricles'.")
        part, beat = recording.excerpt(STANDARD_LEADS), None
        usable = np.isfinite(part.values_mv[:, 0])
        times, values = part.times_ms[usable], part.values_mv[usable]
        ventricles = atria = condition(prior, readings, times, values, None)
    # (12, 8): what moving the electrodes back adds to each lead, from the independent leads.
    change: Floats
    p_change: Floats
    if method == "prior":
        change, p_change = missed @ ventricles.gain, missed @ atria.gain
    else:
        change = p_change = _laplacian_change(seen)
    matrix, atrial_matrix = np.eye(len(TWELVE_LEADS)), np.eye(len(TWELVE_LEADS))
    matrix[:, _INDEPENDENT] += change
    atrial_matrix[:, _INDEPENDENT] += p_change
    corrected, blanks = recording.mixed(matrix)
    if beat and method == "prior" and sites.shifts_mm:
        baseline, atrial = baseline_and_atrial(recording, beat)
        for lead, usual, in_rest in zip(corrected.values_mv.T, change, p_change, strict=True):
            # Drift comes from the electrodes, so it says nothing of the skin elsewhere.
            lead += atrial @ (in_rest - usual) - baseline @ usual

    in_p = atria.size_uv(p_change @ readings), _error_uv(atria, missed - p_change @ readings)
    figures = (
        ventricles.size_uv(change @ readings),
        _error_uv(ventricles, missed),
        _error_uv(ventricles, missed - change @ readings),
        *(in_p if beat and beat.waves.p is not None else np.full((2, len(TWELVE_LEADS)), None)),
        np.linalg.norm(_FROM_EIGHT + change, axis=1) / np.linalg.norm(_FROM_EIGHT, axis=1),
    )
    rows = zip(TWELVE_LEADS, np.transpose(figures).tolist(), strict=True)
    return Correction(
        corrected,
        matrix,
        atrial_matrix,
        sites.shifts_mm,
        {lead: LeadError(*row) for lead, row in rows},
        (*notes, *blanks),
        method,
        seen.ecg.cables,
    )


def _laplacian_change(seen: Observation) -> Floats:
    skin, sites = seen.prior.body.skin, seen.sites
    weights = skin.sampler(sites.wanted) @ laplacian_interpolation(skin, sites.recorded)
    moved = np.any(sites.recorded != sites.wanted, axis=1, keepdims=True)
    return LEAD_MATRIX @ (moved * (weights - np.eye(len(weights)))) @ np.linalg.pinv(_EIGHT_LEADS)


def _error_uv(posterior: Posterior, missed: Floats) -> Floats:
    return np.hypot(posterior.size_uv(missed), posterior.error_uv(missed))
