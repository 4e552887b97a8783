"""The paper's single cells, against values from SciPy's Radau at a tolerance of 1e-8."""

import numpy as np
import pytest

from leadshift.common.errors import InputError
from leadshift.geometry.regions import Region
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.cells.fitzhugh_nagumo import sinus_rhythm
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.problem import tissues_of

from .blocks import block, uniform_problem


def paper_cell(region, settings=None):
    return tissues_of(load_config("paper", settings)).muscle[region].cell


def test_the_sinoatrial_node_keeps_its_period():
    assert sinus_rhythm(paper_cell(Region.SAN)).period_ms == pytest.approx(840.3, abs=0.2)


def test_a_node_that_cannot_oscillate_is_refused():
    with pytest.raises(InputError, match="does not oscillate"):
        sinus_rhythm(paper_cell(Region.SAN, {"tissue.san.b": -0.7}))


@pytest.mark.parametrize(
    ("region", "expected_ms"),
    [
        (Region.ATRIA, 105.1),
        (Region.HIS, 243.8),
        (Region.BRANCHES, 520.3),
        (Region.PURKINJE, 257.8),
        (Region.VENTRICLES, 207.1),
    ],
)
def test_action_potential_durations(region, expected_ms):
    """A uniform block is a single cell. It is kicked to -50 mV."""
    body, times = block((0, 0, 0), (9, 9, 9), (1, 1, 1)), np.arange(0, 600, 0.1)
    problem = uniform_problem(
        body, 0.008, 0.008, 0, paper_cell(region), lambda points: np.full(len(points), 35 / 140)
    )
    vm = np.zeros((len(times), 8))
    probe = Probe(times, np.zeros(0, dtype=int), vm.__setitem__, with_vm=True)
    solve_beat(problem, Numerics(0.002, None, "direct", 0), 600, [probe])
    above = times[vm[:, 0] > -85 + 0.1 * (vm.max() + 85)]
    assert above[-1] - above[0] == pytest.approx(expected_ms, abs=0.5)
