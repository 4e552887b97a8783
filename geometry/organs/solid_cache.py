"""Keeping solids that take seconds to cut and to mesh, and come out the same for every body."""

import hashlib
import inspect
import os
import shutil
import tempfile
from collections.abc import Callable, Mapping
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

_MOST_MESHES = 12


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


def cached_mesh(source: Path, sizes: Mapping[Region, float], build: Callable[[], Mesh]) -> Mesh:
    """What `build` gives, which is called again only for other `sizes` or once `source` changes."""
    file = _file_for(source, ".npz", repr(sorted(sizes.items())))
    with suppress(OSError, ValueError, KeyError, EOFError, BadZipFile), np.load(file) as stored:
        return Mesh(stored["points"], stored["tetrahedra"], stored["regions"])
    mesh = build()
    with suppress(OSError):
        with replacing(file) as scratch, scratch.open("wb") as opened:
            np.savez(opened, points=mesh.points, tetrahedra=mesh.tetrahedra, regions=mesh.regions)
        for old in sorted(file.parent.glob("*.npz"), key=os.path.getmtime)[:-_MOST_MESHES]:
            old.unlink()
    return mesh


def _file_for(source: Path, suffix: str, settings: str = "") -> Path:
    gmsh_options = Path(inspect.getfile(set_options)).read_bytes()
    content = source.read_bytes() + gmsh_options + f"{gmsh.__version__} {settings}".encode()
    return cache_folder("solids") / (hashlib.sha256(content).hexdigest()[:24] + suffix)


def _read(file: Path) -> Volumes:
    gmsh.clear()
    gmsh.merge(str(file))
    return {
        int(volume): Region(label)
        for _, label in gmsh.model.getPhysicalGroups(3)
        for volume in gmsh.model.getEntitiesForPhysicalGroup(3, label)
    }
