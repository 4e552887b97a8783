"""Read the patient's sex from an ECG file. No other personal information is read."""

import re
from contextlib import suppress
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.common.tables import Table
from leadshift.common.text import read_blocks
from leadshift.geometry.choices import Sex

from .channels import MAX_BYTES
from .ecg_formats import format_of

# Numbers are not among these, as some sets give men 0 and others 1.
SEXES: dict[str, Sex] = {"m": "male", "male": "male", "man": "male"}
SEXES |= {"f": "female", "female": "female", "woman": "female"}

# As in "# Sex: F", "<Gender>FEMALE</Gender>" and '<administrativeGenderCode code="F"'.
_IN_TEXT = re.compile(
    r"""(?:\b(?:sex|gender)\b[>"]?[ \t]*[:=,;\t>]?[ \t"]*|gendercode\b[^<>]*?\bcode=["'])(\w+)""",
    re.IGNORECASE,
)


def sex_in_row(table: Table, row: int, word: str) -> Sex | None:
    if word.lower() not in (*SEXES, "", "unknown", "u", "other", "na", "n/a", "nan"):
        raise table.error(row, f"the sex is {word[:40]!r}. Write male, female or nothing.")
    return SEXES.get(word.lower())


def stated_sex(path: Path) -> Sex | None:
    """From a WFDB header, XML, the lines above a table, DICOM or EDF+."""
    headers = (file for file in (path.with_suffix(".hea"), Path(f"{path}.hea")) if file.is_file())
    is_record = path.suffix.lower() in (".dat", ".mat") or not path.is_file()
    with suppress(InputError, OSError, ValueError):  # reading the ECG will say what is wrong
        words = _words_for_sex(next(headers, path) if is_record else path)
        if len(sexes := {SEXES.get(word.lower()) for word in words} - {None}) == 1:
            return sexes.pop()
    return None


def _words_for_sex(path: Path) -> list[str]:
    match format_of(path):
        case "DICOM":
            import pydicom

            return [str(pydicom.dcmread(path, force=True).get("PatientSex", ""))]
        case "EDF" | "BDF":
            with path.open("rb") as file:
                return file.read(88)[8:].decode("ascii", "replace").split()[1:2]
        case _:
            return _IN_TEXT.findall(next(read_blocks(path, MAX_BYTES), ""))
