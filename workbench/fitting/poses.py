"""The lead fields of a heart that has moved a little, without a new mesh.

A lead's field in the heart is the smooth field that it would have in a uniform torso, plus what the
blood, the muscle and the lungs add. The second part is taken to move with the heart.
"""

from dataclasses import replace
from functools import cached_property

import igl
import numpy as np
from scipy import sparse

from leadshift.common.arrays import Floats
from leadshift.geometry.body import Body
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.organs.myocardium import Myocardium
from leadshift.solvers.forward import lead_fields
from leadshift.solvers.problem import Bidomain
from leadshift.workbench.config.schema import AnatomyConfig, TemplateHeartConfig
from leadshift.workbench.simulation.heart import heart_centre, heart_shift, heart_turn, pose_check


class SmoothFields:
    """The fields of `leads`, (leads, body nodes), in the problem's body at one conductivity."""

    def __init__(self, problem: Bidomain, leads: sparse.csr_array, conductivity: float) -> None:
        mesh = problem.body
        cells, nodes = len(mesh.regions), len(mesh.points)
        everywhere = Myocardium(mesh, np.arange(cells), np.arange(nodes))
        sigma_e, sigma_i = np.full(cells, conductivity), np.zeros(cells)
        uniform = replace(problem, myocardium=everywhere, sigma_e=sigma_e, sigma_i=sigma_i)
        fields = lead_fields(uniform, leads, "iterative", source="current").T
        gradients = igl.grad(mesh.points, mesh.tetrahedra) @ fields
        self._gradients = gradients.reshape(3, cells, -1).swapaxes(0, 1).astype(np.float32)
        self._mesh, self._means = mesh, fields[mesh.tetrahedra].mean(axis=1)

    @cached_property
    def _tree(self) -> igl.AABB:
        tree = igl.AABB()
        tree.init(self._mesh.points, self._mesh.tetrahedra)
        return tree

    def __getstate__(self) -> dict[str, object]:
        """The tree cannot be sent to another process."""
        return {name: value for name, value in vars(self).items() if name != "_tree"}

    def at(self, points: Floats) -> tuple[Floats, Floats]:
        """The fields (points, leads), and their gradients (points, 3, leads)."""
        mesh = self._mesh
        cells = igl.in_element(mesh.points, mesh.tetrahedra, points, self._tree)
        gradients, offsets = self._gradients[cells], points - mesh.centres[cells]
        return self._means[cells] + np.einsum("pil,pi->pl", gradients, offsets), gradients


class Poses:
    """Where the points of a meshed heart go in another pose. `own` is the pose of `body`."""

    def __init__(self, own: AnatomyConfig, body: Body) -> None:
        assert isinstance(body.organs, Anatomy)
        self._own, self._centre = own, heart_centre(body.organs)
        self._undo = heart_turn(own).T
        self._is_clear = pose_check(body.organs, own)

    def is_possible(self, pose: TemplateHeartConfig) -> bool:
        """Whether it is clear of the skin, and of 90° in all, beyond which there is no axis."""
        is_own = pose == self._own.heart
        has_axis = abs(pose.down_deg) + abs(pose.forward_deg) < 89
        return is_own or (has_axis and self._is_clear(pose))

    def moved(self, points: Floats, pose: TemplateHeartConfig) -> Floats:
        other = self._own.model_copy(update={"heart": pose})
        return self.centre(pose) + (points - self._centre) @ (self._undo @ heart_turn(other))

    def centre(self, pose: TemplateHeartConfig) -> Floats:
        other = self._own.model_copy(update={"heart": pose})
        return self._centre + heart_shift(other) - heart_shift(self._own)
