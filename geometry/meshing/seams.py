"""Join the parts of a user's mesh into one volume conductor with a single outer surface."""

from pathlib import Path

import igl
import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats, Ints, unit
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh, connected_cells
from leadshift.geometry.organs.cavities import face_centres, hidden_share
from leadshift.geometry.organs.pieces import area
from leadshift.geometry.regions import EXCITABLE
from leadshift.geometry.surface import Surface

_SAME_NODE = 1e-5  # of the mesh's span: what six printed digits leave
# A smaller inner wall is that of a few missing cells, which divert no current.
_FLAW_MM2, _FLAW_FACES = 500.0, 10
_CRACK_MM = 1.0  # a thinner void is a border whose two sides do not share their faces
_MOST_HIDDEN = 0.05  # of the skin; armpits and folds hide less
_MERGE = "Mesh the parts together, so that they share the nodes on their borders."


def joined_cells(path: Path, points: Floats, cells: Ints) -> Ints:
    """The cells, with one node wherever the boundary has several in one place."""
    nodes = np.unique(cells)
    reach = _SAME_NODE * np.ptp(points[nodes], axis=0).max()
    pairs = nodes[KDTree(points[nodes]).query_pairs(reach, output_type="ndarray")]
    if len(pairs):
        on_border = np.isin(pairs, igl.boundary_facets(cells)[0]).all(axis=1)
        first = np.arange(len(points))
        np.minimum.at(first, pairs[on_border, 1], pairs[on_border, 0])
        cells = first[cells]
    if pieces := connected_cells(cells).max():
        raise InputError(
            f"{path} falls into {pieces + 1} pieces that share no node, so no current would pass "
            f"between them. {_MERGE} Remove loose cells."
        )
    return cells


def check_boundary(path: Path, mesh: Mesh) -> list[str]:
    """Notes on voids. Refuses seams, hollows that open to the skin, and a heart without blood."""
    notes, muscle = [], np.unique(mesh.tetrahedra[mesh.cells_in(EXCITABLE)])
    for shell in sorted(mesh.shells, key=mesh.enclosed)[:-1]:
        wall = Surface(mesh.points, shell)
        if (mm2 := area(wall)) < _FLAW_MM2 or len(shell) <= _FLAW_FACES:
            continue
        where, ml = _place(face_centres(wall)), -wall.volume / 1000
        if -wall.volume < _CRACK_MM * mm2 / 2:
            raise InputError(
                f"{path} has an open seam around {where}, which no current would cross. {_MERGE}"
            )
        if np.isin(shell, muscle).all(axis=1).mean() > 0.5:
            raise InputError(
                f"{path} has a void of {ml:,.0f} ml in the heart, around {where}. Mesh the "
                'cavities too, and label them "blood".'
            )
        notes.append(
            f"{path.name} has a void of {ml:,.0f} ml around {where}, which conducts nothing. If "
            "it is an organ, mesh and label it."
        )
    skin = mesh.skin
    areas = np.linalg.norm(skin.area_vectors, axis=1)
    some = np.searchsorted(np.cumsum(areas), np.linspace(0, areas.sum(), 1000, endpoint=False))
    centres, normals = face_centres(skin)[some], unit(skin.area_vectors[some])
    hidden = hidden_share(skin, centres + 0.01 * normals, normals) > 0.95
    if hidden.mean() > _MOST_HIDDEN:
        raise InputError(
            f"{hidden.mean():.0%} of the skin of {path} lies inside the body, around "
            f"{_place(centres[hidden])}: a seam or a hollow opens to the outside. {_MERGE}"
        )
    return notes


def _place(points: Floats) -> str:
    return "({:.0f}, {:.0f}, {:.0f}) mm".format(*points.mean(axis=0))
