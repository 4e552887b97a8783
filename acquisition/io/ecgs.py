"""ECG files in and out. Leads are matched by name, and a faulty one is named, never filled in."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import LIMB_LEADS, LIMBS_FROM_I_II, TWELVE_LEADS, Ecg
from leadshift.common.arrays import Floats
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
PLAUSIBLE_MV = (0.5, 12.0)  # the span of an ECG's largest lead
MAX_LIMB_MISFIT = 0.05  # rounding to 5 µV stays well below this

_ALIASES = (
    {lead.lower(): lead for lead in TWELVE_LEADS}
    | {f"c{n}": f"V{n}" for n in range(1, 7)}
    | {name: "I" * n for n in (1, 2, 3) for name in (f"d{n}", "d" + "i" * n)}
)
_SPELLINGS = [f"{prefix}{name}" for name in _ALIASES for prefix in ("", "lead ", "ecg ")]
_NOTHING_STATED = TableOptions()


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
    if (span := _span(ecg)) > MAX_SPAN_MV:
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


def as_recording(path: Path, raw: Ecg) -> Recording:
    """Look for faults in these leads. `path` names them in messages."""
    faults = {lead: fault for lead in TWELVE_LEADS if (fault := _fault(raw, lead))}
    leads = tuple(lead for lead in TWELVE_LEADS if faults.get(lead, "flat") == "flat")
    if len(faults) == len(TWELVE_LEADS):
        raise InputError(f"{path} has no usable lead ({describe_faults(faults)}). Export it again.")
    ecg = Ecg(raw.times_ms, leads, np.column_stack([raw[lead] for lead in leads]))
    return Recording(path, ecg, faults, tuple(_doubts(ecg)))


def ecg_files_in(folder: Path) -> list[Path]:
    """The files directly in a folder that may be ECGs; a WFDB record counts once."""
    files = (file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    return sorted(file for file in files if file.suffix.lower() in ECG_SUFFIXES)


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


def _span(ecg: Ecg) -> float:
    """The largest lead's usual range in mV over two seconds, which drift barely touches."""
    parts = max(1, int((ecg.times_ms[-1] - ecg.times_ms[0]) / 2000))
    spans: Floats = np.array([np.ptp(p, axis=0) for p in np.array_split(ecg.values_mv, parts)])
    return float(np.median(spans, axis=0).max())


def _doubts(ecg: Ecg) -> Iterable[str]:
    if not PLAUSIBLE_MV[0] <= (span := _span(ecg)) <= PLAUSIBLE_MV[1]:
        yield f"The largest lead spans {span:.3g} mV, so the file's unit or gain is doubtful."
    if (misfit := limb_misfit(ecg)) > MAX_LIMB_MISFIT:
        yield (
            f"The limb leads miss Einthoven's and Goldberger's laws by {misfit:.0%}: "
            "they are scaled separately, mislabelled or not simultaneous."
        )
