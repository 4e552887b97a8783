"""The pattern of recovery and the share of working muscle, on the mesh of a `quick` run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.organs.ventricles import find_ventricles
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.solvers.recovery import Recovery, recovery_coordinates, recovery_factors
from leadshift.solvers.tissue import diluted, working_share
from leadshift.workbench.config.load import read_settings, validate, with_settings
from leadshift.workbench.simulation.checks import muscle_notes
from leadshift.workbench.simulation.problem import tissues_of


@pytest.fixture(scope="module")
def solved(quick_run):
    mesh, arrays = read_mesh(quick_run / "mesh.vtu")
    return mesh, arrays, recovery_coordinates(mesh, find_ventricles(mesh))


def by_cell(mesh, at, values):
    on_body = np.zeros(len(mesh.points))
    on_body[at.nodes] = values
    return on_body[mesh.tetrahedra[mesh.cells_in(VENTRICULAR)]].mean(axis=1)


def test_the_remembered_order_of_activation_is_the_solvers(solved):
    mesh, arrays, at = solved
    times = arrays["activation_ms"][mesh.cells_in(VENTRICULAR)]
    assert np.corrcoef(times, by_cell(mesh, at, at.activation))[0, 1] > 0.7


def test_the_wall_gradient_goes_with_the_walls_thickness(solved):
    """The template's left wall is 14 mm thick, and its right one 5."""
    mesh, arrays, at = solved
    log_e = by_cell(mesh, at, np.log(recovery_factors(at, Recovery(wall_gradient=1))[0]))
    segments = arrays["segment"][mesh.cells_in(VENTRICULAR)]
    left, right = (log_e[np.isin(segments, some)] - log_e.min() for some in ([11, 12], [0]))
    assert left.max() == pytest.approx(1.3, abs=0.15)
    assert np.quantile(right, 0.8) < 0.5


def test_only_given_ventricles_that_are_too_large_are_diluted(solved):
    mesh = solved[0]
    given = replace(mesh, regions=np.where(mesh.regions == Region.BRANCHES, 1, mesh.regions))
    ml = mesh.volumes[mesh.cells_in(VENTRICULAR)].sum() / 1000
    assert working_share(mesh, ml / 2) == working_share(given, 2 * ml) == 1
    assert working_share(given, ml / 2) == pytest.approx(0.5)
    settings = {"tissue.ventricles.most_working_ml": ml / 2}
    config = validate(with_settings(read_settings("quick"), settings, Path()))
    assert "50%" in muscle_notes(config, given)[0] and not muscle_notes(config, mesh)
    whole = tissues_of(config)
    half = diluted(whole, 0.5).muscle
    assert half[Region.VENTRICLES].sigma_i == whole.muscle[Region.VENTRICLES].sigma_i / 2
    assert half[Region.ATRIA] == whole.muscle[Region.ATRIA]
