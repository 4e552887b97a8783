"""From any body surface to the closed trunk that is meshed."""

import igl
import numpy as np
from scipy.interpolate import RegularGridInterpolator

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.isosurface import blend, isosurface, trim
from leadshift.geometry.surfaces.repair import repair, tidy
from leadshift.geometry.surfaces.sections import ANGLES

from .measure import MeasuredTorso, measure_body

MAX_TRIANGLES = 30_000
_EDGE_MM = 9.5
# Where head, arms and legs are cut off: shares of the height below the shoulders.
_NECK, _ARM, _THIGH = -0.07, 0.19, 1.07


def trunk_of(surface: Surface) -> tuple[Surface, list[str]]:
    """A valid surface of at most some 30,000 triangles, and notes on how it was got.

    A valid torso comes back as it is. Head and limbs are cut to stubs, since they carry almost no
    current. Refuses what has no human size, or lies the wrong way.
    """
    body = measure_body(surface)
    notes = list(body.notes)
    if parts := _outlying_parts(body):
        notes.append(f"Cut off the {' and '.join(parts)}, leaving stubs.")
    elif len(surface.triangles) <= MAX_TRIANGLES:
        try:
            mended, repairs = repair(surface)
            return mended, notes + repairs
        except InputError:
            notes.append("The surface was too damaged to mend in place.")
    trunk, _ = repair(_resampled(body, cut=bool(parts)))
    trunk = Surface(body.frame.to_world(trunk.points), trunk.triangles)
    notes.append(
        f"Resampled {len(surface.triangles)} triangles to a closed surface of "
        f"{len(trunk.triangles)}, which also mends any holes and crossings."
    )
    return trunk, notes


def _outlying_parts(body: MeasuredTorso) -> list[str]:
    x, _, z = np.abs(body.skin.surface.points[:, 0]), *body.skin.surface.points.T[1:]
    at_waist = (z < body.level(0.45)) & (z > body.level(0.65))
    hanging = at_waist.any() and x[at_waist].max() > 1.35 * body.half_breadth
    found = {
        "head": z.max() > body.level(-0.25),
        "arms": hanging or x.max() > 2 * body.half_breadth,
        "legs": z.min() < body.level(1.25),
    }
    return [part for part, there in found.items() if there]


def _resampled(body: MeasuredTorso, cut: bool) -> Surface:
    """The skin's zero level on a grid, in the body's frame."""
    skin = tidy(body.skin.surface, fragment_share=0.25)[0]
    low, high = skin.points.min(axis=0), skin.points.max(axis=0)
    if cut:
        reach = 1.45 * body.half_breadth
        low = np.maximum(low, [-reach, -350, body.level(_THIGH)])
        high = np.minimum(high, [reach, 350, body.level(_NECK)])

    def field(points: Floats) -> Floats:
        distance = np.minimum(skin.distance(points), 3 * _EDGE_MM)
        # The winding number passes smoothly through a half across a hole, and so caps it.
        winding = igl.fast_winding_number(skin.points, skin.triangles, np.ascontiguousarray(points))
        inside = distance * np.clip(4 * (0.5 - winding), -1, 1)
        box = (np.abs(points - (low + high) / 2) - (high - low) / 2).max(axis=1)
        if not cut:
            return np.maximum(inside, box - _EDGE_MM / 2)
        chin = points[:, 2] - body.level(_NECK) + 0.5 * (body.chest_y + 20 - points[:, 1])
        return trim(trim(inside, _without_arms(body, points), 6), np.maximum(box - 4, chin), 12)

    edge = _EDGE_MM * max(1.0, np.sqrt((high - low)[2] * body.half_breadth / 120_000))
    return isosurface(field, low, high, edge)


def _without_arms(body: MeasuredTorso, points: Floats) -> Floats:
    """(n,): negative in a sleeveless envelope of the trunk, and in the shoulders above it."""
    lowest = max(body.level(0.88), body.lowest + 35)
    levels = np.linspace(lowest, body.level(0.28), 24)
    rings = [body.section(z) for z in levels]
    radii = np.array([np.r_[ring.radii, ring.radii[0]] for ring in rings])
    z = np.clip(points[:, 2], levels[0], levels[-1])
    x, y = points[:, 0], points[:, 1] - np.interp(z, levels, [ring.centre[1] for ring in rings])
    radius = RegularGridInterpolator((levels, np.r_[ANGLES, 2 * np.pi]), radii)
    beyond = np.hypot(x, y) - radius((z, np.arctan2(x, -y) % (2 * np.pi)))
    # Arms lie at the sides; in front and behind, nothing is cut.
    margin = 7 + 0.15 * np.maximum(levels[0] - points[:, 2], 0)
    envelope = np.minimum(beyond - margin, np.abs(x) - 0.75 * body.half_breadth)
    return blend(envelope, body.level(_ARM) - points[:, 2], 25)
