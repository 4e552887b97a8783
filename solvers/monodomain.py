"""The solver less its bath load: the monodomain equation, for searches that need many beats.

    C·∂Vm/∂t = ∇·(σm∇Vm) - i_ion

It leaves out the load of the blood and the torso, and so needs no elliptic solve. Its leads differ
from the bidomain's by an rd of about 0.1, which a search corrects with a few full beats.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats, Ints

from .cells.fitzhugh_nagumo import levels_of
from .crossings import Crossings
from .diffusion import local_conductivity
from .membrane import BathLoad, Membrane
from .network import Network
from .problem import Bidomain
from .resampling import Resampler
from .stepping import StepControl


@dataclass(frozen=True, eq=False)
class MonodomainBeat:
    """`vm` is (times, nodes), in mV above each node's rest. The others are as in a `Beat`."""

    vm: Floats
    activation_ms: Floats
    recovery_ms: Floats
    upstrokes: Ints


class Monodomain:
    """Solves, in one process, any beat that has this problem's myocardium and conductivities.

    `local` and `intracellular` are the stiffness of σm and of σi, in the order of its nodes.
    """

    def __init__(self, problem: Bidomain, tolerance_mv: float) -> None:
        self._heart, self._tolerance_mv = Network(problem.myocardium.mesh), tolerance_mv
        self._rows = np.argsort(self._heart.nodes)
        self._local = self._heart.stiffness(local_conductivity(problem, least_share=0))
        self.local = self._in_order(self._local[0])
        self.intracellular = self._in_order(self._heart.stiffness(problem.sigma_i)[0])

    def beat(self, problem: Bidomain, times_ms: Floats) -> MonodomainBeat:
        """The heart is in its initial state until the first of these times, or of the stimuli."""
        membrane = Membrane(problem, self._heart, self._local, self._tolerance_mv, exact=False)
        state, last = membrane.initial_state, float(times_ms[-1])
        now = min([float(times_ms[0]), *membrane.events_ms])
        no_load = BathLoad(now, *np.zeros_like(state, shape=(2, state.shape[1])))
        levels = levels_of(problem.cell_parameters[self._heart.nodes])
        crossings = Crossings(levels, now, state[0], (now, np.inf))
        frames = np.zeros((len(times_ms), state.shape[1]), np.float32)
        resampler = Resampler(times_ms, frames.__setitem__)
        resampler.add(now, state[0])
        for stop in [*(event for event in membrane.events_ms if now < event < last), last]:
            steps = StepControl()
            while now < stop:
                now, state = steps.take(partial(membrane.step, now, state, bath=no_load), now, stop)
                crossings.watch(now, state[0])
                resampler.add(now, state[0])
        resampler.finish()
        frames -= levels.rest_mv.astype(np.float32)
        rows = self._rows
        times = crossings.first_ms[rows], crossings.recovered_ms[rows]
        return MonodomainBeat(frames.take(rows, axis=1), *times, crossings.count[rows])

    def _in_order(self, matrix: sparse.csr_array) -> sparse.csr_array:
        return sparse.csr_array(matrix[self._rows][:, self._rows])
