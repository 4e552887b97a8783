"""Problems on rectangular blocks."""

import itertools

import numpy as np

from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.myocardium import split_myocardium
from leadshift.geometry.regions import Region
from leadshift.solvers.cells.fitzhugh_nagumo import Cell, muscle_rates
from leadshift.solvers.problem import Bidomain

CELL = Cell(a=0.13, b=0, c1=2.6, c2=1, d=1, e=0.006, k=1000, A=140, B=-85)


def block(low, high, counts, is_muscle=lambda centres: np.ones(len(centres), dtype=bool)):
    """Cubes of six tetrahedra each, in a bath of torso."""
    axes = [np.linspace(a, b, n + 1) for a, b, n in zip(low, high, counts, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    number = np.arange(points[..., 0].size).reshape(points.shape[:3])
    strides = np.array(number.strides) // number.itemsize
    paths = [np.cumsum([0, *order]) for order in itertools.permutations(strides)]
    cells = (number[:-1, :-1, :-1].reshape(-1, 1, 1) + np.array(paths)).reshape(-1, 4)
    points = points.reshape(-1, 3)
    muscle = is_muscle(points[cells].mean(axis=1))
    return Mesh(points, cells, np.where(muscle, Region.VENTRICLES, Region.TORSO))


def uniform_problem(body, sigma_i, sigma_e, bath, cell=CELL, excited=None):
    """One kind of muscle at 1 F/m³. `excited` picks the points that start depolarised."""
    inside = body.regions == Region.VENTRICLES
    myocardium = split_myocardium(body, inside)
    points = myocardium.mesh.points
    outside = np.full((len(inside), *np.shape(sigma_e)), bath, dtype=float)
    outside[inside] = sigma_e
    vm = cell.B + cell.A * (excited(points) if excited else np.zeros(len(points)))
    return Bidomain(
        body,
        myocardium,
        outside,
        np.full((inside.sum(), *np.shape(sigma_i)), sigma_i, dtype=float),
        np.ones(inside.sum()),
        muscle_rates,
        np.tile(cell.rates, (len(points), 1)),
        fastest_cell_rate=(2 * cell.c1 + cell.c2) * cell.k / 1000,
        initial_state=np.column_stack([vm, np.zeros(len(vm))]),
    )
