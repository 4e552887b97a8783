"""The surface gradient at the nodes of an irregular mesh.

Averaging the triangles' gradients is only first-order accurate where the mesh is irregular, and
shows the mesh in the map. Instead a polynomial is fitted around each node, by weighted least
squares, to the field and to the skin's own position; the chain rule then gives the gradient. The
result does not depend on how good the node's estimated normal is.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.surface import Surface

from .skin_paths import skin_directions

# Exponents of the fit's terms. The two linear ones come first.
_TERMS = np.array([(1, 0), (0, 1), (2, 0), (1, 1), (0, 2), (3, 0), (2, 1), (1, 2), (0, 3)])
# Damping of the terms of each degree. It matters only where few neighbours leave them undecided.
_DAMPING = np.array([1e-12, 1e-5, 1e-3])[_TERMS.sum(axis=1) - 1]


@dataclass(frozen=True, eq=False)
class SurfaceGradient:
    """(nodes, nodes) matrices from nodal values to their change per mm moved up, and left."""

    up: sparse.csr_array
    left: sparse.csr_array


def surface_gradient(surface: Surface) -> SurfaceGradient:
    """The operators that differentiate nodal values along the skin, upwards and leftwards."""
    count = len(surface.points)
    node, neighbour = _two_rings(surface)
    offsets = surface.points[neighbour] - surface.points[node]
    normals = np.nan_to_num(surface.node_normals)
    per_node = sparse.csr_array(
        (np.ones(len(node)), (node, np.arange(len(node)))), shape=(count, len(node))
    )
    chart = np.einsum("pj,paj->pa", offsets, np.stack(skin_directions(normals), axis=1)[node])
    # Skin that has turned away by a right angle, as around a cut edge, folds over in the chart.
    facing = np.clip(np.sum(normals[node] * normals[neighbour], axis=1), 0.03, 1)
    slopes = _slope_weights(chart, np.linalg.norm(offsets, axis=1), facing**2, node, per_node)

    tangents = np.stack([per_node @ (s[:, None] * offsets) for s in slopes.T], axis=1)
    fitted = np.cross(tangents[:, 0], tangents[:, 1])
    fitted *= np.sign(np.sum(fitted * normals, axis=1, keepdims=True))
    fitted /= np.maximum(np.linalg.norm(fitted, axis=1, keepdims=True), 1e-30)
    # The gradient is the tangent vector whose products with the chart's tangents are the slopes.
    metric = tangents @ tangents.transpose(0, 2, 1) + 1e-12 * np.eye(2)
    weights = np.einsum("pa,paj->pj", slopes, np.linalg.solve(metric, tangents)[node])

    def derivative(directions: Floats) -> sparse.csr_array:
        entries = np.sum(weights * directions[node], axis=1)
        matrix = sparse.csr_array((entries, (node, neighbour)), shape=(count, count))
        return sparse.csr_array(matrix - sparse.diags_array(matrix.sum(axis=1)))

    return SurfaceGradient(*map(derivative, skin_directions(fitted)))


def _two_rings(surface: Surface) -> tuple[Ints, Ints]:
    """Every pair of different nodes that lie one or two edges apart."""
    tails, heads = surface.triangles.ravel(), np.roll(surface.triangles, 1, axis=1).ravel()
    edges = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (len(surface.points),) * 2)
    edges = edges + edges.T
    pairs = (edges @ edges + edges).tocoo()
    return pairs.row[pairs.row != pairs.col], pairs.col[pairs.row != pairs.col]


def _slope_weights(
    chart: Floats, distances: Floats, trust: Floats, node: Ints, per_node: sparse.csr_array
) -> Floats:
    """(pairs, 2): what each neighbour's difference from its node adds to the slopes there."""
    spacing = (per_node @ distances)[node] / per_node.sum(axis=1)[node] + 1e-12
    u, v = (chart / spacing[:, None]).T
    terms = np.column_stack([u**i * v**j for i, j in _TERMS])
    weighted = terms * (trust / (0.25 + (distances / spacing) ** 2) ** 2)[:, None]
    normal = np.stack([per_node @ (weighted * term[:, None]) for term in terms.T], axis=1)
    inverse = np.linalg.inv(normal + np.diag(_DAMPING))[:, :2]
    return np.einsum("pat,pt->pa", inverse[node], weighted) / spacing[:, None]
