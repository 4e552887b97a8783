"""From an anatomy to a labelled mesh.

Faces follow the skin and the heart's muscle. Real lungs and cavities touch and cross their
neighbours, so they are labelled by where each cell's centre lies instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import gmsh
import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import ComputationError, InputError
from leadshift.geometry.io.gmsh import (
    SizeField,
    add_surface,
    generate,
    get_points,
    get_tetrahedra,
    gmsh_model,
)
from leadshift.geometry.mesh import MAX_CELLS, Mesh, without_unused
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.organs.fit_to_chest import HeartPose
from leadshift.geometry.organs.template_heart import mesh_heart
from leadshift.geometry.regions import Region
from leadshift.geometry.surface import Surface

from .remeshing import remesh

_CELLS_PER_CUBE = 4.7  # tetrahedra that Gmsh puts in a cube of one element size
_NEAR_HEART_MM = 45.0  # elements keep their least size this near the heart, and grow beyond


@dataclass(frozen=True)
class MeshSizes:
    """Element sizes in mm: per region of the heart, on the skin over it, and far from it."""

    heart: Mapping[Region, float]
    skin: float
    far: float


def build_mesh(anatomy: Anatomy, sizes: MeshSizes) -> Mesh:
    """Mesh the torso and its organs with tetrahedra, each labelled with its region."""
    require_affordable(anatomy, sizes)
    muscle = _mesh_muscle(anatomy.heart, sizes)
    to_heart, to_skin = KDTree(muscle.skin.points), KDTree(anatomy.torso.points)

    def skin_size(points: Floats) -> Floats:
        # The potential's detail widens in proportion to the distance from its source.
        reach = to_heart.query(points, eps=0.1)[0] / _NEAR_HEART_MM
        return np.minimum(sizes.skin * np.maximum(reach, 1), sizes.far)

    def inner_size(points: Floats) -> Floats:
        from_heart = to_heart.query(points, eps=0.1)[0] / _NEAR_HEART_MM
        from_skin = to_skin.query(points, eps=0.1)[0] / _NEAR_HEART_MM
        by_heart = sizes.heart[Region.VENTRICLES] * (1 + 3 * from_heart)
        return np.minimum(np.minimum(by_heart, skin_size(points) * (1 + from_skin)), sizes.far)

    skin = remesh(anatomy.torso, skin_size, "the torso's skin")
    points, passive = fill(skin, inner_size, around=muscle)
    centres = points[passive].mean(axis=1)
    regions = np.full(len(passive), Region.TORSO)
    regions[anatomy.in_lungs(centres)] = Region.LUNG
    regions[anatomy.in_blood(centres)] = Region.BLOOD
    mesh = Mesh(points, np.vstack([muscle.tetrahedra, passive]), np.r_[muscle.regions, regions])
    if len(mesh.skin.triangles) != len(skin.triangles) or mesh.volumes.min() <= 0:
        raise ComputationError("The mesh has gaps or flat cells. Try other sizes under [mesh].")
    return mesh


def require_affordable(anatomy: Anatomy, sizes: MeshSizes) -> None:
    """Refuse sizes that would give more than MAX_CELLS cells, before any meshing."""
    if (cells := estimate_cells(anatomy, sizes)) > MAX_CELLS:
        raise InputError(
            f"These sizes would give about {cells:,} cells; the limit is {MAX_CELLS:,}. "
            "Raise the sizes under [mesh]."
        )


def estimate_cells(anatomy: Anatomy, sizes: MeshSizes) -> int:
    """Estimate the cell count from the volumes near the heart, in the chest wall and elsewhere."""
    heart = 0.8e6 / sizes.heart[Region.VENTRICLES] ** 3
    return int(
        _CELLS_PER_CUBE * (heart + 1e6 / sizes.skin**3 + anatomy.torso.volume / sizes.far**3)
    )


def fill(outside: Surface, size: SizeField, around: Mesh | None = None) -> tuple[Floats, Ints]:
    """Points and tetrahedra inside a closed surface.

    They leave out the mesh `around`, share its faces, and their points begin with its points.
    """
    kept = np.empty((0, 3)) if around is None else around.points
    with gmsh_model("the inside of the body"):
        shells = [add_surface(outside)]
        if around is not None:
            shells.append(add_surface(around.skin, first_node=len(outside.points)))
        gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop([shell]) for shell in shells])
        gmsh.model.geo.synchronize()
        generate(size, outside.points)
        points, cells = without_unused(get_points(), get_tetrahedra())
    distance, twin = KDTree(kept).query(points, distance_upper_bound=1e-9)
    is_new = np.isinf(distance)
    twin[is_new] = len(kept) + np.arange(is_new.sum())
    return np.vstack([kept, points[is_new]]), twin[cells]


def _mesh_muscle(heart: HeartPose | Surface, sizes: MeshSizes) -> Mesh:
    if isinstance(heart, HeartPose):
        template = mesh_heart(sizes.heart)
        return Mesh(heart.to_body(template.points), template.tetrahedra, template.regions)

    def size(points: Floats) -> Floats:
        return np.full(len(points), sizes.heart[Region.VENTRICLES])

    points, cells = fill(remesh(heart, size, "the ventricles"), size)
    return Mesh(points, cells, np.full(len(cells), Region.VENTRICLES))
