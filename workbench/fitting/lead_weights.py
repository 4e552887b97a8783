"""Each lead's weights on the nodes' Vm, as the heart's pose and its regional coupling change.

A lead is -φᵀ·Ki·Vm, for its field φ and the stiffness Ki of σi. That is a sum over the mesh's
edges, of each one's conductance times the steps of φ and of Vm along it. The pose changes φ, and
the coupling changes the conductances.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats
from leadshift.solvers.forward import lead_fields
from leadshift.solvers.problem import Bidomain
from leadshift.workbench.config.schema import TemplateHeartConfig

from .hearts import POSE, Unknown
from .meshed import MeshedBody
from .poses import Poses, SmoothFields

# More σi also shunts the lead's field in the wall, so that a source grows only as this power of it.
_SOURCE_POWER = 0.8
_NUDGE = 0.01  # mm or degrees


@dataclass(frozen=True, eq=False)
class Weights:
    """`on_vm` is (nodes, leads). The rest is what its slopes need."""

    on_vm: Floats
    pose: TemplateHeartConfig
    conductances: Floats
    steps: Floats
    gradients: Floats | None


class LeadWeights:
    """`intracellular` is the problem's Ki, and `terms` are the regional terms at its nodes.

    Without a `torso`, the heart stays where it was meshed.
    """

    def __init__(
        self,
        on: MeshedBody,
        problem: Bidomain,
        intracellular: sparse.csr_array,
        terms: Floats,
        torso: SmoothFields | None,
    ) -> None:
        self._points, self._torso = problem.myocardium.mesh.points, torso
        self.poses = Poses(on.config.anatomy, on.body) if torso else None
        self._fields = lead_fields(problem, on.leads, "iterative", source="current").T
        if torso:
            self._fields = self._fields - torso.at(self._points)[0]
        edges, nodes = (
            sparse.triu(intracellular, 1, "coo"),
            sparse.eye_array(len(terms), format="csr"),
        )
        self._along = sparse.csr_array(nodes[edges.row] - nodes[edges.col], dtype=np.float32)
        self._conductances = -edges.data
        self._terms = (_SOURCE_POWER * (terms[edges.row] + terms[edges.col]) / 2).astype(np.float32)

    def at(self, pose: TemplateHeartConfig, added_coupling: Floats) -> Weights:
        """`added_coupling` is how the regional coefficients differ from the problem's."""
        fields, gradients = self._fields, None
        if self._torso and self.poses:
            smooth, gradients = self._torso.at(self.poses.moved(self._points, pose))
            fields = fields + smooth
        factors = np.exp(self._terms @ added_coupling)
        conductances = (self._conductances * factors).astype(np.float32)[:, None]
        steps = (self._along @ fields).astype(np.float32)
        return Weights(self._summed(conductances * steps), pose, conductances, steps, gradients)

    def slopes(self, at: Weights, with_pose: bool) -> dict[Unknown, Floats]:
        """The change in `at.on_vm` per unit of each unknown."""
        flows = at.conductances * at.steps
        slopes: dict[Unknown, Floats] = {
            ("regional_coupling", number): self._summed(term[:, None] * flows)
            for number, term in enumerate(self._terms.T)
        }
        if with_pose and self.poses and at.gradients is not None:
            points = self.poses.moved(self._points, at.pose)
            for key in POSE:
                nudged = at.pose.model_copy(update={key: getattr(at.pose, key) + _NUDGE})
                velocity = (self.poses.moved(self._points, nudged) - points) / _NUDGE
                change = (velocity.astype(np.float32)[:, None] @ at.gradients)[:, 0]
                slopes[key] = self._summed(at.conductances * (self._along @ change))
        return slopes

    def _summed(self, flows: Floats) -> Floats:
        return -(self._along.T @ flows)
