"""Where the searches start: a conducted beat, a beat under either block, or a paced one."""

from dataclasses import replace
from typing import Literal

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.organs.cavities import centre_of
from leadshift.solvers.atria import sinoatrial_site
from leadshift.solvers.excitation import WHOLE_BEAT_MS, Chamber
from leadshift.workbench.config.load import changed
from leadshift.workbench.config.schema import SiteConfig
from leadshift.workbench.simulation.problem import excitation_in

from .hearts import POSE, Heart, prior_sd
from .meshed import MeshedBody
from .target import FitTarget, Stretch

type Kind = Literal["conducted", "left block", "right block", "right paced", "left paced"]
type Start = tuple[Chamber, tuple[float, float, float], float]

# Each site's chamber, its point in lengths of the ventricles, and its delay in ms. The first three
# are the areas of Durrer et al. 1970; the others stand for the rest of the Purkinje network.
_LEFT: tuple[Start, ...] = (
    ("left", (-0.25, 0, 0.5), 0),
    ("left", (-0.03, -0.26, 0.3), 3),
    ("left", (-0.1, 0.2, 0.6), 3),
    ("left", (0.25, -0.05, 0.5), 9),
    ("left", (0.15, 0.2, 0.35), 12),
)
_RIGHT: tuple[Start, ...] = (
    ("right", (-0.25, -0.33, 0.45), 5),
    ("right", (-0.6, -0.1, 0.45), 10),
    ("right", (-0.4, 0.3, 0.45), 12),
)
# A blocked ventricle keeps its usual sites, so that taking the block out restores a conducted beat.
_SITES: dict[Kind, tuple[Start, ...]] = {
    "conducted": (*_LEFT, *_RIGHT),
    "left block": (*_RIGHT, ("right", (-0.4, 0, 0.3), 12), *_LEFT),
    "right block": (*_LEFT, *_RIGHT),
    "right paced": (("right", (-0.3, 0, 0.75), 0), ("right", (-0.45, 0, 0.5), 30)),
    "left paced": (("left", (0.25, 0, 0.4), 0), ("right", (-0.3, 0, 0.75), 30)),
}
# The QRS of each kind in the template, in ms.
_USUAL_QRS_MS = dict(zip(_SITES, (85, 160, 120, 160, 180), strict=True))
_BLOCK_MS, _PACED_MS = 110, 120  # a narrower QRS is never put down to a block, or to pacing
_RATES = 20.0, 200.0
_AFTER_T_MS = 250.0  # of simulated time, which leaves room for a block to be added
_SCATTER = 0.5  # of the prior's SD: how far the further starts lie from the first

# Places on the atria, from their middle and in lengths of the ventricles: the roof and the floor of
# the left one, where bundles enter it, and the front of the right one. None is the sinoatrial node.
_ROOF, _FLOOR, _FRONT = (0.14, -0.26, 0), (0.06, 0.26, 0.06), (-0.4, -0.17, 0)
_ATRIAL_SITES = (  # each start's places and delays in ms; the last is a beat that starts low
    ((None, 0), (_ROOF, 35), (_FLOOR, 45)),
    ((None, 0), (_FRONT, 15), (_ROOF, 35)),
    ((_FLOOR, 0), (_FRONT, 35), (_ROOF, 35)),
)


def kinds_to_try(on: MeshedBody, target: FitTarget) -> list[Kind]:
    """The kind that the config states, or else all that the QRS's duration allows."""
    if paced := _paced_start(on):
        return ["left paced" if paced[0][0] == "left" else "right paced"]
    if (block := on.config.beat.block) == "av":
        raise InputError('With beat.block = "av", pace a ventricle by beat.pacing_site.')
    if block != "none":
        return ["left block" if block == "left" else "right block"]
    qrs_ms = target.waves.j - target.waves.qrs_onset
    return list(_SITES)[: 5 if qrs_ms >= _PACED_MS else 3 if qrs_ms >= _BLOCK_MS else 1]


def first_heart(on: MeshedBody, target: FitTarget, kind: Kind) -> Heart:
    """A heart of this kind with the recording's rate, and roughly its QRS and QT."""
    config, qrst = on.config, target.qrst
    starts, length = _paced_start(on) or _SITES[kind], on.layout.ventricles.length
    block = kind.removesuffix(" block") if "block" in kind else "none"
    soonest_ms = min(delay for chamber, _, delay in starts if chamber != block)
    wait_ms = qrst.onset_ms - config.beat.first_ms - soonest_ms
    sites = [
        _site(on, chamber, length * np.array(point), wait_ms + delay, paced="paced" in kind)
        for chamber, point, delay in starts
    ]
    rate = float(np.clip(target.rate_per_min or config.beat.pacing_rate_per_min, *_RATES))
    # The run must end before a second beat could be the one that it maps.
    latest_ms = config.beat.first_ms + 60_000 / rate + WHOLE_BEAT_MS - 10
    start = {
        "beat.sites": [site.model_dump() for site in sites],
        "beat.block": block,
        "beat.pacing_site": "sinus",
        "beat.pacing_rate_per_min": round(rate, 1),
        "beat.duration_ms": round(min(qrst.end_ms + _AFTER_T_MS, latest_ms)),
    }
    qrs_ms, qt_ms = target.waves.j - qrst.onset_ms, qrst.end_ms - qrst.onset_ms
    speed = 0.7 * np.clip(np.log(_USUAL_QRS_MS[kind] / qrs_ms), -0.5, 0.5)
    usual_qt_ms = 330 * np.cbrt(70 / rate) + 0.4 * qrs_ms
    recovery = np.clip(1.2 * np.log(usual_qt_ms / qt_ms), -0.6, 0.6)
    guesses = {"muscle_speed": speed, "layer_speed": speed, "recovery": recovery}
    return Heart(changed(config, start), {name: float(x) for name, x in guesses.items()})


def scattered(on: MeshedBody, heart: Heart, random: np.random.Generator) -> Heart:
    """With the start's sites and pose drawn about this one's, and so its prior too."""
    sites, pose = heart.start.beat.sites, heart.start.anatomy.heart
    first_ms = min(site.delay_ms for site in sites if site.chamber != heart.start.beat.block)
    moved = []
    for site in sites:
        point = site.point_mm + _SCATTER * random.normal(0, prior_sd(("apical", 0)), 3)
        delay = site.delay_ms + _SCATTER * random.normal(0, prior_sd(("delay", 0)))
        moved.append(_site(on, site.chamber, point, max(delay, first_ms), site.paced).model_dump())
    settings = {"beat.sites": moved}
    for key, sd in POSE.items() if on.can_move else ():
        settings[f"anatomy.heart.{key}"] = getattr(pose, key) + _SCATTER * random.normal(0, sd)
    return replace(heart, start=changed(heart.start, settings))


def atrial_sites(on: MeshedBody, p: Stretch) -> list[list[SiteConfig]]:
    """The sites of each start for the P wave."""
    ventricles, wait_ms = on.layout.ventricles, p.onset_ms - on.config.beat.first_ms
    middle = ventricles.to_heart(centre_of(on.linings["atria"]))
    node = ventricles.to_heart(sinoatrial_site(on.mesh, ventricles))

    def site(place: tuple[float, ...] | None, delay_ms: float) -> SiteConfig:
        point = node if place is None else middle + ventricles.length * np.array(place)
        return _site(on, "atria", point, wait_ms + delay_ms)

    return [[site(*one) for one in start] for start in _ATRIAL_SITES]


def _paced_start(on: MeshedBody) -> tuple[Start, ...]:
    """The ventricles' pacemaker leads, if the config has any and no bundle excites them."""
    ventricles = on.layout.ventricles
    sites = [s for s in excitation_in(on.config, on.mesh, ventricles).sites if s.chamber != "atria"]
    return tuple(
        (site.chamber, tuple(ventricles.to_heart(site.point) / ventricles.length), site.delay_ms)
        for site in sites
        if all(site.paced for site in sites)
    )


def _site(
    on: MeshedBody, chamber: Chamber, point: Floats, delay_ms: float, paced: bool = False
) -> SiteConfig:
    """At the point of the chamber's wall that is nearest to this one of the heart's frame."""
    ventricles = on.layout.ventricles
    on_wall = ventricles.to_heart(on.linings[chamber].closest(ventricles.to_body(point))[0][0])
    return SiteConfig(
        chamber=chamber, point_mm=on_wall.tolist(), delay_ms=float(delay_ms), paced=paced
    )
