"""The fast products and the multigrid, against SciPy."""

import igl
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu, spsolve_triangular

from leadshift.geometry.mesh import Mesh
from leadshift.solvers.assembly import Space, to_scipy
from leadshift.solvers.coarsening import coarsen, split
from leadshift.solvers.guesses import Guesses
from leadshift.solvers.multigrid import MultigridSolver
from leadshift.solvers.sliced import LANES, Couplings, SlicedMatrix, Triangle

from .blocks import block


def scattered(shape, random):
    return sparse.random_array(shape, density=min(1, 3 / shape[1]), rng=random, format="csr")


@pytest.fixture(scope="module")
def mesh():
    """Uneven, and large enough for two tiles and three levels."""
    even = block((0, 0, 0), (24, 16, 12), (24, 16, 12))
    shaken = even.points + np.random.default_rng(0).uniform(-0.2, 0.2, even.points.shape)
    return Mesh(shaken, even.tetrahedra, even.regions)


@pytest.fixture(scope="module")
def grounded(mesh):
    """A stiffness matrix whose conductivity jumps a hundredfold."""
    space = Space(mesh)
    A = to_scipy(space.stiffness(np.where(mesh.centres[space.cells, 0] < 9, 0.7, 0.007)))
    A[0, 0] *= 2
    return A


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(1, 1), (7, 20), (16, 3), (1031, 640), (9, 70_000)])
def test_a_product_is_scipys(shape, dtype):
    random = np.random.default_rng(0)
    matrix = scattered(shape, random)
    x, total = random.normal(size=shape[1]).astype(dtype), np.ones(shape[0], dtype)
    SlicedMatrix(matrix, dtype).add_product(x, total)
    assert total == pytest.approx(1 + matrix @ x, abs=50 * float(np.finfo(dtype).eps))


@pytest.mark.parametrize("x", [np.ones(4, np.float32), np.ones(5), np.ones(10, np.float32)[::2]])
def test_a_vector_that_does_not_fit_is_refused(x):
    with pytest.raises(ValueError, match="do not fit"):
        SlicedMatrix(sparse.eye_array(5), np.float32) @ x


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("shape", [(5, 5), (32, 32), (1031, 1100), (40, 70_000)])
def test_flows_are_scipys_in_the_slices_that_move(shape, dtype):
    random = np.random.default_rng(0)
    weights, x = scattered(shape, random), random.normal(size=shape[1]).astype(dtype)
    couplings, expected = (
        Couplings(weights, dtype),
        1 + weights @ x - weights.sum(axis=1) * x[: shape[0]],
    )
    some = random.random(-(-shape[0] // LANES)) < 0.5
    moves = np.repeat(some, LANES)[: shape[0]]
    for moving, share in (None, 1), (some, moves), (~some, ~moves):
        total = couplings.add_flows(x, np.ones(shape[0], dtype), moving)
        assert total == pytest.approx(share * expected, abs=100 * float(np.finfo(dtype).eps))


def test_the_triangles_make_up_the_matrix_and_are_solved_as_by_scipy(grounded):
    parts = split(grounded)
    scale, whole = sparse.diags_array(parts.scale), parts.lower + parts.upper
    scaled = whole[parts.places][:, parts.places] + sparse.eye_array(len(parts.places))
    assert abs(scaled - scale @ grounded @ scale).max() < 1e-14
    b = np.random.default_rng(0).normal(size=parts.size).astype(np.float32)
    for strict, is_lower in (parts.lower, True), (parts.upper, False):
        expected = spsolve_triangular(strict + sparse.eye_array(parts.size), b, lower=is_lower)
        ours = Triangle(strict, np.float32, is_lower).solve(b.copy())
        assert ours == pytest.approx(expected, abs=1e-5)


def test_the_coarser_level_keeps_an_even_potential(grounded):
    parts = split(
        floating := grounded - sparse.csr_array(([grounded[0, 0] / 2], ([0], [0])), grounded.shape)
    )
    Q, coarse = coarsen(parts, 0)
    even = np.bincount(parts.places, 1 / parts.scale, parts.size)
    assert coarse.shape[0] < floating.shape[0] / 4
    assert coarse.sum(axis=1) == pytest.approx(0, abs=1e-10)
    assert Q.sum(axis=1) == pytest.approx(parts.lower @ even, abs=1e-10)


@pytest.mark.parametrize(("tolerance", "most_iterations"), [(3e-4, 10), (1e-9, 30)])
def test_multigrid_meets_its_tolerance_in_few_iterations(grounded, tolerance, most_iterations):
    A, solver = grounded, MultigridSolver(grounded)
    b = np.random.default_rng(0).normal(size=A.shape[0])
    exact = splu(A.tocsc(), "MMD_AT_PLUS_A").solve(b := b - b.mean())
    error = solver.solve(b, tolerance, 0) - exact
    assert np.sqrt(error @ A @ error / (exact @ b)) < tolerance
    assert solver.iterations <= most_iterations


def test_multigrid_recalls_a_blend_of_earlier_solutions(grounded):
    solver = MultigridSolver(grounded)
    sources = np.random.default_rng(0).normal(size=(2, grounded.shape[0]))
    sources -= sources.mean(axis=1, keepdims=True)
    expected = (3, -2) @ np.array([solver.solve(b, 1e-7, 0) for b in sources])
    iterations, b = solver.iterations, (3, -2) @ sources
    error = solver.solve(b, 0, 2e-3 * np.sqrt(expected @ b)) - expected
    assert error @ grounded @ error < 1e-8 * expected @ b
    assert solver.iterations == iterations
    assert solver.solve(b * np.nan, 0, 1e-4) is None


def test_the_latest_solutions_are_still_guessed_after_older_ones_are_forgotten():
    random = np.random.default_rng(0)
    diagonal, guesses = random.uniform(1, 9, 300).astype(np.float32), Guesses(300)
    solutions = np.cumsum(random.normal(0, 0.01, (40, 300)), axis=0, dtype=np.float32) + 1
    for x in solutions:
        correction = x - guesses.nearest(diagonal * x)[0]
        guesses.remember(correction, diagonal * correction)
    errors = [np.abs(guesses.nearest(diagonal * x)[0] - x).max() for x in solutions]
    assert max(errors[-8:]) < 1e-5 < 1e-3 < min(errors[:20])


def test_the_stiffness_is_libigls_laplacian(mesh):
    space = Space(mesh)
    expected = -2 * igl.cotmatrix(mesh.points, mesh.tetrahedra)[space.nodes][:, space.nodes]
    count = len(space.cells)
    for sigma in np.full(count, 2.0), np.tile(2 * np.eye(3), (count, 1, 1)):
        K = to_scipy(space.stiffness(sigma))
        assert abs(K - expected).max() < 1e-10
        assert np.array_equal(space.row_lengths, np.diff(K.indptr))
