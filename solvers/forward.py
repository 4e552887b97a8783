"""From Vm to the potential in the body, and by reciprocity from electrodes back to the heart.

With K the stiffness of σi + σe and Ki that of σi, Ve = -K⁻¹·Ki·Vm. A lead w·Ve is therefore
(-Ki·K⁻¹·w)·Vm: one solve, with w as injected current, gives its weight on every node's Vm.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats

from .assembly import Space
from .conductor import Method, VolumeConductor
from .network import Inflow, Network
from .parallel import broadcast, fetch_rows, run_collectively
from .problem import Bidomain

type LeadFieldSource = Literal["vm", "current"]

# The solver's error is relative to the whole field, which is far stronger at the electrode than in
# the heart, where it is read.
_LEAD_FIELD_TOLERANCE = 1e-7
_SINGLE_PRECISION = 1e-4  # a tolerance this wide is far above the currents' rounding


class ForwardModel:
    """Solves for the body's potential Ve, given the heart's Vm.

    Every MPI rank must make it and call it together; rank 0 gives the problem, and the others None.
    Its arrays hold this rank's nodes.
    """

    def __init__(self, problem: Bidomain | None, method: Method, tolerance: float) -> None:
        self.body = Space(problem.body if problem else None)
        self.heart = Network(problem.myocardium.mesh if problem else None)
        sigma = fetch_rows(problem and problem.sigma_bulk, self.body.cells)
        self.conductor = VolumeConductor(self.body, sigma, method, tolerance)
        Ki, halo = self.heart.stiffness(problem and problem.sigma_i)
        is_rough = method == "iterative" and tolerance >= _SINGLE_PRECISION
        self._dtype = np.float32 if is_rough else np.float64
        self._inflow = Inflow(Ki, halo, np.ones(Ki.shape[0]), self._dtype)
        body_nodes = fetch_rows(problem and problem.myocardium.body_nodes, self.heart.nodes)
        self._to_heart = self.body.sampler(body_nodes)
        self._sources, self._on_heart = self._to_heart.createVecs()
        self._injected = fetch_rows(problem and _injected(problem), self.body.nodes)

    @property
    def ve(self) -> Floats:
        """The last solve's potential in mV at body.nodes, up to an added constant."""
        return self.conductor.potential.array_r

    @property
    def ve_in_heart(self) -> Floats:
        """The same as `ve`, at heart.nodes."""
        return self._on_heart.array_r

    def solve(self, vm: Floats | float, injected: Floats | None = None) -> Floats:
        """Solve for Ve, and return ∇·(σi∇(Vm + Ve)) at the heart's nodes.

        Currents are in µA. `injected` takes the place of the problem's own.
        """
        current = self._inflow(np.full(len(self.heart.nodes), vm, self._dtype))
        self._on_heart.array_w[:] = current
        self._to_heart.multTranspose(self._on_heart, self._sources)
        self._sources.array[:] += self._injected if injected is None else injected
        self._to_heart.mult(self.conductor.solve(self._sources), self._on_heart)
        return self._inflow.add(self.ve_in_heart.astype(self._dtype), current)


def _injected(problem: Bidomain) -> Floats:
    return np.zeros(len(problem.body.points)) if problem.injected is None else problem.injected


@dataclass(frozen=True, eq=False)
class _LeadFieldJob:
    problem: Bidomain
    leads: sparse.csr_array
    method: Method
    source: LeadFieldSource


def lead_fields(
    problem: Bidomain, leads: sparse.csr_array, method: Method, source: LeadFieldSource = "vm"
) -> Floats:
    """(leads, myocardium nodes): the matrix from the heart's sources to the leads in mV.

    `leads` is (leads, body nodes): each one's weights on Ve, which sum to zero. The `source` is
    "vm" for Vm in mV, or "current" for µA into each node, summing to zero. The second leaves out
    the factor -Ki, for a caller that varies the sources' strength. Call this on rank 0.
    """
    return run_collectively(_lead_fields, _LeadFieldJob(problem, leads, method, source))


def _lead_fields(job: _LeadFieldJob | None) -> Floats:
    leads, method, source = broadcast(job and (job.leads, job.method, job.source))
    model = ForwardModel(job.problem if job else None, method, _LEAD_FIELD_TOLERANCE)
    fields = []
    for lead in leads:
        per_vm = model.solve(0.0, injected=lead.toarray().ravel()[model.body.nodes])
        fields.append(model.heart.collect(per_vm if source == "vm" else model.ve_in_heart))
    return np.array(fields)
