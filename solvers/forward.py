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
from .parallel import broadcast, fetch_rows, run_collectively
from .problem import Bidomain

type LeadFieldSource = Literal["vm", "current"]

# The solver's error is relative to the whole field, which is far stronger at the electrode than in
# the heart, where it is read.
_LEAD_FIELD_TOLERANCE = 1e-7


class ForwardModel:
    """Solves for the body's potential Ve, given the heart's Vm.

    Every MPI rank must make it and call it together; rank 0 gives the problem, and the others None.
    Its arrays hold this rank's nodes.
    """

    def __init__(self, problem: Bidomain | None, method: Method, tolerance: float) -> None:
        self.body = Space(problem.body if problem else None)
        self.heart = Space(problem.myocardium.mesh if problem else None)
        sigma = fetch_rows(problem and problem.sigma_bulk, self.body.cells)
        self.conductor = VolumeConductor(self.body, sigma, method, tolerance)
        sigma_i = fetch_rows(problem and problem.sigma_i, self.heart.cells)
        self._intracellular = self.heart.stiffness(sigma_i)
        body_nodes = fetch_rows(problem and problem.myocardium.body_nodes, self.heart.nodes)
        self._to_heart = self.body.sampler(body_nodes)
        self._on_heart, self._current = self._intracellular.createVecs()
        self._sources = self.conductor.potential.duplicate()

    @property
    def ve(self) -> Floats:
        """The last solve's potential in mV at body.nodes, up to an added constant."""
        return self.conductor.potential.array_r

    @property
    def ve_in_heart(self) -> Floats:
        """The same as `ve`, at heart.nodes."""
        return self._on_heart.array_r

    def solve(self, vm: Floats | float, injected: Floats | float = 0.0) -> Floats:
        """Solve for Ve, and return -∇·(σi∇(Vm + Ve)) at the heart's nodes.

        Currents are in µA. The next call overwrites the result.
        """
        self._on_heart.array_w[:] = vm
        self._intracellular.mult(self._on_heart, self._current)
        self._to_heart.multTranspose(self._current, self._sources)
        self._sources.array[:] = injected - self._sources.array_r
        self._to_heart.mult(self.conductor.solve(self._sources), self._on_heart)
        self._intracellular.multAdd(self._on_heart, self._current, self._current)
        return self._current.array_r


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
        per_vm = -model.solve(0.0, injected=lead.toarray().ravel()[model.body.nodes])
        fields.append(model.heart.collect(per_vm if source == "vm" else model.ve_in_heart))
    return np.array(fields)
