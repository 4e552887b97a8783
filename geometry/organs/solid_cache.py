"""Keeping solids that take seconds to cut, and come out the same for every body and mesh size."""

import hashlib
import shutil
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import gmsh

from leadshift.common.cache import cache_folder
from leadshift.common.files import replacing
from leadshift.geometry.regions import Region

type Volumes = dict[int, Region]  # by Gmsh's tags


def cached_volumes(source: Path, build: Callable[[], Volumes]) -> Volumes:
    """Fill Gmsh's model as `build` does, which is called again only once `source` changes."""
    key = hashlib.sha256(source.read_bytes() + gmsh.__version__.encode()).hexdigest()
    file = cache_folder("solids") / f"{key[:24]}.xao"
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


def _read(file: Path) -> Volumes:
    gmsh.clear()
    gmsh.merge(str(file))
    return {
        int(volume): Region(label)
        for _, label in gmsh.model.getPhysicalGroups(3)
        for volume in gmsh.model.getEntitiesForPhysicalGroup(3, label)
    }
