"""The pattern of recovery: how the action potential differs from place to place in the ventricles.

The pattern belongs to the tissue. Where it follows the order of activation, that is the order of a
healthy sinus beat, which the cells remember. So it stays when a block, a scar or a pacemaker
changes the order, and T then turns against the QRS as it does in patients.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.myocardium import split_myocardium
from leadshift.geometry.organs.ventricles import Ventricles
from leadshift.geometry.regions import VENTRICULAR, Region

from .cells.fitzhugh_nagumo import altered
from .eikonal import NEVER_MS, activation_ms, edge_graph
from .excitation import BUNDLE_ENDS
from .problem import Bidomain
from .regional import regional_factor, regional_terms

USUAL_PERIOD_MS = 60_000 / 70  # at which e is as it is given

_MUSCLE_SPEED, _LAYER_SPEED = 0.5, 2.0  # m/s, for the order of a healthy beat
_THICKEST_WALL_MM = 14.0  # a wall beyond this has no further gradient


@dataclass(frozen=True)
class Recovery:
    """The slopes of ln e along each of the `RecoveryCoordinates`; more e recovers sooner.

    `plateau_gradient` is the slope of ln A along `activation`. e also rises with the heart rate to
    the power `rate_exponent`, as it has in a heart that has beaten at that rate for minutes.
    """

    transmural_gradient: float = 0.0
    apical_gradient: float = 0.0
    wall_gradient: float = 0.0
    lateral_gradient: float = 0.0
    inferior_gradient: float = 0.0
    activation_gradient: float = 0.0
    plateau_gradient: float = 0.0
    regional_recovery: Sequence[float] = ()
    regional_plateau: Sequence[float] = ()
    rate_exponent: float = 0.0

    def flattened(self, factor: float) -> "Recovery":
        """With each gradient divided by this factor."""
        slopes = {name: x / factor for name, x in vars(self).items() if name.endswith("_gradient")}
        return replace(self, **slopes)


@dataclass(frozen=True, eq=False)
class RecoveryCoordinates:
    """Coordinates of the ventricles' nodes, which are `nodes` of the body. Each is about 0 midway.

    `transmural` is the share of the left ventricle's wall; the right one's counts as epicardium.
    `wall` is in centimetres from the nearer endocardium, so that a thin wall has little gradient.
    `apical`, `lateral` and `inferior` are in units of the ventricles' length. `activation` is when
    a healthy sinus beat arrives by the quickest path, in units of 100 ms. `regional` has the
    `regional_terms`.
    """

    nodes: Ints
    transmural: Floats
    wall: Floats
    apical: Floats
    lateral: Floats
    inferior: Floats
    activation: Floats
    regional: Floats


def recovery_coordinates(body: Mesh, ventricles: Ventricles) -> RecoveryCoordinates:
    muscle = body.cells_in(VENTRICULAR)
    volumes = np.bincount(body.tetrahedra[muscle].ravel(), np.repeat(body.volumes[muscle], 4))
    nodes = np.flatnonzero(volumes)
    points = body.points[nodes]

    def centred(values: Floats) -> Floats:
        return values - np.average(values, weights=volumes[nodes])

    lateral, inferior, apical = ventricles.to_heart(points).T / ventricles.length
    return RecoveryCoordinates(
        nodes,
        transmural=ventricles.depth(points) - 0.5,
        wall=centred(np.minimum(ventricles.from_endocardium(points), _THICKEST_WALL_MM) / 10),
        apical=apical - 0.5,
        lateral=centred(lateral),
        inferior=centred(inferior),
        activation=centred(_healthy_activation_ms(body, ventricles)[nodes] / 100),
        regional=regional_terms(ventricles, points),
    )


def _healthy_activation_ms(body: Mesh, ventricles: Ventricles) -> Floats:
    """At each node of the body that lies in the ventricles."""
    myocardium = split_myocardium(body, body.cells_in([Region.HIS, Region.BRANCHES, *VENTRICULAR]))
    heart = myocardium.mesh
    starts = np.full(len(heart.points), np.inf)
    if heart.has(Region.HIS):
        his = np.unique(heart.tetrahedra[heart.regions == Region.HIS])
        starts[his[ventricles.height(heart.points[his]).argmin()]] = 0
    else:
        for side, height, angle, delay in BUNDLE_ENDS:
            site = ventricles.site(side, height, angle)
            starts[np.linalg.norm(heart.points - site, axis=1).argmin()] = delay
    speeds = np.where(heart.regions == Region.VENTRICLES, _MUSCLE_SPEED, _LAYER_SPEED)
    times = activation_ms(edge_graph(heart), speeds, starts)
    muscle = heart.nodes_in(VENTRICULAR)
    on_body = np.zeros(len(body.points))
    on_body[myocardium.body_nodes[muscle]] = times[muscle]
    latest = times[times < NEVER_MS].max()  # for islands of muscle, which no path reaches
    return np.minimum(on_body, latest)


def recovery_factors(at: RecoveryCoordinates, recovery: Recovery) -> tuple[Floats, Floats]:
    """The factors on e and on A, at `at.nodes`."""
    log_rate = (
        recovery.transmural_gradient * at.transmural
        + recovery.apical_gradient * at.apical
        + recovery.wall_gradient * at.wall
        + recovery.lateral_gradient * at.lateral
        + recovery.inferior_gradient * at.inferior
        + recovery.activation_gradient * at.activation
    )
    log_amplitude = recovery.plateau_gradient * at.activation
    return (
        np.exp(log_rate) * regional_factor(at.regional, recovery.regional_recovery),
        np.exp(log_amplitude) * regional_factor(at.regional, recovery.regional_plateau),
    )


def with_recovery(
    problem: Bidomain, at: RecoveryCoordinates, recovery: Recovery, period_ms: float
) -> Bidomain:
    """Give the ventricles and their Purkinje layer this pattern, at a rate of this period."""
    heart = problem.myocardium.mesh
    nodes = heart.nodes_in(VENTRICULAR)
    rows = np.searchsorted(at.nodes, problem.myocardium.body_nodes[nodes])
    on_rate, on_amplitude = np.ones((2, len(nodes)))
    on_rate[nodes], on_amplitude[nodes] = (x[rows] for x in recovery_factors(at, recovery))
    below_node = heart.nodes_in([Region.HIS, Region.BRANCHES, *VENTRICULAR])
    on_rate[below_node] *= (USUAL_PERIOD_MS / period_ms) ** recovery.rate_exponent
    parameters = altered(problem.cell_parameters, recovery=on_rate, amplitude=on_amplitude)
    return replace(problem, cell_parameters=parameters)
