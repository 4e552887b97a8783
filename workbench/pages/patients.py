"""Saying whose ECG a page is about."""

from leadshift.acquisition.quality.recording import Recording
from leadshift.workbench.storage.folders import is_sample
from leadshift.workbench.storage.recordings import signals_digest


def whose(recording: Recording, label: str | None) -> str:
    """Without a label, a checksum of the signals tells files of one name apart."""
    if recording.is_simulated or is_sample(recording.path.parent):
        label = f"{label} (simulated)" if label else "Simulated patient"
    checksum = signals_digest(recording.ecg)[:6]
    return f"{label or 'Unnamed patient'}: {recording.path.name}, checksum {checksum}"
