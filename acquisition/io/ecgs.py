"""ECG files in and out. Leads are matched by name, and a faulty one is named, never filled in."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import LIMB_LEADS, LIMBS_FROM_I_II, TWELVE_LEADS, Ecg
from leadshift.acquisition.quality.recording import Recording, as_recording, usual_span
from leadshift.common.errors import InputError
from leadshift.common.tables import read_table, split_heading, write_table

from .signal_tables import (
    MAX_SPAN_MV,
    TIME_COLUMNS,
    TableOptions,
    even_times,
    mv_per,
    table_mv,
    table_times,
)
from .wfdb_edf_dicom import Channel, read_channels

ECG_SUFFIXES = (".hea", ".edf", ".dcm", ".csv", ".tsv", ".txt", ".xlsx")

_ALIASES = (
    {lead.lower(): lead for lead in TWELVE_LEADS}
    | {f"c{n}": f"V{n}" for n in range(1, 7)}
    | {name: "I" * n for n in (1, 2, 3) for name in (f"d{n}", "d" + "i" * n)}
)
_SPELLINGS = [f"{prefix}{name}" for name in _ALIASES for prefix in ("", "lead ", "ecg ")]
_NOTHING_STATED = TableOptions()


def write_ecg(path: Path, ecg: Ecg) -> None:
    """Write `time_ms` and a column per lead, in mV."""
    rows = np.column_stack([ecg.times_ms, ecg.values_mv]).astype(float).round(6).tolist()
    write_table(path, ("time_ms", *ecg.leads), rows)


def read_ecg(path: Path, options: TableOptions = _NOTHING_STATED) -> Ecg:
    """All twelve leads in mV, or an InputError that names the faulty ones.

    A file may leave out III, aVR, aVL and aVF, which follow exactly from I and II.
    """
    recording = read_recording(path, options)
    absent = [lead for lead in LIMB_LEADS[2:] if recording.faults.get(lead) == "missing"]
    recording.require(lead for lead in TWELVE_LEADS if lead not in absent)
    ecg = recording.ecg
    if (span := usual_span(ecg)) > MAX_SPAN_MV:
        raise InputError(
            f"{path} spans {span:.0f} mV, which no ECG does. State its unit in the header, as "
            "'II [uV]', or with --signal-unit."
        )
    limbs = LIMBS_FROM_I_II @ [ecg["I"], ecg["II"]]
    columns = [limbs[i] if lead in absent else ecg[lead] for i, lead in enumerate(TWELVE_LEADS)]
    return Ecg(ecg.times_ms, TWELVE_LEADS, np.column_stack(columns))


def read_recording(path: Path, options: TableOptions = _NOTHING_STATED) -> Recording:
    """Read a table, a WFDB record (by any of its names), EDF or DICOM, faults and all."""
    file = _header_of(path)
    channels = read_channels(file)
    raw = (
        _from_table(file, options) if channels is None else _from_channels(file, channels, options)
    )
    return as_recording(path, raw)


def ecg_files_in(folder: Path) -> list[Path]:
    """The files directly in a folder that may be ECGs; a WFDB record counts once."""
    files = (file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    return sorted(file for file in files if file.suffix.lower() in ECG_SUFFIXES)


def _header_of(path: Path) -> Path:
    """A WFDB record goes by its bare name, or by any of its files."""
    if path.suffix.lower() in (".dat", ".mat") and path.is_file():
        if not path.with_suffix(".hea").is_file():
            raise InputError(f"{path} needs its WFDB header, {path.stem}.hea, beside it.")
        return path.with_suffix(".hea")
    header = Path(f"{path}.hea")
    return header if not path.is_file() and header.is_file() else path


def _match_leads(path: Path, labels: Sequence[str]) -> dict[str, int]:
    """The index of each standard lead among the labels."""
    found: dict[str, int] = {}
    for index, label in enumerate(labels):
        key = re.sub(r"^(mdc|ecg|ekg|lead)*", "", split_heading(label)[0].replace("_", ""))
        if (lead := _ALIASES.get(key)) and found.setdefault(lead, index) != index:
            raise InputError(f"{path} has lead {lead} twice. Rename or remove one.")
    if not found:
        raise InputError(
            f"{path} names no standard lead; it has {', '.join(labels[:15])[:200]}. "
            f"Name them {', '.join(TWELVE_LEADS)}."
        )
    return found


def _from_table(path: Path, options: TableOptions) -> Ecg:
    table = read_table(path, expect=(*TIME_COLUMNS, *_SPELLINGS))
    if not table.header:
        if len(options.columns) != table.width:
            raise InputError(
                f"{path} has no header, so its leads cannot be matched by name. Add one, or name "
                f"its {table.width} columns with --columns, as I,II,III,aVR,aVL,aVF,V1,... "
                "Without a time column, also give --rate; unless it is in mV, --signal-unit."
            )
        units = tuple(split_heading(name)[1] for name in options.columns)
        table = replace(table, header=options.columns, units=units)
    found = _match_leads(path, table.header)
    values = table_mv(table, list(found.values()), options.signal_unit)
    return Ecg(table_times(table, options.rate_hz), tuple(found), values)


def _from_channels(path: Path, channels: list[Channel], options: TableOptions) -> Ecg:
    found = _match_leads(path, [channel.label for channel in channels])
    leads = [channels[index] for index in found.values()]
    if len({(lead.rate_hz, len(lead.values)) for lead in leads}) > 1:
        raise InputError(f"The leads of {path} differ in sampling rate. Export them at one rate.")
    if len(leads[0].values) < 2:
        raise InputError(f"{path} holds no signal. Export it again.")
    try:
        values = [lead.values * mv_per(lead.unit or options.signal_unit or "") for lead in leads]
        times = even_times(len(values[0]), leads[0].rate_hz)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Ecg(times, tuple(found), np.column_stack(values))
