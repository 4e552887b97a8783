"""The bodies on which virtual subjects wear their electrodes."""

from dataclasses import dataclass
from hashlib import sha256

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.surfaces.skin_charts import SkinCharts, skin_charts
from leadshift.sensitivity.personal.prior import TorsoPrior, torso_prior
from leadshift.sensitivity.placement.offsets import Sites, find_sites, measure_offsets
from leadshift.sensitivity.placement.pattern_rule import CAMERA_MM, off_site_probabilities
from leadshift.sensitivity.placement.rules import rule_measures

from .rib_cage import usual_sites

_OWN_SITES_MM = 8.0  # remeshing a skin moves the sites of `place` by less


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyBody(Body):
    """The BMI is known only of a template. Without a `beat`, subjects bring their own ECG.

    `origin` is what a run's skin was meshed from, as each meshing gives a torso other nodes.
    """

    name: str
    beat: BodyMap | None = None
    bmi: float = np.nan
    origin: str | None = None

    @property
    def torso(self) -> str:
        """The same for all bodies of one torso."""
        return self.origin or fingerprint(self.skin.points)


@dataclass(frozen=True, eq=False)
class ChartedBody:
    """`sites` is all that a rule knows. `charts` lie about the usual true sites."""

    sites: Sites
    charts: SkinCharts
    prior: TorsoPrior | None


def charted(body: StudyBody) -> ChartedBody:
    """The work that all subjects of one body share."""
    sites, homes = find_sites(body.skin, sex=body.sex), body.electrodes.select(CHEST).points
    guessed = sites.placement.electrodes.select(CHEST).points
    # Electrodes that were measured, or set by imaged ribs, are better than a usual rib cage.
    if np.linalg.norm(homes - guessed, axis=1).max() < _OWN_SITES_MM:
        homes = usual_sites(sites.body)
    prior = None if body.beat else torso_prior(body)
    return ChartedBody(sites, skin_charts(body.skin, homes), prior)


def measured_by_rules(sites: Sites, seen: Floats) -> Floats:
    """(..., 6, RULES and then POSITIONS), for electrodes seen at (..., 6, 3).

    No rule is told the camera's error.
    """
    offsets = measure_offsets(sites, CHEST, seen.reshape(-1, len(CHEST), 3))
    off_site = off_site_probabilities(sites, offsets, CAMERA_MM)
    measures = rule_measures(offsets, off_site), offsets.up_mm, offsets.left_mm
    return np.dstack(measures).reshape(*seen.shape[:-1], -1)


def fingerprint(values: Floats) -> str:
    """The same for equal arrays, so that copies of a beat or a skin count once."""
    return sha256(values.tobytes()).hexdigest()
