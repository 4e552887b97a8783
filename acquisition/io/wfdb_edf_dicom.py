"""WFDB, EDF and DICOM, each read by its library. Channels keep the file's own labels."""

import re
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.text import read_text, require_file

MAX_BYTES = 500_000_000
MAX_SAMPLES = 50_000_000  # over all channels: more than an hour of twelve leads at 1 kHz

# The standard leads' numbers, which DICOM's SCP-ECG and MDC codes share.
_LEAD_CODES = {"1": "I", "2": "II", "61": "III", "62": "aVR", "63": "aVL", "64": "aVF"} | {
    str(number + 2): f"V{number}" for number in range(1, 7)
}


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal as its file describes it; NaN where the file marks a sample as invalid."""

    label: str
    unit: str
    rate_hz: float
    values: Floats


def read_channels(path: Path) -> list[Channel] | None:
    """The channels of a WFDB header, an EDF or a DICOM file; None for any other file."""
    require_file(path, MAX_BYTES)
    with path.open("rb") as file:
        start = file.read(132)
    suffix = path.suffix.lower()
    reader: Callable[[Path], list[Channel]]
    if start[128:] == b"DICM" or suffix in (".dcm", ".dicom"):
        kind, reader = "DICOM", _read_dicom
    elif suffix == ".edf":
        kind, reader = "EDF", _read_edf
    elif suffix == ".hea":
        kind, reader = "WFDB", _read_wfdb
    else:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return reader(path)
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind on a damaged file
        raise InputError(
            f"{path} is damaged, or is no {kind} file ({error}). Export it again."
        ) from None


def _require_size(path: Path, samples: int) -> None:
    if samples > MAX_SAMPLES:
        raise InputError(
            f"{path} claims {samples:,} samples, over the limit of {MAX_SAMPLES:,}. "
            "Export a shorter stretch."
        )


def _read_wfdb(path: Path) -> list[Channel]:
    import wfdb

    lines = [line.split() for line in read_text(path, 1_000_000).split("\n")]
    first, *signals = [words for words in lines if words and not words[0].startswith("#")]
    if "/" in first[0]:
        raise InputError(f"{path} has several segments. Give the header of one of them.")
    if len(signals) != int(first[1]):
        raise InputError(f"{path} claims {first[1]} signals but lists {len(signals)}. Correct it.")
    files = {name: f"part{i}.dat" for i, name in enumerate({words[0] for words in signals})}
    for name in files:
        if Path(name).name != name or not (path.parent / name).is_file():
            raise InputError(f"{path} needs its signal file {name} beside it. Copy that there.")
    size = sum((path.parent / name).stat().st_size for name in files)
    per_frame = sum(int((re.findall(r"x(\d+)", words[1]) or [1])[0]) for words in signals)
    _require_size(path, int(first[3]) * per_frame if len(first) > 3 else size // 2)
    # wfdb refuses common record names and dates, and drops the µ of µV, so it gets a tidied copy.
    tidy = [["record", *first[1:4]], *([files[words[0]], *words[1:]] for words in signals)]
    with tempfile.TemporaryDirectory() as folder:
        text = re.sub("[µμ]", "u", "".join(" ".join(words) + "\n" for words in tidy))
        Path(folder, "record.hea").write_text(text, encoding="ascii", errors="replace")
        for name, link in files.items():
            Path(folder, link).symlink_to((path.parent / name).resolve())
        record = wfdb.rdrecord(str(Path(folder, "record")))
    return [
        Channel(label or "", unit, float(record.fs), values)
        for label, unit, values in zip(
            record.sig_name, record.units, record.p_signal.T, strict=True
        )
    ]


def _read_edf(path: Path) -> list[Channel]:
    import edfio

    _require_size(path, path.stat().st_size // 2)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = edfio.read_edf(path, lazy_load_data=False, header_encoding="latin-1")
    with path.open("rb") as file:
        claimed = int(file.read(244)[236:])
    if caught and claimed > edf.num_data_records:
        raise InputError(
            f"{path} is cut short: it has {edf.num_data_records} of its {claimed} data records. "
            "Copy or export it again."
        )
    if edf.reserved.startswith("EDF+D") and not edf.is_continuous:
        raise InputError(f"{path} has gaps in time. Export one continuous stretch.")
    return [
        Channel(signal.label, signal.physical_dimension, signal.sampling_frequency, signal.data)
        for signal in edf.signals
    ]


def _read_dicom(path: Path) -> list[Channel]:
    import pydicom

    dataset = pydicom.dcmread(path, force=True)
    groups = list(dataset.get("WaveformSequence", ()))
    if not groups:
        raise InputError(
            f"{path} holds no waveform; it may be a picture or a PDF of an ECG. "
            "Export it as a DICOM 12-lead or general ECG waveform."
        )
    # The rhythm strip, not the derived median beat: the most leads, then the most samples.
    sizes = [(group.NumberOfWaveformChannels, group.NumberOfWaveformSamples) for group in groups]
    index = sizes.index(max(sizes))
    _require_size(path, sizes[index][0] * sizes[index][1])
    group = groups[index]
    return [
        Channel(_dicom_label(channel), _dicom_unit(channel), float(group.SamplingFrequency), values)
        for channel, values in zip(
            group.ChannelDefinitionSequence,
            np.transpose(dataset.waveform_array(index)),
            strict=True,
        )
    ]


def _dicom_label(channel: Any) -> str:
    source = channel.ChannelSourceSequence[0]
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", source.get("CodeValue", ""))
    return _LEAD_CODES.get(code[1] if code else "", source.get("CodeMeaning", ""))


def _dicom_unit(channel: Any) -> str:
    units = channel.get("ChannelSensitivityUnitsSequence")
    return units[0].CodeValue if units else ""
