"""How each node's action potential answers to each unknown, to first order.

An unknown delays the potential, stretches it in time, or raises it. All of this is approximate:
the slopes only propose a step, and a new beat judges it. The constants are those at which the
slopes best matched finite differences of the template's beat.
"""

from collections.abc import Mapping

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from leadshift.common.arrays import Bools, Floats
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.solvers.cells.fitzhugh_nagumo import recovery_strength
from leadshift.solvers.excitation import ATRIAL, PULSE_MS
from leadshift.solvers.linearised import Upwind
from leadshift.solvers.problem import Stimulus
from leadshift.workbench.config.schema import SiteConfig
from leadshift.workbench.simulation.problem import Heartbeat

from .hearts import AXES, Unknown
from .meshed import MeshedBody

type Patterns = dict[Unknown, Floats]  # for each unknown, a value at each node

# Cells that are joined recover together: a pattern of recovery is smoothed as if it diffused for
# this many of the cells' time constants.
_COUPLED = 25.0
# The layer's front drags the muscle along, so its speed depends on both. These are the layer's
# shares in the speed of a front in the layer and in the muscle.
_LAYERS_SHARE, _LAYERS_SHARE_IN_MUSCLE = 0.35, 0.05
_NEAR_SITE_MM = 25.0


class Responses:
    """For the beats of one problem's mesh and conductivities. `local` is its stiffness of σm.

    `stretches` are the changes in ln e, and `rises` those in ln A. `terms` are the regional ones.
    """

    def __init__(self, on: MeshedBody, heartbeat: Heartbeat, local: sparse.csr_array) -> None:
        problem, conduction, at = heartbeat.problem, heartbeat.conduction, on.layout.coordinates
        heart, cells = problem.myocardium.mesh, problem.myocardium.body_cells
        self._on, self._local, self._points = on, local, heart.points
        self.ventricles, self.atria = heart.nodes_in(VENTRICULAR), heart.nodes_in(ATRIAL)
        self._layer = heart.nodes_in([Region.PURKINJE])
        self._retrograde = heart.node_average(1.0 * (conduction.pace[cells] < 1)) > 0

        rows = np.searchsorted(at.nodes, problem.myocardium.body_nodes).clip(max=len(at.nodes) - 1)
        self.terms = at.regional[rows] * self.ventricles[:, None]
        transmural, activation = (
            x[rows] * self.ventricles / conduction.mean_coupling(on.mesh)
            for x in (at.transmural, at.activation)
        )
        self.rises: Patterns = {"plateau_gradient": activation}
        self.rises |= {("regional_plateau", n): term for n, term in enumerate(self.terms.T)}

        strength = recovery_strength(problem.cell_parameters)
        recovering = problem.capacitance / 1000 * strength[heart.tetrahedra].mean(axis=1)
        in_layer = (heart.regions == Region.PURKINJE) * conduction.contrast[cells]
        stretches: Patterns = {
            "recovery": 1.0 * self.ventricles,
            "layer_recovery": heart.node_average(in_layer, recovering),
            "transmural_gradient": transmural,
            "activation_gradient": activation,
        }
        stretches |= {("regional_recovery", n): term for n, term in enumerate(self.terms.T)}
        own = heart.lumping @ recovering
        coupled = sparse.csc_array(sparse.diags_array(own) + _COUPLED * local)
        smoothing = splu(coupled, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        self.stretches = {name: smoothing.solve(own * x) for name, x in stretches.items()}

    def delays(
        self, activation_ms: Floats, stimuli: Mapping[int, tuple[SiteConfig, Stimulus]]
    ) -> Patterns:
        """In ms per unit of each unknown. `stimuli` are by their sites' numbers."""
        started = {n: _fired_by(stimulus, activation_ms) for n, (_, stimulus) in stimuli.items()}
        upwind = Upwind(self._local, activation_ms, np.any(list(started.values()), axis=0))
        step_ms = upwind.step_of(activation_ms)
        step_mm = np.linalg.norm([upwind.step_of(x) for x in self._points.T], axis=0)
        is_front = (step_mm > 0) & (self._layer | self.atria)

        added: Patterns = {}
        for number, (site, _) in stimuli.items():
            added["delay", number] = 1.0 * started[number]
            outward, distances = self._from_site(site)
            near = is_front & (distances < _NEAR_SITE_MM)
            slowness = np.median(step_ms[near] / step_mm[near]) if near.any() else 0
            for axis, share in zip(AXES, outward.T, strict=True):
                added[axis, number] = -slowness * share * started[number]
        if any(site.chamber == "atria" for site, _ in stimuli.values()):
            added["atrial_speed"] = -step_ms
        else:
            share = np.where(self._layer, _LAYERS_SHARE, _LAYERS_SHARE_IN_MUSCLE)
            added["muscle_speed"] = -step_ms * (1 - share)
            added["layer_speed"] = -step_ms * share * ~self._retrograde
            if self._retrograde.any():
                added["retrograde_speed"] = -step_ms * share * self._retrograde
        delays = upwind.delays_ms(np.column_stack(list(added.values())))
        return dict(zip(added, delays.T, strict=True))

    def _from_site(self, site: SiteConfig) -> tuple[Floats, Floats]:
        """Each node's direction from the site, along its wall and in the heart's frame; and mm."""
        ventricles, wall = self._on.layout.ventricles, self._on.linings[site.chamber]
        centre = ventricles.to_body(np.array(site.point_mm))
        normal = wall.node_normals[wall.triangles[wall.closest(centre)[1][0]]].sum(axis=0)
        offsets = self._points - centre
        along = offsets - np.outer(offsets @ normal, normal) / (normal @ normal)
        lengths = np.hypot(np.linalg.norm(along, axis=1), 1)  # no direction right under the site
        return along / lengths[:, None] @ ventricles.axes.T, np.linalg.norm(offsets, axis=1)


def _fired_by(stimulus: Stimulus, activation_ms: Floats) -> Bools:
    since_ms = activation_ms - stimulus.pulses.starts_ms[0]
    is_under = stimulus.rise_mv > 0.2 * stimulus.rise_mv.max()
    return is_under & (since_ms > 0.1 * PULSE_MS) & (since_ms < PULSE_MS)
