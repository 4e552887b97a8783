"""What starts the beats: the sinoatrial node, a pacemaker, or a stand-in for missing bundles."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from leadshift.common.arrays import Bools, Floats
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.ventricles import Side, Ventricles
from leadshift.geometry.regions import VENTRICULAR, Region

from .atria import sinoatrial_site
from .cells import sinus_rhythm
from .problem import Bidomain, Clamp, Pulses, Stimulus
from .tissue import Tissues

type Block = Literal["none", "left", "right", "av"]

_PULSE_MS = 5.0
_RISE = 1.2  # of the action potential's amplitude, at a stimulus's centre
_RADIUS = 3.5  # front lengths: a ball of under 2.7 collapses, as its curvature outweighs its speed
_FARTHEST_SITE_MM = 10.0
_WHOLE_BEAT_MS = 650.0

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


@dataclass(frozen=True)
class Rhythm:
    """`pacing_site` is "sinus", a named site, or a point in mm."""

    first_ms: float
    duration_ms: float
    pacing_site: str | tuple[float, ...] = "sinus"
    pacing_period_ms: float = 1000.0
    block: Block = "none"
    av_delay_ms: float = 150.0  # where the heart has atria, but no AV node to wait in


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
        whole = [start for start in self.starts_ms if start + _WHOLE_BEAT_MS <= self.duration_ms]
        start = max(whole, default=self.starts_ms[0])
        return start, min(start + self.period_ms, self.duration_ms)


def pace_under_block(body: Mesh, ventricles: Ventricles, block: Block, retrograde: float) -> Floats:
    """Each cell's share of its usual speed. Without bundles, a block takes out their stimuli.

    Beyond a blocked branch, the Purkinje layer is entered backwards, from the muscle, and keeps
    only the share `retrograde`.
    """
    pace = np.ones(len(body.regions))
    if block == "av":
        pace[body.regions == Region.AVN] = 0
    elif block != "none":
        cells = np.flatnonzero(body.cells_in([Region.BRANCHES, Region.PURKINJE]))
        cells = cells[_nearer(ventricles, block, body.centres[cells])]
        pace[cells] = np.where(body.regions[cells] == Region.BRANCHES, 0, retrograde)
    return pace


def excite(
    problem: Bidomain, ventricles: Ventricles, tissues: Tissues, rhythm: Rhythm
) -> tuple[Bidomain, Schedule]:
    """Add the rhythm's sinus clamp or pacing stimuli to the problem, and say when beats start."""
    heart, site = problem.myocardium.mesh, rhythm.pacing_site
    sinus = sinus_rhythm(tissues.muscle[Region.SAN].cell, rhythm.first_ms)
    period = sinus.period_ms if site == "sinus" else rhythm.pacing_period_ms
    starts = tuple(np.arange(rhythm.first_ms, rhythm.duration_ms, period).tolist())

    def stimulus(centre: Floats, region: Region, among: Bools, delay: float = 0) -> Stimulus:
        muscle = tissues.muscle[region]
        reach = np.linalg.norm(heart.points - centre, axis=1) / (_RADIUS * muscle.front_length)
        rise = _RISE * muscle.cell.A * np.exp(-(reach**4)) * among
        return Stimulus(rise, Pulses(tuple(start + delay for start in starts), _PULSE_MS))

    below, above = _nodes_in(heart, VENTRICULAR), _nodes_in(heart, [Region.SAN, Region.ATRIA])

    def endocardial(side: Side, height: float, angle: float, delay: float = 0) -> Stimulus:
        among = below & _nearer(ventricles, side, heart.points)
        return stimulus(ventricles.site(side, height, angle), Region.PURKINJE, among, delay)

    stimuli, from_atria = [], site == "sinus" and heart.has(Region.ATRIA)
    if site == "sinus" and heart.has(Region.SAN):
        problem = replace(problem, clamp=Clamp(_nodes_in(heart, [Region.SAN]), sinus, starts))
    elif site in _PACING_SITES:
        stimuli = [endocardial(*_PACING_SITES[str(site)])]
    elif site != "sinus" or from_atria:
        centre = _pacing_point(heart, site, ventricles)
        nearest = np.linalg.norm(heart.points - centre, axis=1).argmin()
        from_atria = isinstance(site, str) or bool(above[nearest])
        region, among = (Region.ATRIA, above) if from_atria else (Region.PURKINJE, below)
        stimuli = [stimulus(centre, region, among)]
    if (site == "sinus" or from_atria) and not (from_atria and problem.body.has(Region.AVN)):
        if rhythm.block == "av":
            raise InputError("An AV block leaves these ventricles no beat. Set beat.pacing_site.")
        wait = rhythm.av_delay_ms if from_atria else 0
        ends = (end for end in BUNDLE_ENDS if end[0] != rhythm.block)
        stimuli += [endocardial(side, h, angle, wait + delay) for side, h, angle, delay in ends]
    schedule = Schedule(starts, period, rhythm.duration_ms, from_atria)
    return replace(problem, stimuli=tuple(stimuli)), schedule


def _pacing_point(heart: Mesh, site: str | tuple[float, ...], ventricles: Ventricles) -> Floats:
    if isinstance(site, str):
        if not heart.has(Region.ATRIA):
            raise InputError(f"This heart has no {site}. Pace {' or '.join(_PACING_SITES)}.")
        return sinoatrial_site(heart, ventricles)
    distances = np.linalg.norm(heart.points - site, axis=1)
    if (distance := distances.min()) > _FARTHEST_SITE_MM:
        raise InputError(
            f"beat.pacing_site lies {distance:.0f} mm from the heart's muscle. "
            "Give it in mm and LPS, as in the run's mesh.vtu."
        )
    return heart.points[distances.argmin()]  # beside the muscle, the stimulus would miss it


def _nodes_in(mesh: Mesh, regions: list[Region] | tuple[Region, ...]) -> Bools:
    return np.isin(np.arange(len(mesh.points)), mesh.tetrahedra[mesh.cells_in(regions)])


def _nearer(ventricles: Ventricles, side: Side, points: Floats) -> Bools:
    left = ventricles.left.distance(points) < ventricles.right.distance(points)
    return left if side == "left" else ~left
