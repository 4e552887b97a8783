"""Fit the tissues below the AV node to normal people's ECGs.

    python -m tools.training.fit_ventricles DATA [--rounds N] [--steps N]

It starts from `adult`, and prints the settings to put there. One set of tissues must give a normal
beat in the template and in a patient's ventricles, and both bundle branch blocks. Half of the
people are left for `benchmarks/heartbeat.py` to score on. The search runs on the solver less its
bath load, which each round corrects by its difference from a full beat.
"""

import argparse
import functools
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import lsq_linear

from leadshift import workbench
from leadshift.common.arrays import Floats
from leadshift.geometry.regions import Region
from leadshift.solvers.forward import lead_fields
from leadshift.solvers.monodomain import Monodomain
from leadshift.solvers.problem import Pulses, Stimulus
from leadshift.workbench.config.load import changed, config_text, load_config
from leadshift.workbench.fitting.meshed import FROM_INDEPENDENT, MeshedBody
from leadshift.workbench.simulation.body import read_body
from leadshift.workbench.simulation.problem import plan_heartbeat
from leadshift.workbench.storage.runs import open_map
from tools.training.likeness import Likeness, smoothly_marked, unlike_block
from tools.training.normal_beats import MarkedBeat, normal_beats
from tools.training.unknowns import HIGHEST, LOWEST, settings_at, unknowns_of

type Residuals = Callable[[MarkedBeat], Mapping[str, Floats]]

TIMES_MS = np.arange(0, 481, 2.0)  # from the first stimulus
# A finite difference must be large, and the tolerance small, or the steps' errors would rule it.
_DIFFERENCE, _TOLERANCE_MV = 0.08, 1.0
_PRIOR_WEIGHT = 0.5
_TEMPLATE = (
    {"notches": 1.3, "amplitudes": 2.0, "size": 2.6},
    1.3,
)  # the weights of some residuals, and of all
# The patient's own QRS is unknown, and the ventricles lie where the template's do.
_PATIENT = {"QRS": 0.09, "size": 0.03, "amplitudes": 0.05, "intervals": 0.06, "notches": 0.09}, 0.3


class Case:
    """A heart and a rhythm, and what its beat should be like."""

    def __init__(self, settings, residuals: Residuals, weights=({}, 1.0), solved_on="quick"):
        self._settings, self._residuals, self._weights = settings, residuals, weights
        self._solved_on, self._correction = solved_on, 0.0
        config = load_config("quick", settings)
        self._on = on = MeshedBody(config, read_body(config))
        self._fields = lead_fields(self._problem(config), on.leads, "iterative", "current").T

    def correct(self, point: Floats) -> None:
        """Make the stand-in agree with a run here, whose beat starts later."""
        with tempfile.TemporaryDirectory() as folder:
            settings = self._config(point, self._solved_on, {"output.report": False})
            Path(folder, "config.toml").write_text(config_text(settings))
            run = open_map(workbench.run(Path(folder, "config.toml"), Path(folder, "run")))
            solved = MarkedBeat(run.ecg, run.waves)
        own = self._beat(point)
        starts = solved.waves.qrs_onset + np.arange(-30, 10, 0.25)
        times = (np.maximum(TIMES_MS + start, solved.waves.qrs_onset) for start in starts)
        differences = (solved.at(one) - own for one in times)
        self._correction = min(differences, key=lambda d: np.linalg.norm(d[TIMES_MS < 150]))

    def __call__(self, points: Sequence[Floats]) -> Floats:
        """(points, residuals)."""
        some, others = self._weights
        beats = (smoothly_marked(TIMES_MS, self._beat(one) + self._correction) for one in points)
        return np.array(
            [
                np.concatenate([some.get(name, others) * x.ravel() for name, x in parts.items()])
                for parts in map(self._residuals, beats)
            ]
        )

    def _config(self, point: Floats, name="quick", more=None):
        return changed(load_config(name, self._settings), settings_at(point) | (more or {}))

    def _problem(self, config):
        """With the beat started at the top of the His bundle, if the heart has one."""
        problem = plan_heartbeat(config, self._on.mesh, self._on.layout).problem
        if not (heart := problem.myocardium.mesh).has(Region.HIS):
            return problem
        top = heart.nodes_in([Region.HIS]) & (
            self._on.layout.ventricles.height(heart.points) < 0.03
        )
        stimulus = Stimulus(100.0 * top, Pulses((config.beat.first_ms,), 2.0))
        return replace(problem, clamp=None, stimuli=(stimulus,))

    def _beat(self, point: Floats) -> Floats:
        """(TIMES_MS, 12) in mV."""
        config = self._config(point)
        solver = Monodomain(problem := self._problem(config), _TOLERANCE_MV)
        vm = solver.beat(problem, config.beat.first_ms + TIMES_MS).vm
        return vm @ -(solver.intracellular @ self._fields) @ FROM_INDEPENDENT.T


def descend(cases: Sequence[Case], point: Floats, count: int) -> Floats:
    """This many steps of Levenberg-Marquardt, within bounds."""
    random, damping, least = np.random.default_rng(0), 14.0, np.inf
    for _ in range(count):
        steps = _DIFFERENCE * random.choice([-1, 1], len(point))
        points = [point, *(point + np.diag(steps))]
        here, *beside = np.hstack(
            [*(case(points) for case in cases), _PRIOR_WEIGHT * np.array(points)]
        )
        print(f"cost {here @ here:.1f}", flush=True)
        if here @ here < least:
            least, best, residuals, damping = here @ here, point, here, damping / 1.6
            jacobian = (beside - here).T / steps
        else:
            damping *= 3
        damped = np.vstack([jacobian, damping * np.eye(len(best))]), np.r_[-residuals, 0 * best]
        point = best + lsq_linear(*damped, (LOWEST - best, HIGHEST - best), method="bvls").x
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a folder with ecg/ and cobiveco/")
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--steps", type=int, default=8, help="of the search, in each round")
    arguments = parser.parse_args()
    normal = Likeness(normal_beats(arguments.data / "ecg")[0])
    patient = {"anatomy.ventricles": [str(f) for f in arguments.data.glob("cobiveco/heart_*.ply")]}
    cases = [Case({}, normal, _TEMPLATE, "adult"), Case(patient, normal, _PATIENT)]
    for side in "left", "right":
        cases.append(Case({"beat.block": side}, functools.partial(unlike_block, side=side)))
    point = unknowns_of(load_config("adult"))
    for _ in range(arguments.rounds):
        for case in cases:
            case.correct(point)
        point = descend(cases, point, arguments.steps)
    for key, value in settings_at(point).items():
        print(f"{key} = {value:.4g}")


if __name__ == "__main__":
    main()
