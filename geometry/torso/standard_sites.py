"""Standard electrode sites on any torso, each with its uncertainty."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Breast, Limbs, Sex
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.repair import repair
from leadshift.geometry.surfaces.sections import CrossSection

from .bones import Bones
from .breasts import under_breast
from .fourth_space import FourthSpace, fourth_space
from .frame import BodyFrame, Landmarks
from .measure import MeasuredTorso, check_size, measure_body

_MAX_MENDED = 120_000  # triangles; more would take too long
# Shares of the height: how far from the midline V2 and V4 lie at most. Lean people's lie within.
_MOST_EDGE, _MOST_CLAVICLE = 0.045, 0.185


@dataclass(frozen=True)
class Proportions:
    """Where the ribs are taken to be. Levels are shares of the height below the shoulders."""

    fourth_space: float = 0.275
    one_space: float = 0.07  # from V2 down to V4
    # Shares of the way along the skin from the midline to the mid-axillary line.
    sternal_edge: float = 0.11
    mid_clavicular: float = 0.5


@dataclass(frozen=True, eq=False)
class Placement:
    """Sites, with each one's standard deviation (k,) in mm, vertically and circumferentially.

    `chest` is the section at the level of V1 and V2, in the frame's coordinates.
    """

    electrodes: Electrodes
    up_sd_mm: Floats
    around_sd_mm: Floats
    frame: BodyFrame
    chest: CrossSection
    fourth: FourthSpace
    notes: tuple[str, ...]

    @property
    def uncertainty_mm(self) -> Floats:
        """(k,): the root mean square distance expected between each site and the true one."""
        return np.hypot(self.up_sd_mm, self.around_sd_mm)


def standard_sites(
    torso: Surface, limbs: Limbs = "standard", landmarks: Landmarks | None = None
) -> Electrodes:
    """V1-V6, RA, LA, LL, RL, V7-V9 and V3R-V5R, on the skin."""
    return place(torso, limbs, landmarks).electrodes


def place(
    torso: Surface,
    limbs: Limbs = "standard",
    landmarks: Landmarks | None = None,
    breast: Breast = "on",
    sex: Sex | None = None,
    *,
    body: MeasuredTorso | None = None,
    proportions: Proportions | None = None,
) -> Placement:
    """The standard sites with their uncertainty. `body` is the torso's, if already measured."""
    if limbs not in ("standard", "mason-likar"):
        raise InputError(f"Unknown limb sites {limbs!r}. Use 'standard' or 'mason-likar'.")
    if breast not in ("on", "under"):
        raise InputError(f"Unknown breast sites {breast!r}. Use 'on' or 'under'.")
    landmarks, rule = landmarks or Landmarks(), proportions or Proportions()
    body = body or measure_body(torso, landmarks)
    fourth = fourth_space(body, landmarks, sex, rule.fourth_space)
    midline, level = fourth.x, fourth.z
    upper = body.section(level, midline)
    lower_level = level - rule.one_space * body.frame.height_mm
    if landmarks.spaces and landmarks.spaces.fifth is not None:
        lower_level = body.frame.to_body(landmarks.spaces.fifth)[2]

    # Fat widens the chest, but neither the sternum nor the collarbone.
    height, at_v4 = body.frame.height_mm, body.section(lower_level, midline)
    edge = _no_further(upper, rule.sternal_edge, _MOST_EDGE * height)
    clavicle = _no_further(at_v4, rule.mid_clavicular, _MOST_CLAVICLE * height)
    third, fifth = (edge + clavicle) / 2, (clavicle + 1) / 2
    usual = [((level + lower_level) / 2, third), (lower_level, clavicle)]
    usual += [(z, -way) for z, way in usual]
    levels = [
        under_breast(body, *site, midline) if breast == "under" else site[0] for site in usual
    ]
    between, lower, right_between, right_lower = (body.section(z, midline) for z in levels)
    chest = {
        "V1": (upper, -edge),
        "V2": (upper, edge),
        "V3": (between, third),
        "V4": (lower, clavicle),
        "V5": (lower, fifth),
        "V6": (lower, 1.0),
    }
    extra = {
        "V7": (lower, 1.25),  # posterior axillary line
        "V8": (lower, 1.6),  # under the tip of the shoulder blade
        "V9": (lower, 1.86),  # beside the spine
        "V3R": (right_between, -third),
        "V4R": (right_lower, -clavicle),
        "V5R": (right_lower, -fifth),
    }
    sites = {name: ring.around(way) for name, (ring, way) in (chest | extra).items()}
    # How much of a broad chest is fat is not known, so neither is how far in V4 belongs.
    drawn_in = np.linalg.norm(at_v4.around(rule.mid_clavicular) - at_v4.around(clavicle)) / 2

    def around_sd_at(way: float) -> float:
        return float(
            np.hypot(min(5 + 18 * way, 14), np.interp(way, (0, clavicle, 1), (0, drawn_in, 0)))
        )

    sds = {
        name: (np.hypot(fourth.sd_mm, 0 if ring is upper else 6), around_sd_at(abs(way)))
        for name, (ring, way) in (chest | extra).items()
    }
    limb_sites = _limb_sites(body, limbs)
    sites, sds = sites | limb_sites, sds | dict.fromkeys(limb_sites, (20.0, 20.0))

    names = (*chest, *limb_sites, *extra)
    wanted = body.frame.to_world(np.array([sites[name] for name in names]))
    points = _on_skin(torso, wanted)
    up_sd, around_sd = np.array([sds[name] for name in names]).T
    # A site in a hole, or under an arm, is moved to the nearest skin.
    moved = np.linalg.norm(points - wanted, axis=1)
    notes = [*body.notes, *_inference_notes(body.frame, fourth)]
    if breast == "under":
        notes.append(_breast_note(usual[0][0] - levels[0], lower_level - levels[1]))
    if far := [name for name, mm in zip(names, moved, strict=True) if mm > 15 and name[0] == "V"]:
        notes.append(f"No free skin at {', '.join(far)}: the nearest point stands in.")
    return Placement(
        Electrodes(names, points),
        up_sd,
        np.hypot(around_sd, moved),
        body.frame,
        upper,
        fourth,
        tuple(notes),
    )


def place_on_mended(
    torso: Surface,
    limbs: Limbs = "standard",
    landmarks: Landmarks | None = None,
    breast: Breast = "on",
    sex: Sex | None = None,
) -> Placement:
    """As `place`, after `repair`, whose work the notes report.

    The rules need no valid surface, so one that is too large or too damaged is taken as it is.
    """
    check_size(np.percentile(torso.points, [1, 99], axis=0))
    notes = [f"A surface of over {_MAX_MENDED:,} triangles is not checked for damage."]
    if len(torso.triangles) <= _MAX_MENDED:
        try:
            torso, notes = repair(torso)
        except InputError:
            notes = ["The surface is too damaged to mend; the sites are on it as it is."]
    body = measure_body(torso, landmarks)
    body.require_forward(landmarks)
    placement = place(torso, limbs, landmarks, breast, sex, body=body)
    return replace(placement, notes=(*notes, *placement.notes))


def _no_further(ring: CrossSection, way: float, most_mm: float) -> float:
    """This way round the chest, or less if that lies over `most_mm` left of the midline."""
    ways = np.linspace(0, way, 9)
    across = np.array([ring.around(one)[0] for one in ways]) - ring.centre[0]
    return float(np.interp(most_mm, across, ways))


def _limb_sites(body: MeasuredTorso, limbs: Limbs) -> dict[str, Floats]:
    """A limb is nearly equipotential, so a standard site is where the limb leaves the trunk."""
    standard = limbs == "standard"
    belly = body.section(max(body.level(0.88 if standard else 0.62), body.lowest + 35))
    sites = {}
    for arm, leg, side in (("RA", "RL", -1), ("LA", "LL", 1)):
        if standard:
            root = np.array([side * 0.8 * body.half_breadth, body.chest_y + 18, body.level(0.115)])
            reach = body.skin.reach(root, np.array([side, 0, 0]))
            sites[arm] = root + np.array([side * np.fmin(reach, 0.7 * body.half_breadth), 0, 0])
            thigh = np.array([side * 0.55 * body.half_breadth, -400, body.level(1.03)])
            sites[leg] = _from_front(body, thigh, belly.around(0.45 * side))
        else:  # in the hollow under the collarbone; on the anterior axillary line above the hip
            hollow = np.array([side * 0.8 * body.half_breadth, -400, body.level(0.11)])
            sites[arm] = _from_front(body, hollow, hollow * (1, 0, 1) + (0, body.chest_y - 60, 0))
            sites[leg] = belly.around(0.7 * side)
    return {name: sites[name] for name in ("RA", "LA", "LL", "RL")}


def _from_front(body: MeasuredTorso, origin: Floats, otherwise: Floats) -> Floats:
    backward = np.array([0, 1.0, 0])
    point = origin + body.skin.reach(origin, backward) * backward
    return point if point[1] < body.chest_y + 30 else otherwise


def _on_skin(torso: Surface, points: Floats) -> Floats:
    """The nearest skin points. A fine surface is searched only near them."""
    if len(torso.triangles) > 200_000:
        near = np.isfinite(KDTree(points).query(torso.points, distance_upper_bound=80)[0])
        torso = Surface(torso.points, torso.triangles[near[torso.triangles].any(axis=1)])
    return torso.closest(points)[0]


def _breast_note(v3_mm: float, v4_mm: float) -> str:
    if max(v3_mm, v4_mm) < 1:
        return "No breast was found at V3 or V4, so the sites are the usual ones."
    return (
        f"Under the breast, V3 lies {v3_mm:.0f} mm lower than on it, and V4-V9 {v4_mm:.0f} mm. The "
        "breast is taken as it hangs: lifting it would bare skin higher up."
    )


def _inference_notes(frame: BodyFrame, fourth: FourthSpace) -> list[str]:
    if fourth.caveat:
        return [fourth.caveat]
    if fourth.lacks_sex:
        return ["The sex is unknown, so the sternum is given a length between men's and women's."]
    if fourth.source != "outline":
        return []
    reasons = {
        "shoulders": "The shoulders are not in view: their level is inferred from the chest.",
        "crotch": "The crotch is not in view: the torso's height is inferred from its breadth.",
    }
    return [reasons[name] for name in frame.inferred]


@dataclass(frozen=True, eq=False)
class PlacedElectrodes(Electrodes):
    """Standard sites, with how they were found, and any image's `bones`."""

    placement: Placement
    bones: Bones | None = None

    @property
    def uncertainty_mm(self) -> Floats:
        return self.placement.uncertainty_mm

    @property
    def notes(self) -> tuple[str, ...]:
        return self.placement.notes
