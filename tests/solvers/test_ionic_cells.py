"""Cells from CellML: their equations, their kernel, and their fronts."""

import contextlib

import numpy as np
import pytest
from hypothesis import given

from leadshift.common.errors import ComputationError, InputError
from leadshift.geometry.regions import Region
from leadshift.solvers.cells.cellml import read_cellml
from leadshift.solvers.cells.equations import Changes, Equations
from leadshift.solvers.cells.ionic import ionic_cell
from leadshift.solvers.cells.kernel import Cells
from leadshift.solvers.cells.pacing import accurate_kernel, kernel_of, measured_beat, steady_state
from leadshift.solvers.cells.terms import OPERATIONS, VM, ZERO, apply, evaluator, variable
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.problem import tissues_of
from tests.solvers import slabs
from tests.support.cell_models import (
    SI_UNITS,
    beat_by_lsoda,
    peak_and_apd90,
    without_stimulus,
    write_cellml,
)
from tests.support.fuzzing import damaged, edits, seeded

TEN_TUSSCHER = "cells/ten_tusscher_model_2006_{}.cellml"


@pytest.fixture(scope="module")
def cellml(tmp_path_factory):
    return write_cellml(tmp_path_factory.mktemp("cell") / "cell.cellml")


def first_beat(path, changes=None, depths=(0,)):
    equations = read_cellml(path, changes or Changes())
    start = np.tile(equations.initial, (len(depths), 1))
    return measured_beat(Cells(accurate_kernel(equations), start, np.array(depths)), 600)


def assert_agrees(beat, model, cell=0):
    peak, apd90 = peak_and_apd90(*beat_by_lsoda(model))
    assert beat.peak_mv[cell] == pytest.approx(peak, abs=2)
    assert beat.apd90_ms[cell] == pytest.approx(apd90, abs=1)


@pytest.mark.parametrize("options", [{}, {"units": SI_UNITS}, {"version": "2.0"}])
def test_a_cell_beats_as_another_solver_has_it_in_any_units(cellml, tmp_path, options):
    """The file's own stimulus would fire it again at 300 ms."""
    beat = first_beat(write_cellml(tmp_path / "cell.cellml", **options))
    assert_agrees(beat, without_stimulus(cellml))


@pytest.mark.parametrize(
    "name",
    [*map(TEN_TUSSCHER.format, ("endo", "M", "epi"))]
    + [f"cells/ToRORd_dynCl_{layer}.cellml" for layer in ("endo", "epi")],
)
def test_published_models_beat_as_another_solver_has_them(data, name):
    assert_agrees(first_beat(data / name), without_stimulus(data / name))


def test_constants_are_set_and_scaled_across_the_wall(cellml):
    changes = Changes({"slow.g": [0.07]}, {"g_x": [0.5, 1, 2]})
    beat = first_beat(cellml, changes, depths=(0, 0.25, 1))
    for cell, factor in enumerate([0.5, 0.75, 2]):
        constants = {"slow.g": 0.07, "potassium.g_x": 0.8 * factor}
        assert_agrees(beat, without_stimulus(cellml, constants), cell)


@pytest.mark.parametrize("operation", OPERATIONS)
def test_each_operation_of_the_kernel_agrees_with_numpy(operation):
    x, y = variable(1), variable(2)
    arguments = {
        "where": (apply("less", x, 0.5), x, y),
        "exp": (x * 150 - 75,),
        "log": (x * x * x,),
    }
    count = getattr(OPERATIONS[operation], "nin", 1)
    term = apply(operation, *arguments.get(operation, (x, y)[:count]))
    states = np.random.default_rng(0).uniform(0.01, 1, (100, 4)).astype(np.float32) * [0, 1, 1, 0]
    cells = Cells(kernel_of(Equations((ZERO, ZERO, ZERO, term), np.zeros(4)), 1.0), states)
    cells.advance(1)
    expected = evaluator({x: states[:, 1], y: states[:, 2]})(term)
    assert cells.states[:, 3] == pytest.approx(expected, rel=2e-5, abs=1e-6)


@pytest.mark.parametrize("with_state", [False, True])
def test_a_rate_that_is_zero_over_zero_stays_near_its_limit(with_state):
    """With the state inside it, no table can cancel the two zeros."""
    u = (VM - variable(1) if with_state else VM) / 10
    equations = Equations((ZERO, ZERO, u / (apply("exp", u) - 1)), np.zeros(3))
    vm = np.array([-0.2, -0.05, 0, 0.05, 0.1, 0.2])
    cells = Cells(kernel_of(equations, 1.0), vm[:, None] * [1, 0, 0])
    cells.advance(1)
    rates = cells.states[:, 2]
    assert rates[vm != 0] == pytest.approx(1 - vm[vm != 0] / 20, abs=1e-3)
    assert 0 <= rates[2] <= 1.001


def test_pacing_ends_at_a_state_that_repeats(data):
    """ten Tusscher's sodium takes minutes to settle, and its potassium must not drift for ever."""
    steady = steady_state(read_cellml(data / TEN_TUSSCHER.format("epi"), Changes()), 500)
    cells = Cells(steady.kernel, steady.states)
    assert measured_beat(cells, 500).apd90_ms == pytest.approx(steady.potentials.apd90_ms, abs=0.01)
    assert cells.states == pytest.approx(steady.states, rel=2e-3, abs=1e-5)
    assert 100 < steady.beats < 1000


def test_a_markov_chain_keeps_its_sum_and_finds_its_balance():
    closed, opened, inactive = map(variable, (1, 2, 3))
    opening, inactivating = closed * 9 - opened * 0.3, opened * 0.02 - inactive * 0.01
    rates = ZERO, opening * -1, opening - inactivating, inactivating
    cells = Cells(kernel_of(Equations(rates, np.array([0, 1, 0, 0.0])), 0.05), np.eye(4)[[1]])
    cells.advance(100_000)
    assert cells.states[0, 1:] == pytest.approx(np.array([1, 30, 60]) / 91, rel=2e-3)


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("in [mV]", "in [mM]"), "no membrane voltage"),
        (("g = 0.09", "g = 0.09 * exp(-engine.time / 1e4)"), "depends on time"),
        (("in [ms] bind time", "bind time"), "time has no unit"),
    ],
)
def test_a_model_that_cannot_serve_is_refused(tmp_path, edit, cause):
    with pytest.raises(InputError, match=cause):
        read_cellml(write_cellml(tmp_path / "cell.cellml", [edit]), Changes())


@pytest.mark.parametrize(
    ("name", "cause"),
    [("gx", "nearest names are g_x"), ("g", "Write .*sodium.g"), ("period", "only through")],
)
def test_a_wrong_constant_is_refused(cellml, name, cause):
    with pytest.raises(InputError, match=cause):
        read_cellml(cellml, Changes(factors={name: [0.5]}))


@pytest.mark.parametrize(
    ("constants", "cause"),
    [({"g_x": [-50]}, "diverges"), ({"g_x": [0], "slow.g": [0.3]}, "does not recover")],
)
def test_a_cell_that_gives_no_beat_says_why(cellml, constants, cause):
    with pytest.raises(ComputationError, match=cause):
        steady_state(read_cellml(cellml, Changes(constants)), 800)


def test_a_cut_file_is_refused(cellml, tmp_path):
    (tmp_path / "cut.cellml").write_bytes(cellml.read_bytes()[:5000])
    with pytest.raises(InputError, match="cannot be read as CellML"):
        read_cellml(tmp_path / "cut.cellml", Changes())


@seeded(60)
@given(damage=edits(30_000))
def test_a_damaged_file_gives_equations_or_a_refusal(cellml, tmp_path, damage):
    (tmp_path / "damaged.cellml").write_bytes(damaged(cellml.read_bytes(), damage))
    with contextlib.suppress(InputError):
        assert len(read_cellml(tmp_path / "damaged.cellml", Changes()).rates) == 8


def test_niederers_far_corner_fires_in_the_published_range(data):
    equations = read_cellml(data / TEN_TUSSCHER.format("epi"), Changes())
    start, kernel = np.r_[slabs.REST_MV, equations.initial[1:]], kernel_of(equations, 0.05)
    assert 37.8 < slabs.slab_activation(slabs.slab(0.2), kernel, start)[-1] < 48.7


def test_a_driven_strand_gives_the_lead_of_a_resolved_one(cellml):
    cell = ionic_cell(read_cellml(cellml, Changes()), 857)
    muscle = tissues_of(load_config()).muscle[Region.VENTRICLES]
    speed, apd, lead = slabs.resolved_strand(cell, muscle)
    driven = slabs.driven_strand(cell, muscle, 4.0)
    assert speed == pytest.approx(muscle.cell.front_speed(muscle.diffusivity), rel=0.02)
    assert driven[:2] == (pytest.approx(speed, rel=0.12), pytest.approx(apd, abs=3))
    assert np.linalg.norm(driven[2] - lead) < 0.12 * np.linalg.norm(lead)
    assert slabs.driven_strand(cell, muscle, 4.0, clock=1.25)[1] == pytest.approx(apd / 1.25, abs=3)
