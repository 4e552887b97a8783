"""The local current between the myocardium's nodes, as a rate of Vm: ∇·(σm∇Vm)/C."""

import numpy as np
from numpy.typing import DTypeLike

from leadshift.common.arrays import Bools, Floats, Ints

from .network import Inflow, Network, Stiffness
from .parallel import fetch_rows, quantile, total
from .problem import Bidomain

_STIFFEST_SHARE = 0.005
# The whole current is at most that of σi. Extrapolating a bath load of over a third of the local
# part would be unstable at long steps.
_LEAST_LOCAL_SHARE = 0.76


def lumped_capacitance(problem: Bidomain) -> Floats:
    """C of each node of the myocardium, in µF."""
    mesh = problem.myocardium.mesh
    quarters = problem.capacitance / 1000 * mesh.volumes / 4  # so that σ/C is in mm²/ms
    return np.bincount(mesh.tetrahedra.ravel(), np.repeat(quarters, 4))


def local_conductivity(problem: Bidomain, least_share: float = _LEAST_LOCAL_SHARE) -> Floats:
    """σm = σi·(1 - σi/(σi + σe)) of each cell, with the share taken around each node.

    So it counts the blood or torso beside the muscle, which leaves a smaller bath load. With that
    load, any choice gives the same equations. σm is at least `least_share` of σi.
    """
    body, myocardium = problem.body, problem.myocardium

    def around_nodes(cells: Ints, sigma: Floats, volumes: Floats) -> Floats:
        mean = sigma if sigma.ndim == 1 else np.einsum("cii->c", sigma) / 3
        return np.bincount(cells.ravel(), np.repeat(mean * np.cbrt(volumes), 4))

    heart = myocardium.mesh
    inside = around_nodes(heart.tetrahedra, problem.sigma_i, heart.volumes)
    total = around_nodes(body.tetrahedra, problem.sigma_bulk, body.volumes)[myocardium.body_nodes]
    outside = 1 - (inside / total)[heart.tetrahedra].mean(axis=1)
    return np.einsum("c,c...->c...", np.maximum(outside, least_share), problem.sigma_i)


class Diffusion:
    """`rate(vm)` is ∇·(σm∇Vm)/C in mV/ms. Collective: only rank 0 gives the problem.

    `local` is the stiffness of σm.
    `mobility` is one over each node's capacitance, or 0 where Vm is clamped. `fastest` bounds the
    rate per ms at which any pattern decays. Unless `exact`, the stiffest nodes are slowed.
    """

    def __init__(
        self,
        problem: Bidomain | None,
        heart: Network,
        local: Stiffness,
        exact: bool,
        dtype: DTypeLike,
    ) -> None:
        K, halo = local
        self._capacitance = fetch_rows(problem and lumped_capacitance(problem), heart.nodes)
        self.mobility = fetch_rows(problem and _is_free(problem), heart.nodes) / self._capacitance
        self._diagonal = K.diagonal()
        self._decay = self.mobility * self._diagonal
        if not exact:
            # A few tiny elements would set every step's cost. Their nodes follow their
            # neighbours at once in any case, so a little more capacitance changes nothing else.
            limit = quantile(self._decay, 1 - _STIFFEST_SHARE)
            slowing = np.maximum(self._decay / limit, 1)
            self._capacitance, self.mobility = self._capacitance * slowing, self.mobility / slowing
            self._decay = self._decay / slowing
        self.rate = Inflow(K, halo, self.mobility, dtype)
        self.fastest = 1.1 * self._fastest_decay()

    def bath_load(self, vm: Floats, current: Floats) -> Floats:
        """b in mV/ms: the part of dVm/dt from the bidomain's whole `current` that `rate` omits."""
        return (self.mobility * current).astype(vm.dtype) - self.rate(vm)

    def decay_of(self, pattern: Floats) -> Floats:
        """The rate per ms, at each node, at which diffusion damps a disturbance of this shape.

        A disturbance of node i alone decays at Kᵢᵢ/Cᵢ, with K the stiffness of σm. A smooth one v
        decays more slowly, by the Rayleigh quotient vᵀKv / vᵀdiag(K)v, taken to be at most 1.
        """
        together = -total(np.dot(pattern, self._capacitance * self.rate(pattern)))
        alone = total(np.dot(pattern, self._diagonal * pattern))
        return self._decay * (together / alone if 0 < together < alone else 1)

    def _fastest_decay(self) -> float:
        """The largest eigenvalue, by power iteration."""
        vm = np.random.default_rng(0).normal(size=len(self.mobility)) * self._decay**2
        for _ in range(50):
            vm = self.rate(vm / np.sqrt(total(vm @ vm)))
        return float(np.sqrt(total(vm @ vm)))


def _is_free(problem: Bidomain) -> Bools:
    clamp = problem.clamp
    return np.ones(len(problem.initial_state), dtype=bool) if clamp is None else ~clamp.nodes
