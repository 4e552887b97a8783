"""DICOM waveforms (PS3.3 C.10.9), whose channels come in multiplex groups."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import binary_opening

from leadshift.acquisition.beats.median import ONE_BEAT_MS
from leadshift.common.arrays import Bools, Ints
from leadshift.common.errors import InputError

from .channels import Channel, Reading, require_size
from .lead_names import standard_lead

# The standard leads' numbers, which DICOM's SCP-ECG and MDC codes share.
_LEAD_CODES = {"1": "I", "2": "II", "61": "III", "62": "aVR", "63": "aVL", "64": "aVF"} | {
    "65": "-aVR",
    **{str(number + 2): f"V{number}" for number in range(1, 7)},
}
_SAMPLE_TYPES = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}
_FAR_COUNTS = 100  # a padding value this far from every other sample is no part of the signal
_PADDING_S = 0.4  # nor is one that lasts this long
_ONE_BEAT = re.compile("median|averag|represent|template|beat", re.IGNORECASE)


def read_dicom(path: Path) -> Reading:
    """The rhythm, from every group that adds leads to it; a median beat only if there is none."""
    import pydicom

    dataset = pydicom.dcmread(path, force=True)
    groups = list(dataset.get("WaveformSequence", ()))
    if not groups:
        raise InputError(
            f"{path} holds no waveform; it may be a picture or a PDF of an ECG. "
            "Export it as a DICOM 12-lead or general ECG waveform."
        )
    require_size(path, sum(g.NumberOfWaveformChannels * g.NumberOfWaveformSamples for g in groups))
    groups = [group for group in groups if _leads(group)] or groups
    rhythms = [group for group in groups if not _is_one_beat(group)]
    notes = []
    if not rhythms and _ONE_BEAT.search(groups[0].get("MultiplexGroupLabel") or ""):
        notes.append("The file holds no rhythm, so its median beat was read.")
    byte_order = ">" if dataset.original_encoding[1] is False else "<"
    first, *others = sorted(rhythms or groups, key=_preference, reverse=True)
    channels, taken = _channels(path, first, byte_order, notes), _leads(first)
    for group in others:
        if not (new := _leads(group) - taken):
            continue
        names = ", ".join(sorted(new))
        if group.SamplingFrequency != first.SamplingFrequency:
            notes.append(f"{names} lie in a group with another sampling rate, and were left out.")
            continue
        if group.get("MultiplexGroupTimeOffset") is None:
            notes.append(f"{names} lie in another group, which was taken to start with the first.")
        added = _channels(path, group, byte_order, notes)
        channels += [channel for channel in added if standard_lead(channel.label) in new]
        taken |= new
    return channels, notes


def _is_one_beat(group: Any) -> bool:
    is_short = 1000 * group.NumberOfWaveformSamples < ONE_BEAT_MS * group.SamplingFrequency
    return bool(is_short or _ONE_BEAT.search(group.get("MultiplexGroupLabel") or ""))


def _preference(group: Any) -> tuple[int, float, bool]:
    """The group with the most signal of standard leads comes first."""
    seconds = group.NumberOfWaveformSamples / group.SamplingFrequency
    is_original = group.get("WaveformOriginality") == "ORIGINAL"
    return round(len(_leads(group)) * seconds), seconds, is_original


def _leads(group: Any) -> set[str]:
    leads = (standard_lead(_label(channel)) for channel in group.ChannelDefinitionSequence)
    return set(filter(None, leads))


def _channels(path: Path, group: Any, byte_order: str, notes: list[str]) -> list[Channel]:
    """pydicom's own decoding knows neither padding nor big-endian files."""
    kind = _SAMPLE_TYPES.get(group.WaveformSampleInterpretation)
    if kind is None or (byte_order == ">" and kind[1] != "2"):
        raise InputError(f"{path} stores its samples in a rare form. Export them in 16 bits.")
    dtype, rate_hz = np.dtype(byte_order + kind), float(group.SamplingFrequency)
    if 8 * dtype.itemsize != group.WaveformBitsAllocated:
        raise ValueError("the bits allocated")
    shape = group.NumberOfWaveformSamples, group.NumberOfWaveformChannels
    counts = np.frombuffer(group.WaveformData, dtype, shape[0] * shape[1]).reshape(shape)
    padding = group.get("WaveformPaddingValue")
    channels = []
    for definition, column in zip(group.ChannelDefinitionSequence, counts.T, strict=True):
        label, status = _label(definition), str(definition.get("ChannelStatus") or "")
        sensitivity = _stated(definition, "ChannelSensitivity", 0)
        scale = (sensitivity or 1) * _stated(definition, "ChannelSensitivityCorrectionFactor", 1)
        values = column * scale + _stated(definition, "ChannelBaseline", 0)
        if padding:
            values[_padded(column, np.frombuffer(padding, dtype, 1)[0], rate_hz)] = np.nan
        if re.search("DISCONNECTED|INVALID", status):
            values[:] = np.nan
        flag = re.search("DISCONNECTED|INVALID|QUESTIONABLE|UNCALIBRATED|TEST DATA", status)
        if flag and (lead := standard_lead(label)):
            notes.append(f"The file marks lead {lead} as {flag[0].lower()}.")
        units = definition.get("ChannelSensitivityUnitsSequence")
        unit = units[0].CodeValue if units and sensitivity else ""
        skew_s = _stated(definition, "ChannelSampleSkew", 0) / rate_hz
        delay_s = _stated(definition, "ChannelTimeSkew", skew_s)
        delay_s += _stated(definition, "ChannelOffset", 0)
        start_ms = _stated(group, "MultiplexGroupTimeOffset", 0) + 1000 * delay_s
        channels.append(Channel(label, unit, rate_hz, values, start_ms))
    return channels


def _padded(counts: Ints, padding: int, rate_hz: float) -> Bools:
    """Some devices pad with a value that signals also take, as 0. Then only long runs count."""
    marked = counts == padding
    if marked.all() or np.abs(counts[~marked] - float(padding)).min() > _FAR_COUNTS:
        return marked
    return binary_opening(marked, np.ones(max(2, round(_PADDING_S * min(rate_hz, 2000)))))


def _stated(item: Any, keyword: str, default: float) -> float:
    """A number that may be absent or empty."""
    value = item.get(keyword)
    return float(default if value in (None, "") else value)


def _label(channel: Any) -> str:
    source = (channel.get("ChannelSourceSequence") or [{}])[0]
    code = re.fullmatch(r"(?:5\.6\.3-9-|2:)(\d+)", source.get("CodeValue") or "")
    names = [_LEAD_CODES.get(code[1] if code else ""), source.get("CodeMeaning")]
    given = [str(name) for name in (*names, channel.get("ChannelLabel")) if name] or [""]
    return next(filter(standard_lead, given), given[0])
