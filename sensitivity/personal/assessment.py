"""Assess one ECG: its electrode placement, its cable swaps, and their effect on the signals."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.acquisition.quality.recording import Recording
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.sensitivity.displacement import Displacement, displace
from leadshift.sensitivity.placement.check import PlacementCheck, check_placement
from leadshift.sensitivity.placement.verdicts import right_site
from leadshift.sensitivity.reading_changes import reading_changes

from .correction import correction
from .observation import observation
from .personal_map import PersonalMap, personal_map
from .prior import torso_prior
from .sites import recording_sites
from .wiring import CheckedEcg, checked


@dataclass(frozen=True, eq=False)
class Assessment:
    """`placement` is None if no electrode was measured, and `cables` if they could not be checked.

    `effect` goes from the ECG at the right sites to the one recorded. `corrected` has the cables
    put right, where the check is sure, and the surely misplaced electrodes put back.
    `misnamed` are those whose positions are exchanged, though the signals rule that out. `faults`
    says why each lead that is of no use is so.
    """

    placement: PlacementCheck | None
    cables: CableCheck | None
    personal: PersonalMap
    effect: Displacement
    corrected: Ecg
    notes: tuple[str, ...]
    misnamed: tuple[str, ...]
    faults: Mapping[str, str]

    @property
    def body_map(self) -> BodyMap:
        return self.personal.body_map

    @property
    def misplaced(self) -> list[str]:
        return self.placement.misplaced if self.placement else []

    @property
    def undecided(self) -> list[str]:
        return self.placement.undecided if self.placement else []

    @property
    def not_measured(self) -> list[str]:
        judged = self.placement.findings if self.placement else {}
        return [name for name in NINE_ELECTRODES if name not in judged]


def assess(recording: Recording, body: Body, measured: Electrodes | None) -> Assessment:
    """Judge the `measured` electrodes against the body's standard sites, and undo their errors."""
    skin, marks = body.given_skin or body.skin, body.landmarks

    def judged(electrodes: Electrodes) -> PlacementCheck:
        check = check_placement(
            skin, electrodes, limbs=body.limbs, breast=body.breast, landmarks=marks, sex=body.sex
        )
        return replace(check, bones=body.bones)

    placement = None if measured is None else judged(measured)
    ecg = checked(recording, body.dextrocardia, placement.exchanged if placement else {})
    if measured and ecg.misnamed:
        placement = judged(measured.renamed(ecg.misnamed))
    unjudged = (
        "No electrode's position was measured, so none is judged and none is corrected. The map "
        "takes them to be at the standard sites."
    )
    notes = [*ecg.notes, *body.notes, *(placement.notes if placement else [unjudged])]
    worn, right = _worn_and_right_sites(body, placement, ecg)
    sites = recording_sites(replace(right, guessed_sites=()), worn, mason_likar=False)
    seen = observation(ecg, torso_prior(right), sites)
    personal = personal_map(seen)
    notes += personal.notes

    effect = displace(personal.body_map, Electrodes(NINE_ELECTRODES, seen.sites.recorded))
    effect = replace(effect, readings=reading_changes(personal.body_map, effect.electrodes))
    if personal.estimated:
        corrected = personal.body_map.ecg
        notes.append(
            f"With {', '.join(personal.estimated)} estimated, corrected.csv holds the median beat, "
            "not the whole recording."
        )
    else:
        whole = correction(seen)
        corrected = whole.ecg
        notes += whole.notes
    once = tuple(dict.fromkeys(notes))
    found = placement, ecg.cables, personal, effect, corrected
    return Assessment(*found, once, (*ecg.misnamed,), recording.faults)


def _worn_and_right_sites(
    body: Body, placement: PlacementCheck | None, ecg: CheckedEcg
) -> tuple[Electrodes, Body]:
    """Where the nine electrodes were, and the body with them where they should have been.

    The two differ only for those that are surely misplaced. Any other may be nearer its true site
    than a guess is, so correcting it could add error. One that was not measured is taken to be in
    place. Once a swap is undone in the signals, an electrode that took another's site speaks for
    that site.
    """
    right = {name: body.electrodes[name] for name in NINE_ELECTRODES}
    worn, guessed = dict(right), set(body.guessed_sites)
    if placement:
        for name in CHEST:
            right[name] = worn[name] = placement.sites.placement.electrodes[name]
        guessed |= set(CHEST)
        for name in placement.findings:
            site, point = placement.exchanged.get(name, name), placement.electrodes[name]
            finding = placement.by_site[site]
            is_off = finding.is_surely_misplaced
            if site in CHEST:
                right[site] = right_site(placement.sites, site, finding) if is_off else point
                guessed -= {site} if finding.decided and not is_off else set()
            if (cable := ecg.undone.get(name, name)) in worn:
                worn[cable] = point if is_off else right.get(site, point)
    own = Electrodes(NINE_ELECTRODES, body.skin.closest(np.array(list(right.values())))[0])
    return (
        Electrodes(NINE_ELECTRODES, np.array(list(worn.values()))),
        replace(body, electrodes=own, guessed_sites=tuple(n for n in own.names if n in guessed)),
    )
