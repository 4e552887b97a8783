"""Check the amplitude and baseline of signals for wrong units and offsets."""

import numpy as np

from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Floats

from .flaws import step_of

PLAUSIBLE_MV = (0.5, 12.0)  # the span of an ECG's largest lead
_RESTING_MV = 0.05


def usual_span(ecg: Ecg) -> float:
    """The largest lead's usual range in mV over two seconds, which drift barely touches."""
    return float(max(lead_span(ecg[lead], step_of(ecg.times_ms)) for lead in ecg.leads))


def unit_notes(ecg: Ecg) -> list[str]:
    if PLAUSIBLE_MV[0] <= (span := usual_span(ecg)) <= PLAUSIBLE_MV[1]:
        return []
    return [f"The largest lead spans {span:.3g} mV, so the file's unit or gain may be wrong."]


def lead_span(lead: Floats, step_ms: float) -> float:
    parts = max(1, int((len(lead) - 1) * step_ms / 2000))
    pieces = lead[: len(lead) // parts * parts].reshape(parts, -1)
    spans = np.fmax.reduce(pieces, axis=1) - np.fmin.reduce(pieces, axis=1)
    return float(np.median(spans[spans > 0])) if (spans > 0).any() else 0.0


def at_rest(values_mv: Floats, times_ms: Floats, qrs_onset: float) -> tuple[Floats, list[str]]:
    """One beat, (times, signals), without its amplifiers' offsets; and a note if it had any.

    An offset would pass for a steady source. Unlike a wave, it shows at the start and at QRS alike.
    """
    level = values_mv[np.abs(times_ms - qrs_onset).argmin()]
    if (offset := np.minimum(np.abs(level), np.abs(values_mv[0])).max()) <= _RESTING_MV:
        return values_mv, []
    return values_mv - level, [
        f"The signals do not rest at zero: their baseline has offsets of up to {offset:.2g} mV. "
        "Each is taken against its level at QRS onset."
    ]
