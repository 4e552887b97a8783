"""XDMF as DOLFINx writes it: one grid for the mesh, and one for each set of tags or function."""

from pathlib import Path
from xml.etree import ElementTree

import h5py
import meshio
import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import MAX_CELLS

UNTAGGED = 0  # the label of cells that a set of tags leaves out


def read_grids(path: Path) -> meshio.Mesh | None:
    """The first grid of tetrahedra, with all grids' cell arrays. None for a lone grid."""
    grids = ElementTree.parse(path).findall(".//Grid")
    if len(grids) < 2:
        return None
    points = cells = None
    arrays = {}
    for grid in grids:
        own = cells  # a function's grid includes the mesh's topology
        if (topology := grid.find("Topology")) is not None:
            if not topology.get("TopologyType", "").lower().startswith("tetrahedron"):
                continue
            own = _values(path, topology)[:, :4].astype(np.int64)
        if cells is None and (geometry := grid.find("Geometry")) is not None:
            points, cells = _values(path, geometry), own
        if cells is None or own is None:
            continue
        for attribute in grid.findall("Attribute[@Center='Cell']"):
            arrays[attribute.get("Name", "")] = [_on_cells(cells, own, _values(path, attribute))]
    if cells is None:
        raise InputError(f"{path} has no grid of tetrahedra. Mesh the whole body with them.")
    return meshio.Mesh(points, [("tetra", cells)], cell_data=arrays)


def _on_cells(cells: Ints, tagged: Ints, values: Floats) -> Floats:
    """Tags list their own cells: in any order, and perhaps not all."""
    if tagged is cells:
        return values
    corners = np.sort(np.vstack([cells, tagged]), axis=1)
    cell = np.unique(corners.view("V32").ravel(), return_inverse=True)[1]
    spread = np.full((cell.max() + 1, *values.shape[1:]), UNTAGGED, dtype=values.dtype)
    spread[cell[len(cells) :]] = values
    return spread[cell[: len(cells)]]


def _values(path: Path, element: ElementTree.Element) -> Floats:
    (item,) = element.findall("DataItem")
    shape, text = [int(n) for n in item.get("Dimensions", "").split()], (item.text or "").strip()
    if item.get("Format", "XML") == "XML":
        return np.array(text.split(), dtype=float).reshape(shape)
    name, _, dataset = text.rpartition(":")
    if not (data := path.parent / name).is_file():
        raise InputError(f"{path} needs {name} beside it. Copy that file there.")
    with h5py.File(data) as file:
        if file[dataset].size != np.prod(shape) or file[dataset].size > 10 * MAX_CELLS:
            raise ValueError(f"{text} does not have the size that is stated")
        return file[dataset][()].reshape(shape)
