"""The slab of Niederer and others (2011), and strands that the guide's front drives."""

from dataclasses import replace

import igl
import numpy as np

from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.cells.ionic import CABLE_STEP_MM, cable
from leadshift.solvers.cells.kernel import Cells
from leadshift.solvers.cells.model import matching_diffusivity
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.solvers.network import Network
from leadshift.solvers.problem import IonicHeart, Pulses, Stimulus
from leadshift.solvers.resolved import ResolvedTissue, averaged_mass
from tests.solvers.blocks import block, uniform_problem

SIZE_MM = np.array([20, 7, 3])
CAPACITANCE = 140 * 0.01  # χ·Cm, in µF/mm³
DIFFUSIVITY = np.diag([0.1334, 0.0176, 0.0176]) / CAPACITANCE
STIMULUS, STIMULUS_MS, STIMULATED_MM = 50 / CAPACITANCE, 2.0, 1.5
REST_MV = -85.23


def slab(step_mm):
    return block((0, 0, 0), SIZE_MM, np.round(SIZE_MM / step_mm).astype(int))


def slab_activation(mesh, kernel, initial, mass="averaged"):
    """When each node of the mesh first rises through 0 mV, after the corner's stimulus."""
    network = Network(mesh)
    K = network.stiffness(np.broadcast_to(DIFFUSIVITY, (len(mesh.regions), 3, 3)))[0]
    cells = Cells(kernel, np.broadcast_to(initial, (len(mesh.points), len(initial))))
    inside = (mesh.points[network.nodes] <= STIMULATED_MM + 1e-9).all(axis=1)
    times = np.empty(len(mesh.points))
    M = averaged_mass(network.mass()) if mass == "averaged" else network.mass()
    tissue = ResolvedTissue(K, M, cells)
    times[network.nodes] = tissue.activation_ms(STIMULUS * inside, STIMULUS_MS, 0.0, 300)
    return times


STRAND_MM, STRAND_MS, TIMED_MM = 100.0, np.arange(0, 620, 1.0), (30, 70)


def _seen(x):
    """A lead's weight on the slope of Vm along the strand: it sees about 30 mm of it."""
    return np.exp(-0.5 * ((x - 50) / 12) ** 2)


def _measures(x, vm, lead):
    """The speed, the mean time from -30 mV to -70 mV, and the lead as timed from the middle."""
    inside = (x > TIMED_MM[0]) & (x < TIMED_MM[1])
    fired = (vm[:, inside] > -30).argmax(axis=0)
    recovered = len(vm) - (vm[::-1, inside] > -70).argmax(axis=0)
    slowness, start = np.polyfit(x[inside], STRAND_MS[fired], 1)
    timed = np.interp(np.arange(-60, 400), STRAND_MS - start - 50 * slowness, lead)
    return 1 / slowness, np.mean(STRAND_MS[recovered] - STRAND_MS[fired]), timed


def resolved_strand(cell, muscle):
    """A plane front in cells whose diffusivity gives them this FitzHugh-Nagumo muscle's speed."""
    x, steady = np.arange(0, STRAND_MM, CABLE_STEP_MM), cell.steady
    diffusivity = matching_diffusivity(cell, muscle.cell, muscle.diffusivity)
    cells = Cells(steady.kernel, np.repeat(steady.states, len(x), axis=0))
    tissue, vm = cable(cells, CABLE_STEP_MM, diffusivity), []
    for time in STRAND_MS:
        list(tissue.advance(time, 50.0 * (x < 2) * (time == 1)))
        vm.append(cells.vm.copy())
    return _measures(x, np.array(vm), np.diff(vm) @ _seen(x[1:]))


def driven_strand(cell, muscle, size_mm, clock=1.0):
    """The same on an irregular mesh with elements of this size, fired by that muscle's front."""
    counts = np.round(np.array([STRAND_MM, 16, 16]) / size_mm).astype(int)
    body = block((0, 0, 0), counts * size_mm, counts)
    shifts = np.random.default_rng(0).uniform(-0.3, 0.3, len(body.points)) * size_mm
    body = replace(body, points=body.points + shifts[:, None] * [1, 0, 0])
    problem = uniform_problem(body, muscle.sigma_i, muscle.sigma_e, 0.2, muscle.cell)
    heart, capacitance = problem.myocardium.mesh, muscle.capacitance * problem.capacitance
    x, zeros = heart.points[:, 0], np.zeros(len(heart.points), int)
    slower = muscle.diffusivity / matching_diffusivity(cell, muscle.cell, muscle.diffusivity)
    problem = replace(
        problem,
        capacitance=capacitance,
        stimuli=(Stimulus(150.0 * (x < 10), Pulses((1.0,), 5.0)),),
        ionic=IonicHeart((cell,), zeros, zeros, zeros + clock, slower * capacitance),
    )
    vm = np.zeros((len(STRAND_MS), len(x)))
    probe = Probe(STRAND_MS, np.zeros(0, int), vm.__setitem__, with_vm=True)
    solve_beat(problem, Numerics(2.0, None, "iterative", 3e-4), STRAND_MS[-1], [probe])
    along = igl.grad(heart.points, heart.tetrahedra)[: len(heart.regions)]
    weights = (_seen(heart.centres[:, 0]) * heart.volumes) @ along
    return _measures(x, vm, vm @ weights / np.prod(counts[1:] * size_mm))
