"""The verdict on each chest electrode: in place, misplaced, or undecided."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.torso.frame import NOTCH_SD_MM

from .offsets import Offsets, Sites, measure_offsets
from .pattern_rule import CAMERA_MM, off_site_probabilities, site_errors
from .rules import HEIGHT, PATTERN, RULES, Rule, rule_measures

type Measurement = Literal["sternal_notch", "sex", "fourth_space", "own_site"]

# A verdict is decided beyond these probabilities. "Misplaced" alters the ECG, so it is the surer.
SURELY_IN_PLACE, SURELY_MISPLACED = 0.3, 0.9
UNDECIDED = "undecided"
ADVICE: dict[Measurement, str] = {
    "sternal_notch": "mark the sternal notch, with a sticker in the scan or as a landmark",
    "sex": "give the person's sex, with --sex",
    "fourth_space": "count down to the fourth space by touch, and give it as the landmark "
    "fourth_space",
    "own_site": "find the electrode's own site by touch",
}

_ROWS = (CHEST, ("V7", "V8", "V9"), ("V3R", "V4R", "V5R"))
_AT_SITE_MM, _FAR_FROM_OWN_MM = 25.0, 70.0  # for an electrode to be at a site of another row


@dataclass(frozen=True)
class ElectrodeVerdict:
    """One electrode. The measures are those of `Offsets`; a limb's are straight lines or None.

    `misplaced` is the likeliest answer, and can be relied on only if it is `decided`. If it is
    not, `settled_by` names the one measurement that would help most. `move_up_mm` and
    `move_left_mm` would put a decided misplacement right.

    `site` is one of LIMB_SITES for a limb electrode. `lies_at` names the site that an exchanged
    electrode has taken. `expected_error_uv` is the RMSE of the lead that it changes most.
    """

    misplaced: bool
    verdict: str
    probability: float
    up_mm: float
    left_mm: float
    distance_mm: float
    up_spaces: float
    left_spaces: float
    height_mm: float | None = None
    angle_deg: float | None = None
    misplaced_by_paper: bool | None = None
    site: str | None = None
    lies_at: str | None = None
    expected_error_uv: float | None = None
    decided: bool = True
    settled_by: Measurement | None = None
    move_up_mm: float | None = None
    move_left_mm: float | None = None

    @property
    def is_surely_misplaced(self) -> bool:
        return self.decided and self.misplaced


def calls(sites: Sites, probabilities: Floats) -> Ints:
    """For chest electrodes: 1 if surely misplaced, -1 if surely in place, and 0 if undecided.

    None is cleared while the ribs' level is unsure by over half a space, since a low probability
    is then little more than the prior.
    """
    can_clear = sites.level_sd_mm <= sites.space_mm / 2
    cleared = can_clear & (probabilities <= SURELY_IN_PLACE)
    return np.select([probabilities >= SURELY_MISPLACED, cleared], [1, -1])


def chest_findings(
    sites: Sites,
    electrodes: Electrodes,
    rule: Rule = PATTERN,
    threshold: float = PATTERN.default,
    camera_mm: float = CAMERA_MM,
) -> dict[str, ElectrodeVerdict]:
    """Judge each row as a whole. One that is at a site of another row says nothing of its own."""
    findings: dict[str, ElectrodeVerdict] = {}
    for row in _ROWS:
        names = [name for name in row if name in electrodes.names]
        abroad = {n: site for n in names if (site := _site_abroad(sites, electrodes, n, row))}
        if at_home := [name for name in names if name not in abroad]:
            findings |= row_findings(sites, electrodes.select(at_home), rule, threshold, camera_mm)
        for name, site in abroad.items():
            own = row_findings(sites, electrodes.select([name]), rule, threshold, camera_mm)[name]
            verdict = f"{own.verdict}: at {site}'s site" if own.is_surely_misplaced else own.verdict
            findings[name] = replace(own, verdict=verdict)
    return findings


def row_findings(
    sites: Sites, row: Electrodes, rule: Rule, threshold: float, camera_mm: float
) -> dict[str, ElectrodeVerdict]:
    offsets = measure_offsets(sites, row.names, row.points[None])
    off_site = off_site_probabilities(sites, offsets, camera_mm)
    measures = rule_measures(offsets, off_site)[0]
    seen = np.c_[offsets.up_mm[0], offsets.left_mm[0]]
    errors = seen - site_errors(sites, offsets, off_site, camera_mm)[0]
    sure = calls(sites, measures[:, RULES.index(PATTERN)])
    remedies, findings = _remedies(sites, offsets, off_site), {}
    for i, name in enumerate(row.names):
        (height, distance, angle, probability), (up, left) = measures[i].tolist(), seen[i].tolist()
        misplaced = bool(abs(measures[i, RULES.index(rule)]) > threshold)
        finding = ElectrodeVerdict(
            misplaced,
            "in place",
            probability,
            up,
            left,
            distance,
            up / sites.space_mm,
            left / sites.space_mm,
            height,
            angle,
            abs(height) > (threshold if rule is HEIGHT else HEIGHT.default),
        )
        if sure[i] != (1 if misplaced else -1):
            finding = replace(finding, verdict=UNDECIDED, decided=False, settled_by=remedies[i])
        elif misplaced:
            high, wide = errors[i].tolist()
            way = _direction(high, wide)
            finding = replace(finding, verdict=way, move_up_mm=0 - high, move_left_mm=0 - wide)
        findings[name] = finding
    return findings


def right_site(sites: Sites, name: str, finding: ElectrodeVerdict) -> Floats:
    """(3,): where an electrode belongs. Those of its row that are in place refine the standard."""
    if finding.move_up_mm is None or finding.move_left_mm is None:
        return sites.placement.electrodes[name]
    shift = finding.up_mm + finding.move_up_mm, finding.left_mm + finding.move_left_mm
    return sites.shifted([name], np.array([shift]))[0]


def undecided_sentences(findings: dict[str, ElectrodeVerdict]) -> list[str]:
    """For each measurement that is lacking, which verdicts wait for it."""
    waiting = {
        advice: [name for name, one in findings.items() if one.settled_by == measurement]
        for measurement, advice in ADVICE.items()
    }
    return [
        f"It cannot be told whether {', '.join(names)} {'are' if names[1:] else 'is'} in place. "
        f"To settle it, {advice}."
        for advice, names in waiting.items()
        if names
    ]


def _remedies(sites: Sites, offsets: Offsets, off_site: Floats) -> list[Measurement]:
    """For each electrode, the measurement that would most reduce the uncertainty about it."""
    up, left = off_site[:, 0]
    fourth = sites.placement.fourth
    by_sternum = up[np.isin(offsets.names, CHEST[:2])]
    is_level_open = np.any((by_sternum > SURELY_IN_PLACE / 2) & (by_sternum < SURELY_MISPLACED))
    of_level: Measurement = "own_site"
    if fourth.source != "notch" and sites.level_sd_mm > NOTCH_SD_MM:
        of_level = "sternal_notch"
    elif fourth.lacks_sex and not fourth.caveat:
        of_level = "sex"
    elif fourth.source != "palpation" and is_level_open:
        of_level = "fourth_space"
    return ["own_site" if is_sideways else of_level for is_sideways in left > up]


def _site_abroad(
    sites: Sites, electrodes: Electrodes, name: str, row: tuple[str, ...]
) -> str | None:
    homes = sites.placement.electrodes
    others = [site for other in _ROWS if other != row for site in other]
    gaps = {site: float(np.linalg.norm(electrodes[name] - homes[site])) for site in (*others, name)}
    site = min(others, key=gaps.__getitem__)
    return site if gaps[site] < _AT_SITE_MM and gaps[name] > _FAR_FROM_OWN_MM else None


def _direction(up: float, left: float) -> str:
    ways = [("high" if up > 0 else "low", up), ("far left" if left > 0 else "far right", left)]
    return "too " + " and ".join(w for w, mm in ways if abs(mm) >= 0.6 * max(abs(up), abs(left)))
