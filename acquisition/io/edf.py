"""EDF, EDF+ and their 24-bit form, BDF."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.ecg import Ecg
from leadshift.common.arrays import Bools
from leadshift.common.errors import InputError
from leadshift.common.files import replacing

from .channels import Channel, Reading, require_size
from .signal_tables import sampling_rate

# EDF has no invalid sample, and only whole records. This annotation, which MNE also writes, marks
# filler: in every signal, or after "@@" in the one named.
_FILLER = "BAD_ACQ_SKIP"
_MICRO = re.compile(b"\xc2\xb5|\xce\xbc|\x83\xca|\xb5|\xe6")  # UTF-8, Shift JIS, Latin-1, DOS
_COARSE_MV = 0.02  # a step that shows in an ECG


def read_edf(path: Path) -> Reading:
    import edfio

    is_bdf = _is_bdf(path)
    require_size(path, path.stat().st_size // (3 if is_bdf else 2))
    raw = bytearray(path.read_bytes())
    claimed = _tidy_header(raw)
    edf: Any = (edfio.read_bdf if is_bdf else edfio.read_edf)(raw, header_encoding="latin-1")
    if claimed > edf.num_data_records:
        raise InputError(
            f"{path} is cut short: it has {edf.num_data_records} of its {claimed} data records. "
            "Copy or export it again."
        )
    if edf.reserved.startswith(("EDF+D", "BDF+D")) and not edf.is_continuous:
        raise InputError(f"{path} has gaps in time. Export one continuous stretch.")
    notes = []
    if 0 < claimed < edf.num_data_records:
        notes.append(f"The header counts {claimed} records; all {edf.num_data_records} were read.")
    fillers = (
        [a for a in edf.annotations if a.text.startswith(_FILLER)]
        if _FILLER.encode() in raw
        else []
    )
    return [_channel(signal, fillers) for signal in edf.signals], notes


def write_edf(path: Path, ecg: Ecg) -> None:
    """Write EDF+ in records of about a second, with each lead's range spread over 16 bits."""
    import edfio

    rate_hz, count = sampling_rate(ecg.times_ms), len(ecg.times_ms)
    per_record = round(rate_hz)
    record_s = round(per_record / rate_hz, 6)  # the header has eight characters for it
    rate_hz, padding = per_record / record_s, -count % per_record
    signals = []
    fillers = [edfio.EdfAnnotation(count / rate_hz, padding / rate_hz, _FILLER)] if padding else []
    for lead in ecg.leads:
        label, invalid = f"ECG {lead}", np.isnan(ecg[lead])
        level = 0 if invalid.all() else ecg[lead][invalid.argmin()]
        values = np.pad(np.where(invalid, level, ecg[lead]), (0, padding), "edge")
        span = np.floor(values.min()) - 1, np.ceil(values.max()) + 1
        if not (span[1] - span[0]) / 2**16 < _COARSE_MV:
            raise InputError(f"Lead {lead} spans too much for EDF's 16 bits. Write .hea or .csv.")
        signals.append(
            edfio.EdfSignal(
                values, rate_hz, label=label, physical_dimension="mV", physical_range=span
            )
        )
        fillers += [
            edfio.EdfAnnotation(start / rate_hz, (end - start) / rate_hz, f"{_FILLER}@@{label}")
            for start, end in _stretches(invalid)
        ]
    with replacing(path) as scratch:
        edfio.Edf(signals, data_record_duration=record_s, annotations=fillers).write(scratch)


def _is_bdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(1) == b"\xff"


def _tidy_header(raw: bytearray) -> int:
    """Put the header's common faults right, in place, and return the records that it claims.

    The specification wants ASCII, spaces as padding and decimal points. edfio refuses a header
    with NULs, and takes one with decimal commas for uncalibrated.
    """
    count = int(raw[252:256].replace(b"\0", b" "))
    end = 256 * (count + 1)
    raw[:end] = raw[:end].replace(b"\0", b" ")
    if int(raw[184:192]) != end:
        raise ValueError("the header's size")
    raw[8:168] = b" " * 160  # the patient, and the recording's identification
    units, ranges, filters = (256 + count * offset for offset in (96, 104, 136))
    for start in range(units, ranges, 8):
        raw[start : start + 8] = _MICRO.sub(b"u", raw[start : start + 8]).ljust(8)
    for numbers in (slice(244, 252), slice(ranges, filters)):
        raw[numbers] = raw[numbers].replace(b",", b".")
    for start in range(ranges + 16 * count, filters, 8):  # digital limits, written as 32767.0
        raw[start : start + 8] = re.sub(rb"\.0* *$", b"", raw[start : start + 8]).ljust(8)
    return int(raw[236:244])


def _channel(signal: Any, fillers: list[Any]) -> Channel:
    rate_hz = signal.sampling_frequency
    try:
        is_scaled = signal.physical_min != signal.physical_max
        is_scaled &= signal.digital_min != signal.digital_max
    except ValueError:
        is_scaled = False
    values = np.array(signal.data if is_scaled else signal.digital, dtype=float)
    for onset, duration, text in fillers:
        start, end = (max(0, round(s * rate_hz)) for s in (onset, onset + (duration or 0)))
        if text == _FILLER and end >= len(values):
            values = values[:start]
        elif text in (_FILLER, f"{_FILLER}@@{signal.label}"):
            values[start:end] = np.nan
    return Channel(signal.label, signal.physical_dimension if is_scaled else "", rate_hz, values)


def _stretches(marked: Bools) -> list[list[int]]:
    """The first index of each run of True, and the one after its last."""
    return np.flatnonzero(np.diff(np.r_[False, marked, False])).reshape(-1, 2).tolist()
