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
    # A volume in two physical groups is listed twice.
    cells = cells[np.sort(np.unique(cells, axis=0, return_index=True)[1])]
    skin = Mesh(points, cells, np.zeros(len(cells), dtype=np.int64)).boundary()[0]
    return skin.points, skin.triangles


def _read_vtk(path: Path) -> meshio.Mesh:
    with path.open("rb") as file:
        if b"\nwritten by meshio" in file.read(80):  # VTK does not know all of its names for types
            return meshio.vtk.read(path)
    import pyvista as pv  # slow to import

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
    with path.open("rb") as file:
        start = file.read(40).split()
    # Gmsh runs a file as a script unless it begins as a mesh does.
    is_mesh, mesh = start[:1] == [b"$MeshFormat"], None
    try:
        mesh = meshio.gmsh.read(path)
    except ValueError as error:
        # meshio has parsed it all by now, but needs every element to be in a physical group.
        if "Incompatible cell data" not in str(error) or not is_mesh:
            raise
    # From format 4 on, a volume lists its groups, of which meshio keeps only the first.
    if mesh and not (is_mesh and start[1] >= b"4" and "gmsh:physical" in mesh.cell_data):
        return mesh
    with gmsh_model(path.name), tempfile.TemporaryDirectory() as folder:
        # Gmsh would run a script of options that lay beside the file.
        (alone := Path(folder, "mesh.msh")).symlink_to(path.resolve())
        gmsh.merge(str(alone))
        return _in_narrowest_groups(mesh or _gmsh_volumes(path))


def _gmsh_volumes(path: Path) -> meshio.Mesh:
    blocks, volumes = [], []
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    for _, volume in gmsh.model.getEntities(3):
        for kind, _, nodes in zip(*gmsh.model.mesh.getElements(3, volume), strict=True):
            if kind not in _GMSH_TETRAHEDRA:
                raise other_cells(path, gmsh.model.mesh.getElementProperties(kind)[0].lower())
            corners = nodes.reshape(-1, _GMSH_TETRAHEDRA[kind])[:, :4]
            blocks.append(("tetra", order[np.searchsorted(tags, corners, sorter=order)]))
            volumes.append(np.full(len(corners), volume))
    return meshio.Mesh(coordinates.reshape(-1, 3), blocks, cell_data={"gmsh:geometrical": volumes})


def _in_narrowest_groups(mesh: meshio.Mesh) -> meshio.Mesh:
    """Each volume of Gmsh's model in its own group, not in one that also holds all of that group.

    A volume that this leaves in two groups is listed twice, as it is in format 2.
    """
    members = {
        group: set(gmsh.model.getEntitiesForPhysicalGroup(3, group))
        for _, group in gmsh.model.getPhysicalGroups(3)
    }
    listed = []
    for number, block in enumerate(mesh.cells):
        if block.dim == 3 and len(block):
            volume = mesh.cell_data["gmsh:geometrical"][number][0]
            own = [group for group in members if volume in members[group]]
            narrowest = [g for g in own if not any(members[h] < members[g] for h in own)]
            listed += [(number, group) for group in narrowest or [0]]
    if not listed:
        return mesh
    arrays = {name: [blocks[n] for n, _ in listed] for name, blocks in mesh.cell_data.items()}
    arrays["gmsh:physical"] = [np.full(len(mesh.cells[n]), group) for n, group in listed]
    return meshio.Mesh(mesh.points, [mesh.cells[n] for n, _ in listed], cell_data=arrays)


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
