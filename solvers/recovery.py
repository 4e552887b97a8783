"""The pattern of recovery: how the action potential differs from place to place in the ventricles.

The pattern belongs to the tissue. Where it follows the order of activation, that is the order of a
healthy sinus beat, which the cells remember. So it stays when a block, a scar or a pacemaker
changes the order, and T then turns against the QRS as it does in patients.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.myocardium import split_myocardium
from leadshift.geometry.organs.ventricles import Ventricles
from leadshift.geometry.regions import VENTRICULAR, Region

from .cells import AMPLITUDE, RECOVERY_RATE
from .eikonal import NEVER_MS, activation_ms, edge_graph
from .excitation import BUNDLE_ENDS
from .problem import Bidomain

_MUSCLE_SPEED, _LAYER_SPEED = 0.5, 2.0  # m/s, for the order of a healthy beat
_THICKEST_WALL_MM = 14.0  # a wall beyond this has no further gradient


@dataclass(frozen=True)
class Recovery:
    """The slopes of ln e along each of the `RecoveryCoordinates`; more e recovers sooner.

    `plateau_gradient` is the slope of ln A along `activation`.
    """

    transmural_gradient: float = 0.0
    apical_gradient: float = 0.0
    wall_gradient: float = 0.0
    lateral_gradient: float = 0.0
    inferior_gradient: float = 0.0
    activation_gradient: float = 0.0
    plateau_gradient: float = 0.0


class RecoveryCoordinates:
    """Coordinates of the ventricles' nodes, which are `nodes` of the body. Each is about 0 midway.

    They are computed when first used.
    """

    def __init__(self, body: Mesh, ventricles: Ventricles) -> None:
        self._body, self._ventricles = body, ventricles
        muscle = body.cells_in(VENTRICULAR)
        volumes = np.bincount(body.tetrahedra[muscle].ravel(), np.repeat(body.volumes[muscle], 4))
        self.nodes = np.flatnonzero(volumes)
        self._points, self._volumes = body.points[self.nodes], volumes[self.nodes]

    @cached_property
    def transmural(self) -> Floats:
        """The share of the left ventricle's wall. The right one's counts as epicardium."""
        return self._ventricles.depth(self._points) - 0.5

    @cached_property
    def apical(self) -> Floats:
        return self._ventricles.height(self._points) - 0.5

    @cached_property
    def wall(self) -> Floats:
        """Centimetres from the nearer endocardium, so that a thin wall has little gradient."""
        depth_mm = self._ventricles.from_endocardium(self._points)
        return self._centred(np.minimum(depth_mm, _THICKEST_WALL_MM) / 10)

    @cached_property
    def lateral(self) -> Floats:
        return self._along(self._ventricles.lateral_axis)

    @cached_property
    def inferior(self) -> Floats:
        frame = self._ventricles
        return self._along(frame.handedness * np.cross(frame.lateral_axis, frame.long_axis))

    @cached_property
    def activation(self) -> Floats:
        """When a healthy sinus beat arrives by the quickest path, in units of 100 ms."""
        below_node = self._body.cells_in([Region.HIS, Region.BRANCHES, *VENTRICULAR])
        myocardium = split_myocardium(self._body, below_node)
        heart = myocardium.mesh
        speeds = np.where(heart.regions == Region.VENTRICLES, _MUSCLE_SPEED, _LAYER_SPEED)
        times = activation_ms(edge_graph(heart), speeds, self._starts_ms(heart))
        muscle = np.unique(heart.tetrahedra[heart.cells_in(VENTRICULAR)])
        on_body = np.zeros(len(self._body.points))
        on_body[myocardium.body_nodes[muscle]] = times[muscle]
        latest = times[times < NEVER_MS].max()  # for islands of muscle, which no path reaches
        return self._centred(np.minimum(on_body[self.nodes], latest) / 100)

    def _starts_ms(self, heart: Mesh) -> Floats:
        starts = np.full(len(heart.points), np.inf)
        if heart.has(Region.HIS):
            his = np.unique(heart.tetrahedra[heart.regions == Region.HIS])
            starts[his[self._ventricles.height(heart.points[his]).argmin()]] = 0
            return starts
        for side, height, angle, delay in BUNDLE_ENDS:
            site = self._ventricles.site(side, height, angle)
            starts[np.linalg.norm(heart.points - site, axis=1).argmin()] = delay
        return starts

    def _along(self, axis: Floats) -> Floats:
        """In units of the ventricles' length."""
        return self._centred(self._points @ axis / self._ventricles.length)

    def _centred(self, values: Floats) -> Floats:
        return values - np.average(values, weights=self._volumes)


def recovery_factors(at: RecoveryCoordinates, recovery: Recovery) -> tuple[Floats, Floats]:
    """The factors on e and on A, at `at.nodes`."""

    def factor(**gradients: float) -> Floats:
        terms = (slope * getattr(at, name) for name, slope in gradients.items() if slope)
        return np.exp(sum(terms, np.zeros(len(at.nodes))))

    on_rate = factor(
        transmural=recovery.transmural_gradient,
        apical=recovery.apical_gradient,
        wall=recovery.wall_gradient,
        lateral=recovery.lateral_gradient,
        inferior=recovery.inferior_gradient,
        activation=recovery.activation_gradient,
    )
    return on_rate, factor(activation=recovery.plateau_gradient)


def with_recovery(problem: Bidomain, ventricles: Ventricles, recovery: Recovery) -> Bidomain:
    """Give the ventricles and their Purkinje layer this pattern."""
    heart, coordinates = problem.myocardium.mesh, RecoveryCoordinates(problem.body, ventricles)
    nodes = np.unique(heart.tetrahedra[heart.cells_in(VENTRICULAR)])
    rows = np.searchsorted(coordinates.nodes, problem.myocardium.body_nodes[nodes])
    on_rate, on_amplitude = recovery_factors(coordinates, recovery)
    parameters = problem.cell_parameters.copy()
    parameters[nodes, RECOVERY_RATE] *= on_rate[rows]
    parameters[nodes, AMPLITUDE] *= on_amplitude[rows]
    return replace(problem, cell_parameters=parameters)
