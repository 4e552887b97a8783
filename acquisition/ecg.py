"""Named leads over time."""

from dataclasses import dataclass

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")


@dataclass(frozen=True, eq=False)
class Ecg:
    """`values_mv` is (times, leads); `times_ms` rises in even steps."""

    times_ms: Floats
    leads: tuple[str, ...]
    values_mv: Floats

    def __getitem__(self, lead: str) -> Floats:
        if lead not in self.leads:
            raise InputError(f"The ECG has no lead {lead}; it has {', '.join(self.leads)}.")
        return self.values_mv[:, self.leads.index(lead)]
