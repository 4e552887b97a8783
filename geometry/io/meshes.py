"""The meshes that leadshift writes.

PyVista and meshio are slow to import, and most commands that open a run never need its mesh.
"""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from leadshift.common.errors import InputError
from leadshift.common.files import replacing
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.surface import Surface

if TYPE_CHECKING:
    import pyvista as pv

type Arrays = Mapping[str, NDArray[np.generic]]


def to_grid(mesh: Mesh, cell_arrays: Arrays | None = None) -> "pv.UnstructuredGrid":
    """The mesh as a PyVista grid, with these arrays on its cells."""
    import pyvista as pv

    grid = pv.UnstructuredGrid({pv.CellType.TETRA: mesh.tetrahedra}, mesh.points)
    grid.cell_data["region"] = mesh.regions.astype(np.int32)
    if mesh.fibres is not None:
        grid.cell_data["fibres"] = mesh.fibres
    grid.cell_data.update(dict(cell_arrays or {}))
    # As numbers, since meshio cannot read a file that holds an array of strings.
    for number, name in enumerate(mesh.further_tissues):
        grid.field_data[f"further_tissue_{number}"] = np.frombuffer(name.encode(), dtype=np.uint8)
    return grid


def to_polydata(surface: Surface, point_arrays: Arrays | None = None) -> "pv.PolyData":
    """The surface as PyVista data, with these arrays on its nodes."""
    import pyvista as pv

    polydata = pv.PolyData.from_regular_faces(surface.points, surface.triangles)
    polydata.point_data.update(dict(point_arrays or {}))
    return polydata


def write_vtk(path: Path, data: "pv.DataSet") -> None:
    """Save PyVista data, replacing `path` only once the file is complete."""
    with replacing(path) as scratch:
        data.save(scratch)
        # VTK reports a full disk only in its log.
        with scratch.open("rb") as file:
            file.seek(max(0, scratch.stat().st_size - 20))
            if b"</VTKFile>" not in file.read():
                raise OSError(f"Could not write all of {path}. Is the disk full?")


def mesh_writer(path: Path) -> Callable[[Mesh], None]:
    """A function that writes in the format of the suffix, which is checked before any work."""
    suffix = path.suffix.lower()
    if suffix not in (".vtu", ".msh", ".xdmf") or path.is_dir():
        raise InputError(f"Cannot write a mesh to {path}. Name a .vtu, .msh or .xdmf file.")

    def write(mesh: Mesh) -> None:
        if suffix == ".vtu":
            write_vtk(path, to_grid(mesh))
            return
        import meshio

        names = ["region"] if suffix == ".xdmf" else ["gmsh:physical", "gmsh:geometrical"]
        labels = {name: [mesh.regions.astype(np.int32)] for name in names}
        data = meshio.Mesh(mesh.points, [("tetra", mesh.tetrahedra)], cell_data=labels)
        with replacing(path) as scratch:
            if suffix == ".msh":
                data.write(scratch, "gmsh22", binary=False)
            else:
                data.write(scratch, "xdmf", data_format="XML")  # one file, with no .h5 beside it

    return write


def read_mesh(path: Path) -> tuple[Mesh, Arrays]:
    """A mesh that `to_grid` made, and its cell arrays."""
    import pyvista as pv

    try:
        grid = pv.read(path)
        arrays = {name: np.asarray(values) for name, values in grid.cell_data.items()}
        names = (grid.field_data[f"further_tissue_{i}"] for i in range(len(grid.field_data)))
        further = tuple(bytes(np.asarray(name)).decode() for name in names)
        cells, regions = grid.cell_connectivity.reshape(-1, 4), arrays["region"].astype(np.int64)
        return Mesh(grid.points, cells, regions, arrays.get("fibres"), further), arrays
    except (OSError, KeyError, ValueError):
        raise InputError(f"{path} is missing or damaged. Run it again.") from None
