"""A file's standard leads, and what is wrong with them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import LIMB_LEADS, LIMBS_FROM_I_II, TWELVE_LEADS, Ecg
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

PLAUSIBLE_MV = (0.5, 12.0)  # the span of an ECG's largest lead
MAX_LIMB_MISFIT = 0.05  # rounding to 5 µV stays well below this


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's standard leads, and what is wrong with them.

    `ecg` holds every lead that has a number at every instant, flat ones too. `faults` says, for
    each of the twelve that has one, "missing", "flat" or where it is NaN. `notes` are warnings.
    """

    path: Path
    ecg: Ecg
    faults: Mapping[str, str]
    notes: tuple[str, ...]

    def require(self, leads: Iterable[str]) -> None:
        """Refuse the recording if one of these leads is faulty."""
        if faults := {lead: self.faults[lead] for lead in leads if lead in self.faults}:
            raise InputError(
                f"{self.path} lacks usable leads ({describe_faults(faults)}). "
                "Check the export and the cables, or record again."
            )


def describe_faults(faults: Mapping[str, str]) -> str:
    """List the faulty leads by kind of fault, as in "flat: V1, V2; missing: V6"."""
    kinds = dict.fromkeys(faults.values())
    return "; ".join(f"{k}: {', '.join(a for a in faults if faults[a] == k)}" for k in kinds)


def as_recording(path: Path, raw: Ecg, notes: Iterable[str] = ()) -> Recording:
    """Judge the leads as they were read, with NaN for invalid or blank samples.

    `path` names them in messages, and `notes` are the reader's own warnings.
    """
    faults = {lead: fault for lead in TWELVE_LEADS if (fault := _fault(raw, lead))}
    leads = tuple(lead for lead in TWELVE_LEADS if faults.get(lead, "flat") == "flat")
    if len(faults) == len(TWELVE_LEADS):
        raise InputError(f"{path} has no usable lead ({describe_faults(faults)}). Export it again.")
    ecg = Ecg(raw.times_ms, leads, np.column_stack([raw[lead] for lead in leads]))
    return Recording(path, ecg, faults, (*notes, *_doubts(ecg)))


def limb_misfit(ecg: Ecg) -> float:
    """How far the limb leads miss Einthoven's and Goldberger's laws, as a share of their RMS."""
    rows = [i for i, lead in enumerate(LIMB_LEADS) if lead in ecg.leads]
    if len(rows) < 3:
        return 0.0
    limbs = changes(ecg, [LIMB_LEADS[i] for i in rows])
    laws = LIMBS_FROM_I_II[rows]
    misfit = limbs - laws @ np.linalg.pinv(laws) @ limbs
    return float(np.linalg.norm(misfit) / (np.linalg.norm(limbs) + 1e-12))


def changes(ecg: Ecg, leads: Sequence[str]) -> Floats:
    """(leads, times): differences over 20 ms, since devices remove each lead's drift separately."""
    lag = max(1, min(round(20 / (ecg.times_ms[1] - ecg.times_ms[0])), len(ecg.times_ms) - 1))
    return np.array([ecg[lead][lag:] - ecg[lead][:-lag] for lead in leads])


def _fault(ecg: Ecg, lead: str) -> str | None:
    if lead not in ecg.leads:
        return "missing"
    invalid = ~np.isfinite(ecg[lead])
    if invalid.all():
        return "empty"
    if invalid.any():
        first = ecg.times_ms[invalid.argmax()]
        return f"NaN or empty in {invalid.sum()} samples from {first:g} ms"
    # Constant nearly throughout: an amplifier at its rail, or a lead that was never connected.
    low, high = np.quantile(ecg[lead], [0.01, 0.99])
    return "flat" if high - low < 1e-6 else None


def usual_span(ecg: Ecg) -> float:
    """The largest lead's usual range in mV over two seconds, which drift barely touches."""
    parts = max(1, int((ecg.times_ms[-1] - ecg.times_ms[0]) / 2000))
    spans: Floats = np.array([np.ptp(p, axis=0) for p in np.array_split(ecg.values_mv, parts)])
    return float(np.median(spans, axis=0).max())


def _doubts(ecg: Ecg) -> Iterable[str]:
    if not PLAUSIBLE_MV[0] <= (span := usual_span(ecg)) <= PLAUSIBLE_MV[1]:
        yield f"The largest lead spans {span:.3g} mV, so the file's unit or gain is doubtful."
    if (misfit := limb_misfit(ecg)) > MAX_LIMB_MISFIT:
        yield (
            f"The limb leads miss Einthoven's and Goldberger's laws by {misfit:.0%}: "
            "they are scaled separately, mislabelled or not simultaneous."
        )
