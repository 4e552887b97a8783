"""A uniformly polarised ball in a uniform sphere, which from outside is a point dipole."""

import numpy as np
import pytest
import trimesh
from scipy import sparse

from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.filling import fill
from leadshift.geometry.regions import Region
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.gradient import surface_gradient
from leadshift.sensitivity.metrics import relative_difference
from leadshift.solvers.forward import ForwardModel, lead_fields

from .blocks import uniform_problem

RADIUS, SIGMA, SIGMA_I = 100, 0.2, 0.08
CENTRE, SLOPE = np.array([20.0, -30, 10]), np.array([1.0, 2, -1.5])  # mm; of Vm, in mV/mm


def sphere(radius, centre, subdivisions):
    shape = trimesh.creation.icosphere(subdivisions, radius)
    return Surface(shape.vertices + centre, shape.faces)


@pytest.fixture(scope="module")
def problem():
    points, cells = fill(sphere(15, CENTRE, 2), lambda p: np.full(len(p), 4.0))
    ball = Mesh(points, cells, np.full(len(cells), Region.VENTRICLES))

    def size(at):
        return np.clip(np.linalg.norm(at - CENTRE, axis=1) / 7, 3.5, 7)

    points, around = fill(sphere(RADIUS, 0, 4), size, ball)
    regions = np.r_[ball.regions, np.full(len(around), Region.TORSO)]
    body = Mesh(points, np.vstack([ball.tetrahedra, around]), regions)
    return uniform_problem(body, SIGMA_I, SIGMA - SIGMA_I, SIGMA)


def solved(problem, vm, method="direct"):
    model = ForwardModel(problem, method, 1e-9)
    model.solve(vm[model.heart.nodes])
    return model.body.collect(model.ve)


def exact(points, moment):
    r = RADIUS * points / np.linalg.norm(points, axis=1, keepdims=True)
    d = r - CENTRE
    length = np.linalg.norm(d, axis=1, keepdims=True)
    image = (r / RADIUS + d / length) / (RADIUS * length + np.sum(r * d, axis=1, keepdims=True))
    return (2 * d / length**3 + image) @ moment / (4 * np.pi * SIGMA)


@pytest.mark.parametrize("method", ["direct", "iterative"])
def test_potential_and_surface_gradient(problem, method):
    heart, skin = problem.myocardium.mesh, problem.body.skin
    moment = -SIGMA_I * SLOPE * heart.volumes.sum()
    ours = solved(problem, heart.points @ SLOPE, method)[problem.body.skin_nodes]
    truth = exact(skin.points, moment)
    slopes = [(exact(skin.points + step, moment) - truth) / 1e-4 for step in 1e-4 * np.eye(3)]
    gradient = surface_gradient(skin)
    potential_rd = relative_difference(truth - truth.mean(), ours - ours.mean())
    size = np.hypot(gradient.up @ ours, gradient.left @ ours)
    gradient_rd = relative_difference(np.linalg.norm(slopes, axis=0), size)
    print(f"{len(problem.body.regions)} cells: {potential_rd=:.4f}, {gradient_rd=:.4f}")
    assert potential_rd < 0.01
    assert gradient_rd < 0.02


@pytest.mark.parametrize("method", ["direct", "iterative"])
def test_lead_fields_give_what_the_forward_solve_does(problem, method):
    random, body = np.random.default_rng(1), problem.body
    leads = np.zeros((4, len(body.points)))
    for lead in leads:
        lead[random.choice(body.skin_nodes, 3, replace=False)] = 1, -0.25, -0.75
    vm = random.normal(size=len(problem.initial_state))
    by_reciprocity = lead_fields(problem, sparse.csr_array(leads), method) @ vm
    print(error := relative_difference(leads @ solved(problem, vm), by_reciprocity))
    assert error < 1e-4


def test_lead_fields_of_currents_give_what_injecting_them_does(problem):
    random, body, nodes = np.random.default_rng(2), problem.body, problem.myocardium.body_nodes
    lead = np.zeros(len(body.points))
    lead[random.choice(body.skin_nodes, 2, replace=False)] = 1, -1
    currents = random.normal(size=len(nodes))
    currents -= currents.mean()
    model = ForwardModel(problem, "direct", 1e-9)
    model.solve(0.0, np.bincount(nodes, currents, len(body.points))[model.body.nodes])
    (field,) = lead_fields(problem, sparse.csr_array(lead[None]), "direct", source="current")
    assert field @ currents == pytest.approx(lead[model.body.nodes] @ model.ve, rel=1e-4)
