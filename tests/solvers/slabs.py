"""The slab of Niederer and others (2011), and strands that the guide's front drives."""

import numpy as np

from leadshift.solvers.cells.kernel import Cells
from leadshift.solvers.network import Network
from leadshift.solvers.resolved import ResolvedTissue
from tests.solvers.blocks import block

SIZE_MM = np.array([20, 7, 3])
CAPACITANCE = 140 * 0.01  # χ·Cm, in µF/mm³
DIFFUSIVITY = np.diag([0.1334, 0.0176, 0.0176]) / CAPACITANCE
STIMULUS, STIMULUS_MS, STIMULATED_MM = 50 / CAPACITANCE, 2.0, 1.5
REST_MV = -85.23


def slab(step_mm):
    return block((0, 0, 0), SIZE_MM, np.round(SIZE_MM / step_mm).astype(int))


def slab_activation(mesh, kernel, initial, diffusivity=DIFFUSIVITY):
    """When each node of the mesh first rises through 0 mV, after the corner's stimulus."""
    network = Network(mesh)
    K = network.stiffness(np.broadcast_to(diffusivity, (len(mesh.regions), 3, 3)))[0]
    cells = Cells(kernel, np.broadcast_to(initial, (len(mesh.points), len(initial))))
    inside = (mesh.points[network.nodes] <= STIMULATED_MM + 1e-9).all(axis=1)
    times = np.empty(len(mesh.points))
    tissue = ResolvedTissue(K, network.mass(), cells)
    times[network.nodes] = tissue.activation_ms(STIMULUS * inside, STIMULUS_MS, 0.0, 300)
    return times
