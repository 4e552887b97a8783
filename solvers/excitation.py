"""What starts the beats: the sinoatrial node, a pacemaker, or stimuli at sites."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.ventricles import Side, Ventricles
from leadshift.geometry.regions import VENTRICULAR, Region
from leadshift.geometry.surface import Surface

from .atria import sinoatrial_site
from .cells.fitzhugh_nagumo import sinus_rhythm
from .problem import Bidomain, Clamp, Pulses, Stimulus
from .tissue import Tissues

type Block = Literal["none", "left", "right", "av"]
type Chamber = Literal["atria", "left", "right"]

ATRIAL = Region.SAN, Region.ATRIA
SIDES: tuple[Side, Side] = "left", "right"

PULSE_MS = 5.0
_RISE = 1.2  # of the action potential's amplitude, at a stimulus's centre
_RADIUS = 3.5  # front lengths: a ball of under 2.7 collapses, as its curvature outweighs its speed
# Times the radius of the smallest ball that grows in muscle with no blood beside it.
_PACED_RADIUS = 1.7
_FARTHEST_SITE_MM = 10.0
WHOLE_BEAT_MS = 650.0

# Where the bundles first excite the endocardium: the middle of the septum, two areas beside it, and
# the right ventricle. tools/training/fit_bundle_ends.py moves these from the sites of Durrer et al.
# 1970. Side, height (0 base, 1 apex), angle (as Ventricles.angle) and delay in ms.
BUNDLE_ENDS: tuple[tuple[Side, float, float, float], ...] = (
    ("left", 0.5, 195, 8),
    ("left", 0.25, -100, 4),
    ("left", 0.65, 125, 4),
    ("right", 0.45, -120, 2),
)
_PACING_SITES: dict[str, tuple[Side, float, float]] = {
    "rv-apex": ("right", 0.85, 180),
    "lv-lateral": ("left", 0.4, 0),
}


@dataclass(frozen=True, eq=False)
class Site:
    """A stimulus about this point of the muscle, in LPS, `delay_ms` after each beat's start.

    In a ventricle it stands for the end of a bundle, unless it is `paced`.
    """

    chamber: Chamber
    point: Floats
    delay_ms: float = 0.0
    paced: bool = False


@dataclass(frozen=True)
class Rhythm:
    """`pacing_site` is "sinus", a named site, or a point in mm.

    Given `sites` silence the sinoatrial node. Those in the ventricles replace the bundles.
    """

    first_ms: float
    duration_ms: float
    pacing_site: str | tuple[float, ...] = "sinus"
    pacing_period_ms: float = 1000.0
    block: Block = "none"
    av_delay_ms: float = 150.0  # where the heart has atria, but no AV node to wait in
    sites: tuple[Site, ...] = ()

    @property
    def is_sinus(self) -> bool:
        return self.pacing_site == "sinus" and not self.sites


@dataclass(frozen=True)
class Schedule:
    """When the beats start, and which one is analysed: the last that has time to end."""

    starts_ms: tuple[float, ...]
    period_ms: float
    duration_ms: float
    from_atria: bool

    @property
    def beat_ms(self) -> tuple[float, float]:
        """From the analysed beat's start to the next one's, or to the end."""
        whole = [start for start in self.starts_ms if start + WHOLE_BEAT_MS <= self.duration_ms]
        start = max(whole, default=self.starts_ms[0])
        return start, min(start + self.period_ms, self.duration_ms)


@dataclass(frozen=True)
class Excitation:
    """Each beat's stimuli, and whether the sinoatrial node fires and the bundles conduct.

    `backwards` are the ventricles that no bundle, or end of one, excites.
    """

    sites: tuple[Site, ...]
    from_node: bool
    has_bundles: bool
    backwards: tuple[Side, ...]

    @property
    def from_atria(self) -> bool:
        return self.from_node or any(site.chamber == "atria" for site in self.sites)


def excitation_of(body: Mesh, ventricles: Ventricles, rhythm: Rhythm) -> Excitation:
    """Where this rhythm stimulates this heart."""
    atrial = [site for site in rhythm.sites if site.chamber == "atria"]
    given = [site for site in rhythm.sites if site.chamber != "atria"]
    from_node = rhythm.is_sinus and body.has(Region.SAN)
    if rhythm.pacing_site != "sinus":
        paced = _paced_site(body, ventricles, rhythm.pacing_site)
        if paced.chamber != "atria":
            return Excitation((paced,), from_node=False, has_bundles=False, backwards=SIDES)
        atrial = [paced]
    elif rhythm.is_sinus and body.has(Region.ATRIA) and not from_node:
        atrial = [_paced_site(body, ventricles, "right-atrium")]

    from_atria = from_node or bool(atrial)
    if from_atria and body.has(Region.AVN) and not given:
        blocked = tuple(side for side in SIDES if side == rhythm.block)
        return Excitation(tuple(atrial), from_node, has_bundles=True, backwards=blocked)
    sites = given or bundle_ends(ventricles, rhythm.av_delay_ms if from_atria else 0)
    sites = [site for site in sites if site.paced or rhythm.block not in (site.chamber, "av")]
    if not sites:
        raise InputError(
            f'beat.block = "{rhythm.block}" leaves these ventricles no beat. Set beat.pacing_site.'
        )
    reached = {site.chamber for site in sites if not site.paced}
    backwards = tuple(side for side in SIDES if side not in reached)
    return Excitation((*atrial, *sites), from_node, has_bundles=False, backwards=backwards)


def bundle_ends(ventricles: Ventricles, wait_ms: float = 0.0) -> list[Site]:
    return [
        Site(side, ventricles.site(side, height, angle), wait_ms + delay)
        for side, height, angle, delay in BUNDLE_ENDS
    ]


def lining(body: Mesh, ventricles: Ventricles, chamber: Chamber) -> Surface:
    """The surface on which a chamber's sites lie."""
    if chamber != "atria":
        return getattr(ventricles, chamber)
    if not body.has(Region.ATRIA):
        raise InputError("This heart has no atria. Remove their entries from beat.sites.")
    return body.boundary(body.cells_in(ATRIAL))[0]


def period_of(tissues: Tissues, rhythm: Rhythm) -> float:
    """In ms."""
    if rhythm.is_sinus:
        return sinus_rhythm(tissues.muscle[Region.SAN].cell, rhythm.first_ms).period_ms
    return rhythm.pacing_period_ms


def excite(
    problem: Bidomain, is_left: Bools, tissues: Tissues, rhythm: Rhythm, excitation: Excitation
) -> tuple[Bidomain, Schedule]:
    """Add the sinus clamp and the stimuli to the problem, and say when beats start.

    `is_left` marks the body's nodes in the left ventricle.
    """
    heart, period = problem.myocardium.mesh, period_of(tissues, rhythm)
    starts = tuple(np.arange(rhythm.first_ms, rhythm.duration_ms, period).tolist())
    clamp = None
    if excitation.from_node:
        sinus = sinus_rhythm(tissues.muscle[Region.SAN].cell, rhythm.first_ms)
        clamp = Clamp(heart.nodes_in([Region.SAN]), sinus, starts)

    below, left = heart.nodes_in(VENTRICULAR), is_left[problem.myocardium.body_nodes]
    reached = {"atria": heart.nodes_in(ATRIAL), "left": below & left, "right": below & ~left}

    def stimulus(site: Site) -> Stimulus:
        muscle = tissues.muscle[Region.ATRIA if site.chamber == "atria" else Region.PURKINJE]
        reach = np.linalg.norm(heart.points - site.point, axis=1) / _radius_mm(site, tissues)
        rise = _RISE * muscle.cell.amplitude_mv * np.exp(-(reach**4)) * reached[site.chamber]
        return Stimulus(rise, Pulses(tuple(start + site.delay_ms for start in starts), PULSE_MS))

    stimuli = tuple(map(stimulus, excitation.sites))
    schedule = Schedule(starts, period, rhythm.duration_ms, excitation.from_atria)
    return replace(problem, stimuli=stimuli, clamp=clamp), schedule


def _radius_mm(site: Site, tissues: Tissues) -> float:
    if site.paced:  # the layer is slow there, so the muscle itself must be excited
        muscle = tissues.muscle[Region.VENTRICLES]
        return _PACED_RADIUS * muscle.cell.smallest_ball(muscle.diffusivity)
    region = Region.ATRIA if site.chamber == "atria" else Region.PURKINJE
    return _RADIUS * tissues.muscle[region].front_length


def _paced_site(body: Mesh, ventricles: Ventricles, site: str | tuple[float, ...]) -> Site:
    if site in _PACING_SITES:
        side, height, angle = _PACING_SITES[str(site)]
        return Site(side, ventricles.site(side, height, angle), paced=True)
    if isinstance(site, str):
        if not body.has(Region.ATRIA):
            raise InputError(f"This heart has no {site}. Pace {' or '.join(_PACING_SITES)}.")
        return Site("atria", sinoatrial_site(body, ventricles))
    nodes = np.flatnonzero(body.nodes_in([*ATRIAL, *VENTRICULAR]))
    distances = np.linalg.norm(body.points[nodes] - site, axis=1)
    if (distance := distances.min()) > _FARTHEST_SITE_MM:
        raise InputError(
            f"beat.pacing_site lies {distance:.0f} mm from the heart's muscle. "
            "Give it in mm and LPS, as in the run's mesh.vtu."
        )
    nearest = nodes[distances.argmin()]  # beside the muscle, the stimulus would miss it
    point = body.points[nearest]
    if body.nodes_in(ATRIAL)[nearest]:
        return Site("atria", point)
    is_left = ventricles.left.distance(point)[0] < ventricles.right.distance(point)[0]
    return Site("left" if is_left else "right", point, paced=True)
