"""Keeping what is slow to make and safe to delete, under a digest of all that it depends on."""

import hashlib
import importlib.metadata
import json
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import platformdirs

from .errors import InputError
from .files import replacing

_MOST_BYTES = 500_000_000
_ROOT = Path(__file__).parents[1]
_PACKAGES = ("acquisition", "common", "geometry", "jobs", "sensitivity", "solvers", "workbench")
_LIBRARIES = (
    "dolfinx-solver-real",
    "fenics-dolfinx",
    "petsc4py",
    "gmsh",
    "mmgpy",
    "numpy",
    "scipy",
)


def cache_folder(name: str) -> Path:
    """A folder in the user's cache, which can be written to."""
    folder = platformdirs.user_cache_path("leadshift") / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(
            f"Cannot write the cache in {folder}: {error.strerror}. Set XDG_CACHE_HOME to a folder "
            "that you can write to."
        ) from None
    return folder


def cached[Value](build: Callable[[], Value], *inputs: Any) -> Value:
    """Return what `build` gives, calling it only once for these `inputs`, which are plain data.

    One of them should be a `code_version`. A damaged entry is built again, and those that were
    used longest ago make room for a new one.
    """
    file = cache_folder("results") / digest(*inputs)
    if content := read_entry(file):
        return pickle.loads(content)
    value = build()
    write_entry(file, pickle.dumps(value))
    return value


def read_entry(file: Path) -> bytes | None:
    """What `write_entry` was given; or None, if it is gone or fails zlib's checksum."""
    try:
        content = zlib.decompress(file.read_bytes())
    except (OSError, zlib.error):
        return None
    with suppress(OSError):
        os.utime(file)  # its last use
    return content


def write_entry(file: Path, content: bytes) -> None:
    """On a full disk nothing is kept, and the work goes on."""
    with suppress(OSError):
        with replacing(file) as scratch:
            scratch.write_bytes(zlib.compress(content, level=1))
        entries = {entry: entry.stat() for entry in file.parent.iterdir() if entry.is_file()}
        size = 0
        for entry in sorted(entries, key=lambda entry: -entries[entry].st_mtime_ns):
            size += entries[entry].st_size
            if size > _MOST_BYTES:
                entry.unlink()


def digest(*parts: Any) -> str:
    """A digest of plain data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """A digest of a file's contents, and of its suffix, which says how they are read."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() + path.suffix.lower()


def code_version(parts: Iterable[str] = _PACKAGES) -> str:
    """A digest of these files and folders of leadshift, and of its libraries' versions."""
    files = {
        str(file.relative_to(_ROOT)): file_digest(file)
        for part in parts
        for file in (_ROOT / part, *(_ROOT / part).rglob("[!.]*"))
        if file.is_file() and "__pycache__" not in file.parts
    }
    return digest(files, versions_of(_LIBRARIES))


def versions_of(packages: Iterable[str]) -> dict[str, str]:
    """The version of each of these that is installed."""
    return {package: version for package in packages if (version := _version_of(package))}


@cache
def _version_of(package: str) -> str | None:
    with suppress(importlib.metadata.PackageNotFoundError):
        return importlib.metadata.version(package)
    return None
