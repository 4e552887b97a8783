import numpy as np
import pytest

from leadshift.geometry.mesh import Mesh
from leadshift.solvers.eikonal import NEVER_MS, activation_ms, edge_graph

# Two tetrahedra that share a face. Node 4 is 3 mm from node 1, and has no edge to node 0.
POINTS = np.array([[0, 0, 0], [2, 0, 0], [0, 4, 0], [0, 0, 6], [4, 2, 1.0]])
GRAPH = edge_graph(Mesh(POINTS, np.array([[0, 1, 2, 3], [1, 2, 3, 4]]), np.ones(2, int)))


@pytest.mark.parametrize(
    ("speeds", "starts", "expected"),
    [
        ([2, 0.5], {0: 0}, [0, 1, 2, 3, 7]),
        ([2, 0.5], {0: -5, 4: -1}, [-5, -4, -3, -2, -1]),
        ([2, 0], {0: 0, 4: 0}, [0, 1, 2, 3, NEVER_MS]),
    ],
)
def test_the_first_front_arrives_after_length_over_speed(speeds, starts, expected):
    starts_ms = np.array([starts.get(node, np.inf) for node in range(5)])
    assert activation_ms(GRAPH, np.array(speeds), starts_ms) == pytest.approx(expected)
