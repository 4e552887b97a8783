"""Finding DICOM files by their first bytes, since their names and suffixes say nothing."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from leadshift.common.errors import InputError

MAX_DICOM_FILES = 20_000  # of any kind, under one folder
_START_BYTES = 4096
_DISC_DEPTH = 8  # a DICOMDIR's paths have at most this many parts (PS3.10 8.2)
# Without its preamble, a file begins with an element of group 2 or 8.
_DICOM = re.compile(rb".{128}DICM|[\x02\x08]\0[\0-\x20]\0.*?1\.2\.840\.10008\.", re.DOTALL)
_WAVEFORM = b"1.2.840.10008.5.1.4.1.1.9."
# The classes of CT images, or the modality.
_CT = re.compile(
    rb"1\.2\.840\.10008\.5\.1\.4\.1\.1\.2(\.[12])?[^\d.]|\x08\0\x60\0(CS\x02\0|\x02\0\0\0)CT"
)


def is_dicom(file: Path) -> bool:
    """Whether this is a DICOM file of any kind."""
    return bool(_start(file))


def holds_dicom_images(folder: Path) -> bool:
    """Whether any DICOM but ECGs lies under the folder."""
    return any(start and _WAVEFORM not in start for start in _starts(folder))


def holds_ct(path: Path) -> bool:
    """Whether this is a DICOM CT's file, or any lies under it or on its disc."""
    path = path.parent if path.name == "DICOMDIR" and path.is_file() else path
    return any(map(_CT.search, _starts(path) if path.is_dir() else [_start(path)]))


def dicom_folder(path: Path) -> Path:
    """Where the series of a file is looked for. A disc may spread one over several folders."""
    if path.is_dir():
        return path
    above = islice(path.absolute().parents, _DISC_DEPTH)
    return next((folder for folder in above if (folder / "DICOMDIR").is_file()), path.parent)


def dicom_files(path: Path) -> list[Path]:
    """Those under a folder; or those beside a file, or on its disc."""
    folder = dicom_folder(path)
    is_nested = path.is_dir() or (folder / "DICOMDIR").is_file()
    listed = list(islice(_entries(folder, is_nested), MAX_DICOM_FILES + 1))
    if len(listed) > MAX_DICOM_FILES:
        raise InputError(
            f"{folder} holds more than the limit of {MAX_DICOM_FILES:,} files. Give a folder that "
            "holds one study, or one series."
        )
    return list(filter(is_dicom, listed))


def _entries(root: Path, is_nested: bool = True) -> Iterator[Path]:
    """Files and folders, in order of name. Hidden ones are what desktops leave behind."""
    seen = set[Path]()
    for folder, folders, files in root.walk(follow_symlinks=True):
        if (real := folder.resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if is_nested and name[0] != ".")
        yield from (folder / name for name in (*sorted(files), *folders) if name[0] != ".")


def _starts(folder: Path) -> Iterator[bytes]:
    return map(_start, islice(_entries(folder), MAX_DICOM_FILES))


def _start(file: Path) -> bytes:
    """The first bytes of a DICOM file, and none of any other."""
    try:
        if not file.is_file():  # opening a pipe would wait for ever
            return b""
        with file.open("rb") as content:
            start = content.read(_START_BYTES)
    except OSError:
        return b""
    return start if _DICOM.match(start) else b""
