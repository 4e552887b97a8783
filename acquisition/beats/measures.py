"""The intervals, axis and amplitudes that a reader takes from one beat."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Floats

from .waves import Waves

# A first deflection under this share of the lead's QRS is noise, not an r wave.
_SMALLEST_WAVE = 0.02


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


def measure_ecg(ecg: Ecg, waves: Waves) -> EcgMeasures:
    """Measure one beat. It needs leads I and II."""
    leads = {lead: _measure_lead(ecg.times_ms, ecg[lead], waves) for lead in ecg.leads}
    i, ii = (_measure_lead(ecg.times_ms, ecg[lead], waves).qrs_area_mv_ms for lead in ("I", "II"))
    return EcgMeasures(
        pr_ms=None if waves.p_onset is None else waves.qrs_onset - waves.p_onset,
        qrs_ms=waves.j - waves.qrs_onset,
        qt_ms=waves.t_end - waves.qrs_onset,
        # In Einthoven's triangle, I lies at 0° and II at 60°.
        axis_deg=float(np.degrees(np.arctan2((2 * ii - i) / np.sqrt(3), i))),
        leads=leads,
    )


def _measure_lead(times: Floats, lead: Floats, waves: Waves) -> LeadMeasures:
    def stretch(start: float, end: float, zero: float) -> tuple[Floats, Floats]:
        at: Floats = np.r_[start, times[(times > start) & (times < end)], end]
        return at, np.interp(at, times, lead) - np.interp(zero, times, lead)

    qrs_times, qrs = stretch(waves.qrs_onset, waves.j, waves.qrs_onset)
    rises = qrs > _SMALLEST_WAVE * np.ptp(qrs)
    first_r = int(rises.argmax()) if rises.any() else len(qrs)
    # The search for T starts late, so that a shifted ST segment is not taken for it.
    t_start = min((waves.j + waves.t_end) / 2, (waves.j + 2 * waves.t) / 3)
    t_times, t = stretch(t_start, waves.t_end, waves.qrs_onset)
    p_mv = None
    if waves.p_onset is not None and waves.p_end is not None:
        p_mv = _largest(stretch(waves.p_onset, waves.p_end, waves.p_onset)[1])
    return LeadMeasures(
        p_mv=p_mv,
        q_mv=float(qrs[:first_r].min(initial=0)),
        r_mv=float(qrs.max()),
        s_mv=float(qrs[first_r:].min(initial=0)),
        st_mv=float(stretch(waves.st, waves.st, waves.qrs_onset)[1][0]),
        t_mv=_largest(t),
        t_ms=float(t_times[np.abs(t).argmax()]),
        qrs_area_mv_ms=float(np.trapezoid(qrs, qrs_times)),
    )


def _largest(wave: Floats) -> float:
    return float(wave[np.abs(wave).argmax()])
