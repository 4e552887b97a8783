"""Which electrodes are off their sites, by how much, and what that does to the ECG."""

from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.body_map import BodyMap, caveats_of
from leadshift.acquisition.ecg import LEAD_MATRIX, NINE_ELECTRODES
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.choices import Breast, Limbs, Sex
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.io.electrodes import require_on_skin
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.bones import Bones
from leadshift.geometry.torso.correspondence import anchored_torso, carry, lies_on
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.sensitivity.displacement import likely_rmse_uv
from leadshift.sensitivity.metrics import in_window, qrst_window, rmse

from .limbs import FOUR_LIMBS, exchanges, limb_sites
from .offsets import Sites, find_sites
from .pattern_rule import CAMERA_MM
from .rules import PATTERN, Rule, rule_named
from .verdicts import (
    SURELY_IN_PLACE,
    SURELY_MISPLACED,
    UNDECIDED,
    ElectrodeVerdict,
    chest_findings,
    right_site,
    row_findings,
)

MAX_CAMERA_MM = 30.0
_OFF_SKIN_MM = 40.0


@dataclass(frozen=True, eq=False)
class PlacementCheck:
    """`electrodes` are those that were judged, and `findings` has one for each.

    `not_measured` names those that were given only as standard sites. They get no verdict.
    `by_site` judges each against the site that it lies at, which for an exchanged one is another's.
    `bones` are those of the body's image.
    """

    sites: Sites
    electrodes: Electrodes
    rule: Rule
    threshold: float
    findings: dict[str, ElectrodeVerdict]
    by_site: dict[str, ElectrodeVerdict]
    notes: tuple[str, ...]
    not_measured: tuple[str, ...] = ()
    bones: Bones | None = None

    @property
    def misplaced(self) -> list[str]:
        """Those that are likelier misplaced than not, the `undecided` among them too."""
        return [name for name, finding in self.findings.items() if finding.misplaced]

    @property
    def undecided(self) -> list[str]:
        return [name for name, finding in self.findings.items() if not finding.decided]

    @property
    def right_sites(self) -> Electrodes:
        """Where each judged electrode belongs."""
        points = [right_site(self.sites, *entry) for entry in self.findings.items()]
        return Electrodes(tuple(self.findings), np.array(points))

    @property
    def exchanged(self) -> dict[str, str]:
        """The site that each exchanged electrode has taken."""
        return {name: one.lies_at for name, one in self.findings.items() if one.lies_at}


def check_placement(
    torso: Surface,
    electrodes: Electrodes,
    *,
    rule: str = PATTERN.name,
    threshold: float | None = None,
    limbs: Limbs = "standard",
    breast: Breast = "on",
    landmarks: Landmarks | None = None,
    sex: Sex | None = None,
    camera_mm: float = CAMERA_MM,
    run: BodyMap | None = None,
) -> PlacementCheck:
    """Judge each standard electrode. `limbs` says which limb sites were intended.

    With a `run`, on this torso or another, each finding gets its expected error.
    """
    chosen = rule_named(rule)
    limit = chosen.default if threshold is None else chosen.checked(threshold)
    if not 0 <= camera_mm <= MAX_CAMERA_MM:
        raise InputError(f"Give a camera error from 0 to {MAX_CAMERA_MM:g} mm, not {camera_mm:g}.")
    if electrodes.not_measured and not electrodes.measured().names:
        raise _nothing_measured(electrodes)
    sites = find_sites(torso, limbs, landmarks, breast, sex)
    sites.body.require_forward(landmarks)
    homes, notes = sites.placement.electrodes, list(sites.placement.notes)
    listed = _standard_ones(electrodes, homes, notes)
    given = listed.measured()
    if not given.names:
        raise _nothing_measured(listed)
    notes += listed.stand_in_notes()
    taken = exchanges(homes, given)
    # Limb electrodes may lie on limbs that the surface lacks.
    on_trunk = [name for name in given.names if taken.get(name, name) not in FOUR_LIMBS]
    require_on_skin(given.select(on_trunk or given.names), torso, _OFF_SKIN_MM)

    by_site = _limb_findings(sites, given.renamed(taken), limbs, notes)
    by_site |= chest_findings(sites, given.renamed(taken), chosen, limit, camera_mm)
    findings = dict(by_site)
    for name, site in taken.items():
        if name in CHEST:
            own = row_findings(sites, given.select([name]), chosen, limit, camera_mm)[name]
        else:
            own = _straight(sites, name, given[name])
        verdict = f"exchanged: at {site}'s site"
        if by_site[site].is_surely_misplaced:
            verdict += f", and {by_site[site].verdict}"
        findings[name] = replace(
            own,
            misplaced=True,
            verdict=verdict,
            probability=1,
            lies_at=site,
            decided=True,
            settled_by=None,
        )
    findings = {name: findings[name] for name in given.names}
    if run:
        findings = _with_errors(findings, sites, given, run, notes)
    unseen = listed.not_measured
    return PlacementCheck(sites, given, chosen, limit, findings, by_site, tuple(notes), unseen)


def _nothing_measured(electrodes: Electrodes) -> InputError:
    return InputError(
        f"Nothing can be judged: {', '.join(electrodes.not_measured)} were not measured, and their "
        "positions are only standard sites. Scan again with a colour image, or pick the electrodes "
        "and give them to `scan --electrodes`. If you typed a position in, change its row's "
        'source from "standard" to "picked".'
    )


def _standard_ones(electrodes: Electrodes, homes: Electrodes, notes: list[str]) -> Electrodes:
    names = [name for name in homes.names if name in electrodes.names]
    if not names:
        raise InputError(
            f"None of the electrodes has a standard name. Name them {', '.join(homes.names)}."
        )
    if others := [name for name in electrodes.names if name not in names]:
        listed = ", ".join(others[:10]) + (" and more" if others[10:] else "")
        notes.append(f"Not checked, as they have no standard site: {listed}.")
    if missing := [name for name in NINE_ELECTRODES if name not in names]:
        notes.append(f"Not checked, as no position is given: {', '.join(missing)}.")
    return electrodes.select(names)


def _limb_findings(
    sites: Sites, electrodes: Electrodes, intended: Limbs, notes: list[str]
) -> dict[str, ElectrodeVerdict]:
    findings = {}
    verdicts = {
        "standard": "on the limb",
        "mason-likar": "Mason-Likar",
        "elsewhere": "off its site",
    }
    for name, limb in limb_sites(sites, electrodes).items():
        if limb.by_arms:
            notes.append(f"The torso ends above the hips, so the arms decide the site of {name}.")
        misplaced, probability = limb.site != intended, limb.probability_off(intended)
        finding = replace(
            _straight(sites, name, electrodes[name]),
            misplaced=misplaced,
            verdict=verdicts[limb.site] if misplaced else "in place",
            probability=probability,
            site=limb.site,
        )
        if SURELY_IN_PLACE < probability < SURELY_MISPLACED:
            finding = replace(finding, verdict=UNDECIDED, decided=False, settled_by="own_site")
        findings[name] = finding
    return findings


def _straight(sites: Sites, name: str, point: Floats) -> ElectrodeVerdict:
    offset = sites.body.frame.axes @ (point - sites.placement.electrodes[name])
    left, _, up = offset.tolist()
    spaces = up / sites.space_mm, left / sites.space_mm
    return ElectrodeVerdict(False, "", 0, up, left, float(np.linalg.norm(offset)), *spaces)


def _with_errors(
    findings: dict[str, ElectrodeVerdict],
    sites: Sites,
    given: Electrodes,
    run: BodyMap,
    notes: list[str],
) -> dict[str, ElectrodeVerdict]:
    """Each electrode is moved alone, from its site to where it lies."""
    skin, homes = run.potentials.surface, sites.placement.electrodes
    points = np.vstack([*(right_site(sites, n, findings[n]) for n in given.names), given.points])
    if not lies_on(skin, sites.skin):
        notes.append("The run is of another torso, so its errors are for the same places on that.")
        own, other = anchored_torso(sites.skin, homes), anchored_torso(skin, standard_sites(skin))
        points = carry(points, own, other)
    inside = in_window(run.potentials.times_ms, qrst_window(run.waves))
    move = skin.sampler(points[len(given.names) :]) - skin.sampler(points[: len(given.names)])
    changes = (move @ run.potentials.values_mv.T).T
    errors = 1000 * rmse(np.zeros(1), changes[inside])
    if uncertainty := run.uncertainty:
        errors = likely_rmse_uv(uncertainty, changes, move @ uncertainty.patterns, inside)[:, 0]
    notes += caveats_of(run.kind)
    # No lead reads RL, and any place on a limb is as good as its root.
    weights = dict(zip(NINE_ELECTRODES, np.abs(LEAD_MATRIX).max(axis=0), strict=True)) | {"RL": 0}
    weights |= {n: 0 for n, f in findings.items() if f.site == "standard" and not f.misplaced}
    return {
        name: replace(findings[name], expected_error_uv=float(weights.get(name, 1) * error))
        for name, error in zip(given.names, errors, strict=True)
    }
