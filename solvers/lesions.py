"""Scars and ischaemic zones in the left ventricle, by AHA segment and depth."""

from dataclasses import replace

import numpy as np

from leadshift.common.arrays import Bools
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.ventricles import Ventricles
from leadshift.geometry.regions import Region

from .cells.fitzhugh_nagumo import altered, resting_state
from .problem import Bidomain


def lesion_cells(mesh: Mesh, ventricles: Ventricles, in_segments: Bools, depth: float) -> Bools:
    """The cells of these AHA segments, down to this share of the wall."""
    cells = in_segments.copy()
    if cells.any() and depth < 1:
        cells[cells] = ventricles.depth(mesh.centres[cells]) <= depth
    return cells


def with_ischaemia(
    problem: Bidomain, zone: Bools, rest_rise_mv: float, amplitude: float, duration: float
) -> Bidomain:
    """Change the cells of `zone`, given on the body; `amplitude` and `duration` are shares.

    The Purkinje layer keeps its resting potential, as tissue beside the blood does. Its threshold
    is only a few mV, so a rise there would hasten the AV node or start beats of its own.
    """
    heart, inside = problem.myocardium.mesh, zone[problem.myocardium.body_cells].astype(float)
    share = heart.node_average(inside)
    working = np.ones(len(share), dtype=bool)
    working[heart.tetrahedra[heart.regions != Region.VENTRICLES]] = False
    parameters = altered(
        problem.cell_parameters,
        recovery=duration**-share,
        amplitude=amplitude**share,
        rest_rise_mv=share * working * rest_rise_mv,
    )
    return replace(problem, cell_parameters=parameters, initial_state=resting_state(parameters))
