"""The ECG that a run's own electrodes would have shown, from one recorded at other places.

The correction is one matrix for the whole recording, so it keeps every beat, and all timing.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from leadshift.acquisition.beats.median import median_beat
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import LEAD_MATRIX, NINE_ELECTRODES, TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.recording import MAX_LIMB_MISFIT, limb_misfit
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.io.electrodes import MAX_SKIN_DISTANCE_MM, require_on_skin
from leadshift.geometry.surfaces.laplacian import laplacian_interpolation
from leadshift.geometry.torso.standard_sites import place
from leadshift.sensitivity.metrics import in_window, qrst_window
from leadshift.sensitivity.placement.limbs import limb_sites
from leadshift.sensitivity.placement.offsets import find_sites

from .prior import DOUBT, Doubt, heart_covariances, likely_covariance

type Method = Literal["prior", "laplacian"]

UNMOVED_MM = 1.0
FAR_MM = 100.0

_INDEPENDENT = [TWELVE_LEADS.index(lead) for lead in ("I", "II", *CHEST)]
_EIGHT_LEADS = LEAD_MATRIX[_INDEPENDENT]
_RECORDED, _WANTED = np.vsplit(np.eye(2 * len(NINE_ELECTRODES)), 2)[::-1]


@dataclass(frozen=True)
class LeadError:
    """RMS values over the QRST: the change made, and the error expected without it and with it."""

    change_uv: float
    uncorrected_error_uv: float
    error_uv: float


@dataclass(frozen=True, eq=False)
class Correction:
    """`shifts_mm` has the electrodes that moved. `matrix` (12, 12) takes the input to `ecg`."""

    ecg: Ecg
    matrix: Floats
    shifts_mm: dict[str, float]
    leads: dict[str, LeadError]
    notes: tuple[str, ...]
    method: Method


def correct(
    ecg: Ecg,
    run: BodyMap,
    electrodes: Electrodes | None = None,
    *,
    method: Method = "prior",
    mason_likar: bool = False,
    doubt: Doubt = DOUBT,
) -> Correction:
    """Correct twelve leads that were recorded at `electrodes`; those not named did not move.

    With `mason_likar`, the limb electrodes were on the trunk, and standard limb leads are wanted.
    """
    if method not in ("prior", "laplacian"):
        raise InputError(f"Unknown method {method!r}. Use prior or laplacian.")
    values, notes = np.column_stack([ecg[lead] for lead in TWELVE_LEADS]), list[str]()
    if not np.isfinite(values).all():
        raise InputError("The ECG has values that are not numbers. Cut out those stretches.")
    ecg, skin = Ecg(ecg.times_ms, TWELVE_LEADS, values), run.potentials.surface
    recorded, wanted = _positions(run, electrodes, mason_likar, notes)
    shifts = np.linalg.norm(recorded - wanted, axis=1)
    moved = shifts > UNMOVED_MM
    recorded[~moved] = wanted[~moved]
    notes += _cautions(ecg, shifts)

    beat = _typical_qrst(ecg, notes)[:, _INDEPENDENT]
    products, leads = beat.T @ beat / len(beat), _EIGHT_LEADS @ _RECORDED
    hearts = heart_covariances(run, np.vstack([wanted, recorded]), doubt)
    covariance = likely_covariance(hearts, leads, products, doubt.evidence)
    # (9, 8): what moving each electrode back adds to its potential, from the independent leads.
    if method == "prior":
        inverse = np.linalg.pinv(leads @ covariance @ leads.T, rtol=1e-9, hermitian=True)
        gain = (_WANTED - _RECORDED) @ covariance @ leads.T @ inverse
    else:
        weights = skin.sampler(wanted) @ laplacian_interpolation(skin, recorded)
        gain = (weights - np.eye(len(weights))) @ np.linalg.pinv(_EIGHT_LEADS)
    change = LEAD_MATRIX @ (gain * moved[:, None])

    missed = LEAD_MATRIX @ ((_WANTED - _RECORDED) * moved[:, None])
    sizes = (
        _rms_uv(change, products),
        *(_rms_uv(m, covariance) for m in (missed, missed - change @ leads)),
    )
    matrix = np.eye(len(TWELVE_LEADS))
    matrix[:, _INDEPENDENT] += change
    return Correction(
        Ecg(ecg.times_ms, TWELVE_LEADS, values @ matrix.T),
        matrix,
        {
            name: float(mm)
            for name, mm in zip(NINE_ELECTRODES, shifts, strict=True)
            if mm > UNMOVED_MM
        },
        {lead: LeadError(*row) for lead, *row in zip(TWELVE_LEADS, *sizes, strict=True)},
        tuple(notes),
        method,
    )


def _rms_uv(weights: Floats, products: Floats) -> list[float]:
    return (1000 * np.sqrt(np.abs(np.sum(weights @ products * weights, axis=1)))).tolist()


def _positions(
    run: BodyMap, given: Electrodes | None, mason_likar: bool, notes: list[str]
) -> tuple[Floats, Floats]:
    """Where the nine electrodes were, and where they are wanted: (9, 3) each, on the skin."""
    skin, own = run.potentials.surface, run.electrodes.select(NINE_ELECTRODES)
    recorded, wanted = own.points.copy(), own.points.copy()
    if given:
        names = [name for name in NINE_ELECTRODES if name in given.names]
        if not names:
            raise InputError(f"No electrode is named {', '.join(NINE_ELECTRODES)}. Name them so.")
        if missing := [name for name in NINE_ELECTRODES if name not in names]:
            notes.append(f"No position is given for {', '.join(missing)}: the run's own stand in.")
        notes += given.select(names).stand_in_notes()
        recorded[[NINE_ELECTRODES.index(name) for name in names]] = given.select(names).points
    # Beyond the ends of the simulated trunk, a limb is as good as its root.
    astray = np.linalg.norm(recorded - wanted, axis=1) > FAR_MM
    astray |= skin.distance(recorded) > MAX_SKIN_DISTANCE_MM
    if mason_likar or astray[: len(LIMBS)].any():
        sites = find_sites(skin)
        on_trunk = place(skin, "mason-likar", body=sites.body).electrodes
        were, are = (limb_sites(sites, Electrodes(LIMBS, p[:3])) for p in (recorded, wanted))
        for i, name in enumerate(LIMBS):
            root = own[name] if are[name].site == "standard" else sites.placement.electrodes[name]
            if were[name].site == "standard" and (mason_likar or astray[i]):
                recorded[i] = on_trunk[name] if mason_likar else root
            if mason_likar:
                wanted[i] = root
    require_on_skin(Electrodes(NINE_ELECTRODES, recorded), skin)
    return skin.closest(recorded)[0], skin.closest(wanted)[0]


def _cautions(ecg: Ecg, shifts: Floats) -> list[str]:
    notes = []
    if shifts.max() <= UNMOVED_MM:
        notes.append("Every electrode is where the run has it, so the ECG is unchanged.")
    moves = zip(NINE_ELECTRODES, shifts, strict=True)
    if far := [name for name, mm in moves if mm > FAR_MM and name in CHEST]:
        notes.append(f"Over {FAR_MM:g} mm off, so little better than a guess: {', '.join(far)}.")
    if limb_misfit(ecg) > MAX_LIMB_MISFIT:
        notes.append(
            "The limb leads break Einthoven's and Goldberger's laws. If the leads are mislabelled "
            "or scaled separately, the correction is wrong."
        )
    return notes


def _typical_qrst(ecg: Ecg, notes: list[str]) -> Floats:
    """(times, 12): the median beat from QRS onset to the end of T, against its level at onset."""
    try:
        beat = median_beat(ecg)
        qrst = beat.ecg.values_mv[in_window(beat.ecg.times_ms, qrst_window(beat.waves()))]
        return qrst - qrst[0]
    except LeadshiftError:
        notes.append("No whole beat was found, so the errors are for all samples, not the QRST.")
        return ecg.values_mv - np.median(ecg.values_mv, axis=0)
