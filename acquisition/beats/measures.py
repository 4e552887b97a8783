"""The intervals, electrical axis and amplitudes of one beat."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Floats

from .waves import Waves

# A deflection is a wave if it passes this share of the lead's QRS, or this size however large the
# QRS is: IEC 60601-2-51 counts one of 30 µV.
SMALLEST_WAVE, SURE_WAVE_MV = 0.02, 0.025


@dataclass(frozen=True)
class LeadMeasures:
    """Signed amplitudes against the level at QRS onset (P: at its own onset).

    Q and S are at most 0 and R at least 0; a QS complex counts as Q. P and T are the lead's
    largest deflection in that wave. T's lies at `t_ms`. `qrs_area_mv_ms` is the net area.
    """

    p_mv: float | None
    q_mv: float
    r_mv: float
    s_mv: float
    st_mv: float
    t_mv: float
    t_ms: float
    qrs_area_mv_ms: float


@dataclass(frozen=True)
class EcgMeasures:
    """`axis_deg` is the frontal QRS axis: 0 to the patient's left, 90 to the feet."""

    pr_ms: float | None
    qrs_ms: float
    qt_ms: float
    axis_deg: float
    leads: Mapping[str, LeadMeasures]


# What `lead_features` measures. Amplitudes are signed, in mV, as in LeadMeasures.
FEATURES = (
    *("p", "p_peak", "p_trough"),
    *("q", "q_ms", "r", "s", "trough", "r_prime", "qrs_area"),
    *("j", "st", "st_slope", "t", "t_ms"),
)


def measure_leads(ecg: Ecg, waves: Waves) -> dict[str, LeadMeasures]:
    leads = {}
    for lead, row in zip(
        ecg.leads, lead_features(ecg.times_ms, ecg.values_mv.T, waves), strict=True
    ):
        one = dict(zip(FEATURES, row.tolist(), strict=True))
        p_mv = None if waves.p_onset is None or waves.p_end is None else one["p"]
        names = "q", "r", "s", "st", "t", "t_ms", "qrs_area"
        leads[lead] = LeadMeasures(p_mv, *(one[name] for name in names))
    return leads


def measure_ecg(ecg: Ecg, waves: Waves) -> EcgMeasures:
    """Measure one beat. It needs leads I and II."""
    leads = measure_leads(ecg, waves)
    i, ii = (leads[lead].qrs_area_mv_ms for lead in ("I", "II"))
    return EcgMeasures(
        pr_ms=None if waves.p_onset is None else waves.qrs_onset - waves.p_onset,
        qrs_ms=waves.j - waves.qrs_onset,
        qt_ms=waves.t_end - waves.qrs_onset,
        # In Einthoven's triangle, I lies at 0° and II at 60°.
        axis_deg=float(np.degrees(np.arctan2((2 * ii - i) / np.sqrt(3), i))),
        leads=leads,
    )


def lead_features(times: Floats, signals: Floats, waves: Waves) -> Floats:
    """(..., FEATURES) of any number of (..., times) signals that share their waves' times.

    `q_ms` is how long the lead is below its level before the first R. `trough` is the deeper of Q
    and S. `r_prime` is the height of a peak after S; a lead that only climbs to J has none.
    `st_slope`, in mV/s, leaves out the first third after J, which may still be the tail of S.
    `p_peak` and `p_trough` are against the line from P's onset to its end, since a depressed PR
    segment is no negative P. A beat without a P wave has zeros for it.
    """

    def stretch(start: float, end: float, zero: float) -> tuple[Floats, Floats]:
        inside = slice(np.searchsorted(times, start, "right"), np.searchsorted(times, end))
        values = np.concatenate([at(start), signals[..., inside], at(end)], axis=-1)
        return np.r_[start, times[inside], end], values - at(zero)

    def at(time: float) -> Floats:
        place = np.interp(time, times, np.arange(len(times)))
        before, after = signals[..., int(place), None], signals[..., int(np.ceil(place)), None]
        return before + float(place % 1) * (after - before)

    qrs_times, qrs = stretch(waves.qrs_onset, waves.j, waves.qrs_onset)
    smallest = np.minimum(SMALLEST_WAVE * np.ptp(qrs, axis=-1, keepdims=True), SURE_WAVE_MV)
    from_r = np.logical_or.accumulate(qrs > smallest, axis=-1)
    from_s = np.logical_or.accumulate(from_r & (qrs < -smallest), axis=-1)
    falls = qrs - np.minimum.accumulate(qrs[..., ::-1], axis=-1)[..., ::-1] > SURE_WAVE_MV
    durations = np.gradient(qrs_times)
    # The search for T starts late, so that a shifted ST segment is not taken for it.
    t_start = min((waves.j + waves.t_end) / 2, (waves.j + 2 * waves.t) / 3)
    t_times, t = stretch(t_start, waves.t_end, waves.qrs_onset)
    st_start = (2 * waves.j + waves.st) / 3
    p = p_swing = np.zeros_like(qrs[..., :1])
    if waves.p_onset is not None and waves.p_end is not None:
        p_times, p = stretch(waves.p_onset, waves.p_end, waves.p_onset)
        p_swing = p - p[..., -1:] * np.interp(p_times, p_times[[0, -1]], [0, 1])
    found = {
        "p": _largest(p),
        "p_peak": p_swing.max(axis=-1),
        "p_trough": p_swing.min(axis=-1),
        "q": qrs.min(axis=-1, where=~from_r, initial=0),
        "q_ms": (~from_r & (qrs < -smallest)) @ durations,
        "r": qrs.max(axis=-1),
        "s": qrs.min(axis=-1, where=from_r, initial=0),
        "trough": qrs.min(axis=-1),
        "r_prime": qrs.max(axis=-1, where=from_s & falls, initial=0),
        "qrs_area": np.trapezoid(qrs, qrs_times),
        "j": qrs[..., -1],
        "st": (at(waves.st) - at(waves.qrs_onset))[..., 0],
        "st_slope": 1000 * (at(waves.st) - at(st_start))[..., 0] / (waves.st - st_start or 1),
        "t": _largest(t),
        "t_ms": t_times[np.abs(t).argmax(axis=-1)],
    }
    return np.stack([found[name] for name in FEATURES], axis=-1)


def _largest(waves: Floats) -> Floats:
    return np.take_along_axis(waves, np.abs(waves).argmax(axis=-1, keepdims=True), axis=-1)[..., 0]
