"""The prior's set of possible hearts in a torso, and the skin potentials that each can produce.

A heart is a cloud of current dipoles, densest at its centre. Its sources are the modes of that
cloud: a uniform dipole density along each axis, then densities that vary linearly across it, and so
on. Every skin potential is a sum of a few hundred fixed patterns, so that the work that depends on
the number of nodes is done once for a torso.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.spatial.distance import cdist
from scipy.spatial.transform import Rotation
from scipy.special import expit, factorial, ndtri
from scipy.stats import qmc

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.surface import Surface

from .uniform_torso_bem import uniform_torso

HEARTS = 512
POWERS = np.array(sorted((p for p in product(range(4), repeat=3) if sum(p) <= 3), key=sum))
MODES = 3 * len(POWERS)  # mode 3j + i: polynomial j of the place, times a dipole along axis i

_HEART_PATTERNS, _DETAIL_PATTERNS = 80, 120

# These lengths suit an adult of this distance from V1 to V6, and scale with it.
_V1_TO_V6_MM = 235.0
_LATTICE_MM, _REACH_MM, _SPREAD_MM = 16.0, 135.0, 12.0
# The atria sit on the ventricles' base, to the right, back and up, as in the template heart.
_TO_ATRIA_MM = np.array([-50.0, 20.0, 30.0])
_ATRIA = 128


@dataclass(frozen=True, eq=False)
class HeartSpread:
    """Where hearts lie, and how they differ. Lengths are for an adult, and scale with the chest.

    `centre_mm` (3,) is left, back and up from the chest's origin (see `chest_origin`), and
    `shift_mm` (3,) its standard deviation. `radius_mm` is the standard deviation of the cloud, and
    varies by the share `radius_share`. No source is nearer to the skin than about `wall_mm`.
    Detail that no heart explains is correlated over `detail_mm`.
    """

    centre_mm: Floats
    shift_mm: Floats
    turn_deg: float
    radius_mm: float
    radius_share: float
    wall_mm: float
    detail_mm: float


@dataclass(frozen=True, eq=False)
class HeartFields:
    """`patterns` (nodes, N) are the hearts' own, then those of local detail.

    `fields` (hearts, n, MODES) gives each mode's amount of the first n patterns. The other N - n
    have independent amounts of unit variance. `atrial_fields` is the same for clouds at the atria.
    The columns of `axes` (hearts, 3, 3) are each heart's own, and `radii_mm` (hearts,) its size.
    """

    patterns: Floats
    fields: Floats
    atrial_fields: Floats
    axes: Floats
    radii_mm: Floats


def standard_poses(count: int = HEARTS) -> Floats:
    """(count, 7): each heart's shift, turn and size, evenly drawn from a standard normal."""
    draws = ndtri(qmc.Sobol(7, seed=0).random(count // 2))
    return np.vstack([draws, -draws])


def chest_origin(electrodes: Electrodes) -> tuple[Floats, float]:
    """The point on the sternum at the mean level of V1-V6, and the chest's size against an adult's.

    The electrodes mark the ribs, which the skin alone does not.
    """
    chest = electrodes.select(CHEST).points
    size = float(np.linalg.norm(chest[5] - chest[0])) / _V1_TO_V6_MM
    return np.r_[chest[:2, :2].mean(axis=0), chest[:, 2].mean()], float(np.clip(size, 0.3, 1.15))


def heart_fields(
    skin: Surface, electrodes: Electrodes, spread: HeartSpread, poses: Floats
) -> HeartFields:
    """The potentials of hearts in these `poses`, in a uniform conductor within the skin."""
    origin, size = chest_origin(electrodes)
    centre = origin + size * spread.centre_mm
    lattice, depths = _lattice(skin, centre, size)
    torso, smear = uniform_torso(skin), size * _SPREAD_MM
    inside = expit((depths / size - spread.wall_mm) / 4)
    places = (lattice - centre) / size

    # The patterns are those that the likeliest sources make most of.
    reach = np.hypot(spread.shift_mm, spread.radius_mm)
    usual = np.repeat(inside * np.exp(-np.sum((places / reach) ** 2, axis=1) / 4), 3)
    on_patches = torso.patch_fields(lattice, smear)
    on_patches -= np.average(on_patches, 0, torso.areas)
    on_patches *= np.sqrt(torso.areas / torso.areas.sum())[:, None]
    weighted = on_patches * usual
    powers, shapes = np.linalg.eigh(weighted @ weighted.T)
    powers, shapes = powers[-_HEART_PATTERNS:], shapes[:, -_HEART_PATTERNS:]
    moments = usual[:, None] * (weighted.T @ shapes) / powers
    patterns = torso.fields(skin.points, lattice, moments, smear)
    patterns -= np.average(patterns, 0, skin.node_areas)

    amounts = (shapes.T @ on_patches).reshape(len(powers), -1, 3)
    fields = _mode_fields(amounts, places, inside, spread, poses)
    uniform = np.einsum("hni,hmi->nm", fields[:, :, :3], fields[:, :, :3], optimize=True)
    strength = np.sqrt(np.sum(patterns @ uniform * patterns, axis=1))
    detail = _detail_patterns(skin.points / size, strength / np.sqrt(len(poses)), spread.detail_mm)
    atria = _mode_fields(amounts, places - _TO_ATRIA_MM, inside, spread, standard_poses(_ATRIA))
    axes, radii = _axes_and_radii(spread, poses)
    return HeartFields(np.hstack([patterns, detail]), fields, atria, axes, size * radii)


def _lattice(skin: Surface, centre: Floats, size: float) -> tuple[Floats, Floats]:
    """Evenly spaced places in the chest, (d, 3), and their depths under the skin in mm."""
    steps = np.arange(-8, 9) * _LATTICE_MM
    offsets = np.array(list(product(steps, repeat=3)))
    points = centre + size * offsets[np.linalg.norm(offsets, axis=1) < _REACH_MM]
    points = points[skin.contains(points)]
    if len(points) < 200:
        raise InputError(
            "There is no chest behind this body's V1-V6. Check the torso's axes, which must give "
            "left, back and up, and the electrodes' names."
        )
    return points, skin.distance(points)


def _axes_and_radii(spread: HeartSpread, poses: Floats) -> tuple[Floats, Floats]:
    turns = Rotation.from_rotvec(spread.turn_deg * poses[:, 3:6], degrees=True).as_matrix()
    return turns, spread.radius_mm * np.exp(spread.radius_share * poses[:, 6])


def _mode_fields(
    amounts: Floats, places: Floats, inside: Floats, spread: HeartSpread, poses: Floats
) -> Floats:
    """(hearts, n, MODES), from the lattice's `amounts` (n, d, 3). Uniform modes have unit power."""
    by_place = np.ascontiguousarray(amounts.swapaxes(0, 1).reshape(len(places), -1), np.float32)
    turns, radii = _axes_and_radii(spread, poses)
    norms = np.sqrt(factorial(np.arange(POWERS.max() + 1)))
    fields = np.empty((len(poses), len(amounts), MODES))
    for heart, (shift, turn, radius) in enumerate(zip(poses[:, :3], turns, radii, strict=True)):
        local = ((places - shift * spread.shift_mm) @ turn / radius).T
        density = inside * np.exp(-np.sum(local**2, axis=0) / 2)
        near = density > 1e-3 * density.max()
        x, y, z = (hermevander(local[:, near], POWERS.max()) / norms).mT
        shapes = density[near] * x[POWERS[:, 0]] * y[POWERS[:, 1]] * z[POWERS[:, 2]]
        moments = (shapes.astype(np.float32) @ by_place[near]).reshape(len(POWERS), -1, 3)
        fields[heart] = (moments @ turn).swapaxes(0, 1).reshape(len(amounts), -1)
    return fields / np.linalg.norm(fields[:, :, :3], axis=(1, 2), keepdims=True)


def _detail_patterns(points: Floats, strength: Floats, length_mm: float) -> Floats:
    """(nodes, patterns): a Matérn 3/2 field of standard deviation `strength`, at low rank.

    This is Cholesky's factorisation with pivoting, so the patterns gather over the heart.
    """
    patterns, unexplained = np.zeros((_DETAIL_PATTERNS, len(points))), strength**2
    for pattern in patterns[: len(points)]:
        node = (unexplained * strength).argmax()
        apart = np.sqrt(3) * cdist(points[[node]], points)[0] / length_mm
        covariance = strength[node] * strength * (1 + apart) * np.exp(-apart)
        pattern[:] = (covariance - patterns[:, node] @ patterns) / np.sqrt(
            unexplained[node] + 1e-12
        )
        unexplained = np.maximum(unexplained - pattern**2, 0)
    return patterns.T
