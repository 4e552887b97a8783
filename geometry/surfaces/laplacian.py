"""Oostendorp's surface-Laplacian interpolation, from a few electrodes to the whole skin."""

import igl
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.surface import Surface

MAX_MAP_VALUES = 200_000_000  # frames times nodes: 1.6 GB


def surface_laplacian(surface: Surface) -> sparse.csr_array:
    """(n, n) in 1/mm². A node's n neighbours, at distances hⱼ of mean h, weigh 4/(h·n·hⱼ)."""
    edges = igl.edges(surface.triangles)
    node, neighbour = np.vstack([edges, edges[:, ::-1]]).T
    size = len(surface.points)
    length = np.linalg.norm(surface.points[node] - surface.points[neighbour], axis=1)
    weight = 4 / (np.bincount(node, length, size)[node] * length)
    around = sparse.csr_array((weight, (node, neighbour)), shape=(size, size))
    return (around - sparse.diags_array(around.sum(axis=1))).tocsr()


def laplacian_interpolation(surface: Surface, points: Floats) -> Floats:
    """(n, k): turns values at (k, 3) skin points into nodal values.

    The field keeps those values and has the least Laplacian, in the norm over all nodes. Points
    need not be nodes. Where the mesh cannot hold them all, as with two at one place, they are
    met by least squares.
    """
    laplacian, sampler = surface_laplacian(surface), surface.sampler(points)
    roughness = laplacian.T @ laplacian
    roughness /= np.median(roughness.diagonal())
    n, k = len(surface.points), len(points)
    # The tiny diagonals keep the system regular with loose parts and with coinciding points.
    system = sparse.block_array(
        [
            [roughness + 1e-15 * sparse.eye_array(n), sampler.T],
            [sampler, -1e-8 * sparse.eye_array(k)],
        ],
        format="csc",
    )
    return splu(system).solve(np.vstack([np.zeros((n, k)), np.eye(k)]))[:n]


def interpolated_map(
    torso: Surface, points: Floats, times: Floats, mv: Floats
) -> SurfacePotentials:
    """The skin potentials, from (times, k) signals at (k, 3) points."""
    if max(len(times), len(points)) * len(torso.points) > MAX_MAP_VALUES:
        raise InputError(
            f"{len(times)} frames on {len(torso.points)} nodes pass the limit of "
            f"{MAX_MAP_VALUES:,} values. Decimate the surface; 20,000 nodes are plenty."
        )
    return SurfacePotentials(torso, times, mv @ laplacian_interpolation(torso, points).T)
