"""How potentials at skin points vary together, for a heart that is only roughly the simulated one.

One beat's own covariance fits no other heart. So the beat is turned into dipoles, and that heart is
shifted and turned in many ways. Each such heart also fires at random, as other beats would. A
recording then favours the hearts that could have made it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.special import ndtri, softmax
from scipy.stats import qmc

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.sensitivity.metrics import in_window, qrst_window

from .uniform_torso_bem import UniformTorso, uniform_torso

_HEARTS, _DIPOLES = 512, 48
_V1_TO_V6_MM = 235.0  # in the adult whom these lengths suit; they scale with it
_RADIUS_MM, _SPREAD_MM, _DETAIL_MM = 60.0, 15.0, 60.0


@dataclass(frozen=True)
class Doubt:
    """How the true heart may differ. benchmarks/correction_prior.py scores these settings.

    `shift_mm` (left, back, up) and `turn_deg` are standard deviations. `beat_share` of the power
    follows the simulated beat, and `detail_share` is local to an electrode. A recording counts as
    `evidence` independent instants. `as_simulated` is the share of hearts that are the run's own.
    """

    shift_mm: tuple[float, float, float] = (14.0, 14.0, 26.0)
    turn_deg: float = 30.0
    beat_share: float = 0.3
    detail_share: float = 0.005
    evidence: float = 2.0
    as_simulated: float = 0.05


DOUBT = Doubt()


def heart_covariances(run: BodyMap, points: Floats, doubt: Doubt = DOUBT) -> Floats:
    """(hearts, k, k): at (k, 3) skin points, against the mean of the first three."""
    torso = uniform_torso(run.potentials.surface)
    size = float(np.linalg.norm(run.electrodes["V6"] - run.electrodes["V1"])) / _V1_TO_V6_MM
    size = float(np.clip(size, 0.4, 1.15))
    beat, spread = _beat_patterns(run, torso), size * _SPREAD_MM
    centre, ball = _electrical_centre(run, torso, beat, spread), size * _RADIUS_MM * _ball()
    moments = _moments(_weighted(torso, torso.patch_fields(centre + ball, spread)), beat)

    draws = ndtri(qmc.Sobol(6, seed=0).random(_HEARTS // 2))
    shifts, turns = np.hsplit(np.vstack([draws, -draws]), 2)
    rotations = Rotation.from_rotvec(doubt.turn_deg * turns, degrees=True).as_matrix()
    centres = centre + size * shifts * doubt.shift_mm
    reference = np.eye(len(points)) - (np.arange(len(points)) < 3) / 3
    fields = torso.fields(points, (centres[:, None] + ball @ rotations.mT).reshape(-1, 3), spread)
    fields = fields.reshape(len(points), _HEARTS, _DIPOLES, 3).swapaxes(0, 1) @ rotations[:, None]
    fields = fields.reshape(_HEARTS, len(points), -1)
    own, random = _unit_power(reference @ fields @ moments), _unit_power(reference @ fields)
    detail = reference @ np.exp(-cdist(points, points) / (size * _DETAIL_MM)) @ reference.T
    hearts = doubt.beat_share * own + (1 - doubt.beat_share) * random
    inside = in_window(run.potentials.times_ms, qrst_window(run.waves))
    itself = _unit_power((reference @ run.potentials.at_points(points)[inside].T)[None])
    unmoved = slice(round(doubt.as_simulated * _HEARTS))
    hearts[unmoved] = 0.98 * itself + 0.02 * hearts[unmoved]
    return hearts + doubt.detail_share * detail


def likely_covariance(hearts: Floats, leads: Floats, recorded: Floats, evidence: float) -> Floats:
    """(k, k): the hearts' mean, each scaled to the recording and weighed by its likelihood.

    `leads` (r, k) are independent, and `recorded` (r, r) holds their mean products.
    """
    expected = leads @ hearts @ leads.T
    # Two electrodes at one place would make it singular.
    expected += 1e-6 * np.eye(len(leads))
    power = np.einsum("hij,ij->h", np.linalg.inv(expected), recorded) / len(leads) + 1e-30
    misfit = np.linalg.slogdet(expected)[1] + len(leads) * np.log(power)
    return np.tensordot(softmax(-evidence * misfit / 2) * power, hearts, 1)


def _unit_power(fields: Floats) -> Floats:
    """The covariances of (hearts, k, sources) fields, with a mean variance of one."""
    products = fields @ fields.mT
    return products / np.mean(products.diagonal(0, 1, 2), axis=1)[:, None, None]


def _weighted(torso: UniformTorso, values: Floats) -> Floats:
    """(n, ...) values as (n, columns) of zero mean, whose sums of squares are integrals."""
    values = values.reshape(len(values), -1)
    return np.sqrt(torso.areas)[:, None] * (values - np.average(values, 0, torso.areas))


def _beat_patterns(run: BodyMap, torso: UniformTorso) -> Floats:
    """(n, 12): the QRST's principal maps, each as large as its part in the beat."""
    inside = in_window(run.potentials.times_ms, qrst_window(run.waves))
    maps = _weighted(torso, run.potentials.at_points(torso.centres)[inside].T)
    patterns, sizes, _ = np.linalg.svd(maps, full_matrices=False)
    return (patterns * sizes)[:, :12]


def _electrical_centre(run: BodyMap, torso: UniformTorso, beat: Floats, spread: float) -> Floats:
    """(3,): where one fixed dipole explains most of the beat."""

    def unexplained(centre: Floats) -> float:
        fields = _weighted(torso, torso.patch_fields(centre[None], spread))
        return float(np.linalg.norm(beat - fields @ np.linalg.lstsq(fields, beat)[0]))

    start = run.electrodes.select(["V1", "V2", "V6"]).points.mean(axis=0)
    simplex = start + spread * np.vstack([np.zeros(3), np.eye(3)])
    options = {"initial_simplex": simplex, "xatol": 0.5, "fatol": np.inf}
    return minimize(unexplained, start, method="Nelder-Mead", options=options).x


def _moments(fields: Floats, beat: Floats) -> Floats:
    """The smallest dipoles that give the beat."""
    normal = fields.T @ fields
    damping = 1e-3 * normal.diagonal().mean() * np.eye(len(normal))
    return np.linalg.solve(normal + damping, fields.T @ beat)


def _ball() -> Floats:
    """(_DIPOLES, 3): spread evenly through the unit ball."""
    points = 2 * qmc.Halton(3, seed=0).random(4 * _DIPOLES) - 1
    return points[np.linalg.norm(points, axis=1) < 1][:_DIPOLES]
