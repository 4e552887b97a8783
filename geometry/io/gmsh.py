"""Moving meshes into and out of Gmsh."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import gmsh
import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import ComputationError
from leadshift.common.interrupts import handlers_restored
from leadshift.geometry.surface import Surface

type SizeField = Callable[[Floats], Floats]  # (k, 3) points to (k,) element sizes, in mm

_TRIANGLE, _TETRAHEDRON = 2, 4
_HXT = 10
_GRID_POINTS = 60  # along the longest side; sizes vary slowly


@contextmanager
def gmsh_model(subject: str) -> Iterator[None]:
    """A quiet, repeatable Gmsh, whose failures name what it was meshing."""
    with handlers_restored():
        gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        set_options(
            {
                "General.Terminal": 0,
                "General.NumThreads": 1,  # more threads give another mesh each time
                "Mesh.Algorithm3D": _HXT,
                "Mesh.LcIntegrationPrecision": 1e-4,
                "Mesh.MeshSizeExtendFromBoundary": 0,
                "Mesh.MeshSizeFromPoints": 0,
                "Mesh.OptimizeThreshold": 0.3,
            }
        )
        yield
    except Exception as error:
        if type(error) is not Exception:  # Gmsh raises nothing more specific
            raise
        raise ComputationError(
            f"Gmsh could not mesh {subject}: {error}. Look for surfaces that touch or cross, "
            "or try smaller sizes under [mesh]."
        ) from None
    finally:
        with handlers_restored():
            gmsh.finalize()


def set_options(options: dict[str, float]) -> None:
    for name, value in options.items():
        gmsh.option.setNumber(name, value)


def add_surface(surface: Surface, first_node: int = 0) -> int:
    """Add triangles as they are. Their nodes are numbered from `first_node`."""
    tag = gmsh.model.addDiscreteEntity(2)
    nodes = first_node + 1 + np.arange(len(surface.points))
    gmsh.model.mesh.addNodes(2, tag, nodes, surface.points.ravel())
    gmsh.model.mesh.addElementsByType(tag, _TRIANGLE, [], nodes[surface.triangles].ravel())
    return tag


def generate(size: SizeField, covering: Floats) -> None:
    """Mesh the model, which lies among the (k, 3) points `covering`."""
    # Gmsh reads sizes from a grid far faster than it calls back.
    step = np.ptp(covering, axis=0).max() / _GRID_POINTS
    origin = covering.min(axis=0) - step
    counts = np.ceil(np.ptp(covering, axis=0) / step).astype(np.int32) + 3
    sizes = size(origin + step * np.indices(counts.tolist()).reshape(3, -1).T).astype(float)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "sizes"
        file.write_bytes(b"".join(a.tobytes() for a in (origin, np.full(3, step), counts, sizes)))
        field = gmsh.model.mesh.field.add("Structured")
        gmsh.model.mesh.field.setString(field, "FileName", str(file))
        gmsh.model.mesh.field.setNumber(field, "TextFormat", 0)
        gmsh.model.mesh.field.setAsBackgroundMesh(field)
        gmsh.model.mesh.generate(3)


def get_points() -> Floats:
    """All nodes, at the rows that `get_tetrahedra` refers to."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((int(tags.max()), 3))
    points[tags - 1] = coordinates.reshape(-1, 3)
    return points


def get_tetrahedra(volume: int = -1) -> Ints:
    """(m, 4): the meshed tetrahedra, as rows of `get_points`."""
    nodes = gmsh.model.mesh.getElementsByType(_TETRAHEDRON, volume)[1]
    if len(nodes) == 0:
        raise Exception("a volume came out empty")
    return nodes.astype(np.int64).reshape(-1, 4) - 1
