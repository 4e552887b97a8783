"""Digests of content, which decide what can be reused."""

import hashlib
import importlib.metadata
import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from leadshift.geometry.io.companions import companions
from leadshift.geometry.io.images import image_files, is_image

_PACKAGES = ("acquisition", "common", "geometry", "sensitivity", "solvers", "workbench")
_LIBRARIES = (
    "dolfinx-solver-real",
    "fenics-dolfinx",
    "petsc4py",
    "gmsh",
    "mmgpy",
    "numpy",
    "scipy",
)


def digest(*parts: Any) -> str:
    """Of plain data."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:20]


def file_digest(path: Path) -> str:
    """Of the contents, and of the suffix, which says how they are read."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() + path.suffix.lower()


def input_digest(path: Path) -> str:
    """Of a file that a config names. An image's name can say what it shows, so that counts."""
    if is_image(path):
        return digest([(file.name, file_digest(file)) for file in image_files(path)])
    return " ".join(map(file_digest, (path, *companions(path))))


def code_version() -> str:
    """Of leadshift's own files and its numerical libraries' versions, so that an edit counts."""
    root = Path(__file__).parents[2]
    files = {
        str(file.relative_to(root)): file_digest(file)
        for package in _PACKAGES
        for file in (root / package).rglob("[!.]*")
        if file.is_file() and "__pycache__" not in file.parts
    }
    versions = {}
    for library in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            versions[library] = importlib.metadata.version(library)
    return digest(files, versions)
