"""The intracellular domain: the excitable cells, cut apart where fibrous tissue insulates them."""

from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Bools, Ints
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import Region

# Current crosses freely within a sheet, and between sheets only at these junctions.
_SHEETS = (
    (Region.SAN, Region.ATRIA),
    (Region.AVN, Region.HIS, Region.BRANCHES),
    (Region.PURKINJE, Region.VENTRICLES),
)
_JUNCTIONS = ((Region.ATRIA, Region.AVN), (Region.BRANCHES, Region.PURKINJE))


@dataclass(frozen=True, eq=False)
class Myocardium:
    """A mesh with a copy of a node for each side of an insulated border.

    `body_cells` and `body_nodes` give the body's cell and node for each of its own.
    """

    mesh: Mesh
    body_cells: Ints
    body_nodes: Ints


def split_myocardium(body: Mesh, excitable: Bools) -> Myocardium:
    """Mesh the excitable cells, doubling nodes so that insulated regions join only at junctions."""
    cells, regions = body.tetrahedra[excitable], body.regions[excitable]
    sheet_of = {region: number for number, sheet in enumerate(_SHEETS) for region in sheet}
    count = len(body.points)
    copies = np.arange(len(_SHEETS) * count).reshape(len(_SHEETS), count)
    for before, after in _JUNCTIONS:
        shared = np.intersect1d(cells[regions == before], cells[regions == after])
        copies[sheet_of[after], shared] = copies[sheet_of[before], shared]
    sheets = np.select([regions == region for region in sheet_of], list(sheet_of.values()))
    used, tetrahedra = np.unique(copies[sheets[:, None], cells], return_inverse=True)
    mesh = Mesh(body.points[used % count], tetrahedra.reshape(-1, 4), regions)
    return Myocardium(mesh, np.flatnonzero(excitable), used % count)
