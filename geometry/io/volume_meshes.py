"""Reading other programs' volume meshes, as they stand."""

import contextlib
import io
import mmap
import tempfile
from collections.abc import Callable
from pathlib import Path

import gmsh
import meshio
import numpy as np
import pyvista as pv

from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import InputError
from leadshift.common.text import require_file
from leadshift.geometry.mesh import MAX_CELLS, Mesh

from .carp import read_carp
from .gmsh import gmsh_model
from .header_limits import check_counts
from .xdmf import read_grids

MAX_MESH_BYTES = 4_000_000_000
_GMSH_TETRAHEDRA = {4: 4, 11: 10}  # Gmsh's element type, and its number of nodes


def read_volume_mesh(path: Path) -> meshio.Mesh:
    """A file's points, cells and cell arrays. Cells of lower dimension may be left out."""
    require_file(path, MAX_MESH_BYTES)
    if (read := _READERS.get(path.suffix.lower())) is None:
        raise InputError(f"Cannot read {path} as a mesh. Save it as {', '.join(_READERS)}.")
    if path.stat().st_size:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as view:
            check_counts(path, view, MAX_CELLS)
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            return read(path)
    except InputError:
        raise
    except Exception as error:  # the libraries let any parser's error through
        raise InputError(
            f"{path} is damaged, or no {path.suffix} mesh ({error}). Save it again."
        ) from None


def read_boundary(path: Path) -> tuple[Floats, Ints]:
    """Points and triangles: the boundary of the tetrahedra, or else the mesh's own triangles."""
    mesh = read_volume_mesh(path)
    points = np.asarray(mesh.points, dtype=float)
    if points.ndim != 2 or points.shape[1] != 3:
        raise InputError(f"{path} needs three coordinates for each point. Save it again.")
    if not (solids := [block for block in mesh.cells if block.dim == 3 and len(block)]):
        return points, mesh.cells_dict.get("triangle", np.zeros((0, 3), dtype=np.int64))
    if others := {block.type for block in solids} - {"tetra", "tetra10"}:
        raise other_cells(path, min(others))
    cells = np.vstack([block.data[:, :4] for block in solids]).astype(np.int64)
    if cells.min() < 0 or cells.max() >= len(points):
        raise InputError(f"Cells in {path} name points beyond its {len(points)}. Save it again.")
    skin = Mesh(points, cells, np.zeros(len(cells), dtype=np.int64)).skin
    return skin.points, skin.triangles


def _read_vtk(path: Path) -> meshio.Mesh:
    with pv.vtk_verbosity("off"):
        grid = pv.read(path).cast_to_unstructured_grid()
    if not grid.n_cells:
        raise ValueError("it holds no cells")
    types = np.asarray(grid.celltypes)
    tetrahedral = np.isin(types, [pv.CellType.TETRA, pv.CellType.QUADRATIC_TETRA])
    for kind in np.unique(types[~tetrahedral]):
        if grid.get_cell(int(np.argmax(types == kind))).dimension == 3:
            raise other_cells(path, pv.CellType(kind).name.lower())
    corners = grid.cell_connectivity[grid.cell_offsets[:-1][tetrahedral, None] + np.arange(4)]
    arrays = {name: np.asarray(values) for name, values in grid.cell_data.items()}
    numbers = {name: [a[tetrahedral]] for name, a in arrays.items() if a.dtype.kind in "iuf"}
    return meshio.Mesh(np.asarray(grid.points), [("tetra", corners)], cell_data=numbers)


def _read_gmsh(path: Path) -> meshio.Mesh:
    try:
        return meshio.gmsh.read(path)
    except ValueError as error:
        # meshio has parsed it all by now, but needs every element to be in a physical group.
        # Gmsh runs a file as a script unless it begins as a mesh does.
        with path.open("rb") as file:
            if "Incompatible cell data" not in str(error) or file.read(11) != b"$MeshFormat":
                raise
    blocks, groups, volumes = [], [], []
    with gmsh_model(path.name), tempfile.TemporaryDirectory() as folder:
        # Gmsh would run a script of options that lay beside the file.
        (alone := Path(folder, "mesh.msh")).symlink_to(path.resolve())
        gmsh.merge(str(alone))
        tags, coordinates, _ = gmsh.model.mesh.getNodes()
        order = np.argsort(tags)
        for _, volume in gmsh.model.getEntities(3):
            group = [*gmsh.model.getPhysicalGroupsForEntity(3, volume), 0][0]
            for kind, _, nodes in zip(*gmsh.model.mesh.getElements(3, volume), strict=True):
                if kind not in _GMSH_TETRAHEDRA:
                    raise other_cells(path, gmsh.model.mesh.getElementProperties(kind)[0].lower())
                corners = nodes.reshape(-1, _GMSH_TETRAHEDRA[kind])[:, :4]
                blocks.append(("tetra", order[np.searchsorted(tags, corners, sorter=order)]))
                groups.append(np.full(len(corners), group))
                volumes.append(np.full(len(corners), volume))
    arrays = {"gmsh:physical": groups, "gmsh:geometrical": volumes}
    return meshio.Mesh(coordinates.reshape(-1, 3), blocks, cell_data=arrays)


def _read_xdmf(path: Path) -> meshio.Mesh:
    return read_grids(path) or meshio.xdmf.read(path)


def other_cells(path: Path, kind: str) -> InputError:
    return InputError(f"{path} has {kind} cells. Mesh it with tetrahedra alone.")


_READERS: dict[str, Callable[[Path], meshio.Mesh]] = {
    ".msh": _read_gmsh,
    ".vtu": _read_vtk,
    ".vtk": _read_vtk,
    ".xdmf": _read_xdmf,
    ".elem": read_carp,
    ".pts": read_carp,
}
