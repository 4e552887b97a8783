"""Scars and ischaemic zones in the left ventricle, by AHA segment and depth."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from leadshift.common.arrays import Bools
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.aha_segments import aha_segments
from leadshift.geometry.organs.ventricles import Ventricles
from leadshift.geometry.regions import VENTRICULAR, Region

from .cells import AMPLITUDE, RECOVERY_RATE, REST
from .problem import Bidomain


def lesion_cells(
    mesh: Mesh, ventricles: Ventricles, segments: Sequence[int], depth: float
) -> Bools:
    """The muscle of these segments, down to this share of the wall."""
    cells = mesh.cells_in(VENTRICULAR) & bool(segments)
    if cells.any():
        centres = mesh.centres[cells]
        within = ventricles.depth(centres) <= depth
        cells[cells] = within & np.isin(aha_segments(ventricles, centres), segments)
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
    parameters, state = problem.cell_parameters.copy(), problem.initial_state.copy()
    parameters[:, REST] += share * working * rest_rise_mv
    parameters[:, AMPLITUDE] *= amplitude**share
    parameters[:, RECOVERY_RATE] /= duration**share
    state[:, 0] = parameters[:, REST]
    return replace(problem, cell_parameters=parameters, initial_state=state)
