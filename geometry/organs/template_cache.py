"""Keeping the template's solids and meshes, which take seconds to make and always come out alike.

Nothing of a patient is kept here.
"""

import hashlib
import inspect
import os
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import gmsh
import numpy as np

from leadshift.common.cache import cache_folder
from leadshift.common.files import replacing
from leadshift.geometry.io.gmsh import set_options
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import Region

type Volumes = dict[int, Region]  # by Gmsh's tags

_MOST_BYTES = 200_000_000


def cached_volumes(source: Path, build: Callable[[], Volumes]) -> Volumes:
    """Fill Gmsh's model as `build` does, which is called again only once `source` changes."""
    file = _file_for(source, ".xao")
    with suppress(Exception):  # Gmsh raises nothing more specific for a damaged file
        if file.exists() and (volumes := _read(file)):
            return volumes
    gmsh.clear()
    volumes = build()
    for region in set(volumes.values()):
        gmsh.model.addPhysicalGroup(3, [v for v in volumes if volumes[v] == region], region)
    with tempfile.TemporaryDirectory() as folder:
        fresh = Path(folder, file.name)
        gmsh.write(str(fresh))
        # Reading renumbers the faces, so the first run reads too, and gets the mesh of later ones.
        volumes = _read(fresh)
        with suppress(OSError), replacing(file) as scratch:
            shutil.copyfile(fresh, scratch)
    return volumes


def cached_mesh(source: Path, settings: str, build: Callable[[], Mesh]) -> Mesh:
    """What `build` gives. It is called again only for other `settings`, or once `source` changes.

    `source` is the file, or the folder, of the code that builds the mesh.
    """
    file = _file_for(source, ".npz", settings)
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(file) as stored:
        tissues = tuple(stored["further_tissues"].tolist())
        mesh = Mesh(stored["points"], stored["tetrahedra"], stored["regions"], None, tissues)
        file.touch()
        return mesh
    mesh = build()
    with suppress(OSError):
        with replacing(file) as scratch, scratch.open("wb") as opened:
            names = "points", "tetrahedra", "regions", "further_tissues"
            np.savez(opened, **{name: getattr(mesh, name) for name in names})
        _trim(file.parent)
    return mesh


def _trim(folder: Path) -> None:
    """Remove the meshes that were used longest ago."""
    room = _MOST_BYTES
    for file in sorted(folder.glob("*.npz"), key=os.path.getmtime, reverse=True):
        if (room := room - file.stat().st_size) < 0:
            file.unlink()


def _file_for(source: Path, suffix: str, settings: str = "") -> Path:
    code = (
        [source] if source.is_file() else sorted([*source.rglob("*.py"), *source.rglob("*.json")])
    )
    content = b"".join(file.read_bytes() for file in (*code, Path(inspect.getfile(set_options))))
    key = hashlib.sha256(content + f"{gmsh.__version__} {settings}".encode()).hexdigest()
    return cache_folder("solids") / (key[:24] + suffix)


def _read(file: Path) -> Volumes:
    gmsh.clear()
    gmsh.merge(str(file))
    return {
        int(volume): Region(label)
        for _, label in gmsh.model.getPhysicalGroups(3)
        for volume in gmsh.model.getEntitiesForPhysicalGroup(3, label)
    }
