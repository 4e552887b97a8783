"""Run under mpiexec: prints the skin potentials of a bar whose muscle is a few cells at one end."""

import json
import sys
from dataclasses import replace

import numpy as np
from blocks import block, uniform_problem

from leadshift.common.errors import ComputationError
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.solvers.parallel import WORLD, run_on_root


def failing_rates(*_):
    if WORLD.rank == 1:
        raise ComputationError("this cell model broke")


def work():
    cells = int(sys.argv[1])
    body = block((0, 0, 0), (40, 2, 2), (40, 2, 2), lambda centres: np.arange(len(centres)) < cells)
    problem = uniform_problem(body, 0.008, 0.008, 0.2, excited=lambda points: points[:, 0] < 0.5)
    if "fail" in sys.argv:
        problem = replace(problem, cell_rates=failing_rates)
    times, frames = np.arange(5) / 10, np.zeros((5, len(body.skin_nodes)))
    probe = Probe(times, body.skin_nodes, frames.__setitem__)
    solve_beat(problem, Numerics(1, 0.05, "direct", 0), 0.4, [probe])
    print(json.dumps(frames.tolist()))


if __name__ == "__main__":
    run_on_root(work)
