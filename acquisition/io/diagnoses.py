"""A folder of ECGs with their diagnoses and patients."""

import re
from dataclasses import dataclass
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from leadshift.common.text import read_text

NORMAL = "Normal"

# The nine classes of CPSC 2018, with their SNOMED CT codes in the PhysioNet Challenge 2020.
_SPELLINGS = {
    NORMAL: ("426783006", "norm", "nsr", "snr"),
    "AF": ("164889003", "afib"),
    "I-AVB": ("270492004", "iavb", "1avb"),
    "LBBB": ("164909002", "733534002", "clbbb"),
    "RBBB": ("59118001", "713427006", "crbbb"),
    "PAC": ("284470004", "63593006"),
    "PVC": ("164884008", "427172004", "17338001"),
    "STD": ("429622005",),
    "STE": ("164931005",),
}
CLASSES = tuple(_SPELLINGS)
_NAMES = {key.lower(): name for name, keys in _SPELLINGS.items() for key in (name, *keys)}


@dataclass(frozen=True)
class LabelledEcg:
    """`source` is the record's folder; a record without a stated patient is its own."""

    path: Path
    labels: frozenset[str]
    patient: str
    source: str


def read_labels(folder: Path) -> list[LabelledEcg]:
    """List a folder's labelled ECGs, from index.csv (path, label, patient) or WFDB Dx lines."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. Give one that holds labelled ECGs.")
    index = folder / "index.csv"
    records = _from_index(index) if index.exists() else _from_headers(folder)
    if not records:
        raise InputError(
            f"{folder} has no labelled ECGs. Add an index.csv with the columns path, label and, "
            "if a patient has several records, patient; or use WFDB headers with a '#Dx:' line."
        )
    return records


def _record(folder: Path, path: Path, labels: str, patient: str = "") -> LabelledEcg:
    words = [word.strip() for word in re.split("[,;]", labels) if word.strip()]
    names = frozenset(_NAMES.get(word.lower(), word) for word in words)
    return LabelledEcg(folder / path, names, patient or str(path), str(path.parent))


def _from_index(index: Path) -> list[LabelledEcg]:
    table = read_table(index, expect=("path", "label", "patient"))
    paths = [Path(text.replace("\\", "/")) for text in table.texts("path")]
    patients = [""] * len(paths) if table.find("patient") is None else table.texts("patient")
    seen: set[Path] = set()
    for row, path in enumerate(paths):
        if path in seen:
            raise table.error(row, f"{path} is listed twice. Join its labels with semicolons.")
        seen.add(path)
    rows = zip(paths, table.texts("label"), patients, strict=True)
    return [_record(index.parent, *row) for row in rows if row[1]]


def _from_headers(folder: Path) -> list[LabelledEcg]:
    return [
        _record(folder, header.relative_to(folder), found[1])
        for header in sorted(folder.rglob("[!.]*.hea"))
        if (found := re.search(r"^# ?Dx:(.+)", read_text(header), re.MULTILINE))
    ]
