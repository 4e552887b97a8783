"""What made a result: the call, the versions of the code, and checksums of what was read."""

import hashlib
import os
import platform
import shlex
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from leadshift import configs
from leadshift.common.cache import digest, versions_of
from leadshift.common.json_text import json_text
from leadshift.geometry.io.dicom_files import dicom_files, holds_ct
from leadshift.workbench.calls import Call

from .folders import RECORD_SUFFIXES, is_result, is_sweep, map_folder

PROVENANCE = "provenance.json"
_PACKAGES = (
    *("leadshift", "fenics-dolfinx", "dolfinx-solver-real", "petsc4py", "gmsh"),
    *("numpy", "scipy", "salib"),
)
_OF_A_MAP = "summary.json", "potentials.h5", "uncertainty.h5", "electrodes.csv"
_MOST_LISTED = 50
_A_CT = "a DICOM CT"
_SHIPPED = Path(configs.__file__).resolve().parent  # the version stands for shipped configs


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | versions_of(_PACKAGES)


def input_name(path: Path) -> str:
    """What a result calls an input. Archives name a CT's files and folders after its headers."""
    return _A_CT if _is_ct(path) else path.name


def write_provenance(folder: Path, call: Call, output: Path) -> None:
    """Inputs go by their names alone, since the folders above them may name a patient."""
    read = dict.fromkeys(call.inputs)
    # A WFDB record is several files, and may be named without a suffix.
    records = (path.parent / f"{path.stem}{end}" for path in read for end in RECORD_SUFFIXES)
    named = (path.resolve() for path in (*read, *records) if path.exists())
    inputs = dict.fromkeys(path for path in named if not path.is_relative_to(_SHIPPED))
    cts = set(filter(_is_ct, inputs))
    record = {
        "call": call.name,
        "arguments": _plain({k: v for k, v in call.arguments.items() if k != "output"}, cts),
        "versions": versions(),
        "inputs": [
            {"name": _A_CT if path in cts else path.name}
            | _checksums(path, output.resolve(), path in cts)
            for path in inputs
        ],
    }
    (folder / PROVENANCE).write_text(json_text(record) + "\n")


def repeating_text(call: Call) -> str:
    """The command, or the Python call, as a page shows it. Files go by their names alone."""

    def short(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: short(part) for key, part in value.items()}
        if isinstance(value, list | tuple):
            return [short(part) for part in value]
        if not isinstance(value, str | PathLike):
            return _plain(value, set())
        key, equals, text = (
            ("", "", str(value)) if isinstance(value, PathLike) else value.rpartition("=")
        )
        if text and os.path.exists(text):  # noqa: PTH110  (Path refuses a very long name)
            return key + equals + input_name(Path(text).absolute())
        is_path = isinstance(value, PathLike) or text.startswith(("/", "~", "."))
        return key + equals + (Path(text).name if is_path else text)

    if call.words:
        return shlex.join(["leadshift", *map(short, call.words)])
    arguments = (f"{name}={short(call.arguments[name])!r}" for name in call.chosen)
    return f"ls.{call.name}({', '.join(arguments)})"


def _is_ct(path: Path) -> bool:
    return not (is_sweep(path) or is_result(path)) and holds_ct(path)


def _checksums(path: Path, output: Path, is_ct: bool) -> dict[str, Any]:
    if is_ct:
        return _series_checksums(path, output)
    if path.is_file():
        return {"sha256": _sha256(path)}
    if is_sweep(path):
        files = [path / "summary.json", path / "results.csv"]
    elif is_result(path):
        files = [map_folder(path) / name for name in _OF_A_MAP]
    else:
        files = _files_under(path, output)
    sums = {str(file.relative_to(path)): _sha256(file) for file in files if file.is_file()}
    return (
        {"files": sums}
        if len(sums) <= _MOST_LISTED
        else {"count": len(sums), "digest": digest(sums)}
    )


def _series_checksums(path: Path, output: Path) -> dict[str, Any]:
    """One digest of all that the path stands for, which holds whatever the files are called."""
    files = {*dicom_files(path), *(_files_under(path, output) if path.is_dir() else ())}
    sums = sorted(_sha256(file) for file in files if file.is_file())
    own = {"sha256": _sha256(path)} if path.is_file() else {}
    return own | {"count": len(sums), "digest": digest(sums)}


def _files_under(folder: Path, output: Path) -> list[Path]:
    return sorted(file for file in folder.rglob("*") if not file.is_relative_to(output))


def _sha256(file: Path) -> str:
    with file.open("rb") as content:
        return hashlib.file_digest(content, "sha256").hexdigest()


def _plain(value: Any, cts: set[Path]) -> Any:
    if isinstance(value, Mapping):
        return {str(key): _plain(part, cts) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part, cts) for part in value]
    if cts and value and isinstance(value, str | PathLike) and Path(value).resolve() in cts:
        return _A_CT
    if isinstance(value, PathLike) or (isinstance(value, str) and "/" in value):
        return Path(value).name
    is_plain = value is None or isinstance(value, str | int | float)
    return value if is_plain else f"<{type(value).__name__}>"
