"""Where on a body's skin an ECG was recorded."""

from dataclasses import dataclass, replace

import numpy as np

from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.io.electrodes import MAX_SKIN_DISTANCE_MM, require_on_skin
from leadshift.geometry.torso.standard_sites import place
from leadshift.sensitivity.placement.limbs import exchanges, limb_sites
from leadshift.sensitivity.placement.offsets import find_sites
from leadshift.sensitivity.placement.verdicts import SURELY_MISPLACED, chest_findings, right_site

UNMOVED_MM = 1.0
FAR_MM = 100.0
_OFF_CHEST_MM = 350.0  # further than V4 is from V9, or V6 from V6R

type _Points = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class RecordingSites:
    """Where NINE_ELECTRODES were, and where they are wanted: (9, 3) each, on the skin.

    `shifts_mm` has those for which the two differ. `new_guesses` are the sites that the
    electrodes' own positions tell better than the body's guess did.
    """

    recorded: Floats
    wanted: Floats
    shifts_mm: dict[str, float]
    notes: tuple[str, ...]
    new_guesses: _Points

    def on(self, body: Body) -> Body:
        """The body with `new_guesses` for its own."""
        own = body.electrodes
        points = np.array([self.new_guesses.get(name, own[name]) for name in own.names])
        return replace(body, electrodes=replace(own, points=points))


def recording_sites(body: Body, given: Electrodes | None, mason_likar: bool) -> RecordingSites:
    """Put the `given` electrodes on the skin; the body's own stand in for those not measured.

    With `mason_likar`, the limb electrodes were on the trunk, and standard limb leads are wanted.
    """
    skin, own = body.skin, body.electrodes.select(NINE_ELECTRODES)
    recorded, wanted, notes = own.points.copy(), own.points.copy(), []
    measured: tuple[str, ...] = ()
    if given:
        names = [name for name in NINE_ELECTRODES if name in given.names]
        if not names:
            raise InputError(f"No electrode is named {', '.join(NINE_ELECTRODES)}. Name them so.")
        if missing := [name for name in NINE_ELECTRODES if name not in names]:
            notes.append(f"No position is given for {', '.join(missing)}: the body's own stand in.")
        notes += given.select(names).stand_in_notes()
        given = given.select(names).measured()
        if measured := given.names:
            _require_on_body(body, given)
            recorded[[NINE_ELECTRODES.index(name) for name in measured]] = given.points
    # Beyond the ends of the trunk, a limb is as good as its root.
    astray = np.linalg.norm(recorded - wanted, axis=1) > FAR_MM
    astray |= skin.distance(recorded) > MAX_SKIN_DISTANCE_MM
    if mason_likar or astray[: len(LIMBS)].any():
        sites = find_sites(skin)
        on_trunk = place(skin, "mason-likar", body=sites.body).electrodes
        were, are = (limb_sites(sites, Electrodes(LIMBS, p[:3])) for p in (recorded, wanted))
        for i, name in enumerate(LIMBS):
            root = own[name] if are[name].site == "standard" else sites.placement.electrodes[name]
            if were[name].site == "standard" and (mason_likar or astray[i]):
                recorded[i] = on_trunk[name] if mason_likar else root
            if mason_likar:
                wanted[i] = root
    require_on_skin(Electrodes(NINE_ELECTRODES, recorded), skin)
    recorded, wanted = skin.closest(recorded)[0], skin.closest(wanted)[0]
    judged = [name for name in measured if not (mason_likar and name in LIMBS)]
    worn = Electrodes(NINE_ELECTRODES, recorded).select(judged)
    kept, refined = _guessed_anew(body, worn, notes)
    for name, point in (kept | refined).items():
        wanted[NINE_ELECTRODES.index(name)] = point
    shifts = np.linalg.norm(recorded - wanted, axis=1)
    recorded[shifts <= UNMOVED_MM] = wanted[shifts <= UNMOVED_MM]
    moved = {n: float(mm) for n, mm in zip(NINE_ELECTRODES, shifts, strict=True) if mm > UNMOVED_MM}
    if far := [name for name, mm in moved.items() if mm > FAR_MM and name in CHEST]:
        notes.append(f"Over {FAR_MM:g} mm off, so little better than a guess: {', '.join(far)}.")
    return RecordingSites(recorded, wanted, moved, tuple(notes), kept | refined)


def _require_on_body(body: Body, given: Electrodes) -> None:
    """Refuse another unit or frame. Only the given are looked at, so that the hint suits them."""
    require_on_skin(given, body.skin, np.inf)
    taken = exchanges(body.electrodes, given)
    if not (chest := [name for name in given.names if taken.get(name, name) in CHEST]):
        return
    require_on_skin(given.select(chest), body.skin)
    gaps = {n: np.linalg.norm(given[n] - body.electrodes[taken.get(n, n)]) for n in chest}
    if gaps[name := max(gaps, key=gaps.__getitem__)] > _OFF_CHEST_MM:
        raise InputError(
            f"{name} lies {gaps[name]:.0f} mm from its site, and so not on the chest. Check that "
            "the electrodes and the torso share their unit, axes and origin."
        )


def _guessed_anew(body: Body, worn: Electrodes, notes: list[str]) -> tuple[_Points, _Points]:
    """For the guessed sites that electrodes lay away from: those that they keep, and the others.

    Unless an electrode is surely misplaced, it is nearer its true site than the guess is, and
    moving it would add error. The sites of the others are guessed again, from their neighbours.
    """
    own = body.electrodes
    worn = worn.renamed(exchanges(own, worn))
    suspect = [
        name
        for name in worn.names
        if name in body.guessed_sites and np.linalg.norm(worn[name] - own[name]) > UNMOVED_MM
    ]
    if not suspect:
        return {}, {}
    sites = find_sites(body.skin, landmarks=body.landmarks, sex=body.sex)
    sites = sites.with_electrodes(own.select(CHEST))
    were, are = limb_sites(sites, worn), limb_sites(sites, own)
    off = {
        name
        for name, limb in were.items()
        if limb.site == "elsewhere" == are[name].site
        or limb.probability_off(are[name].site) >= SURELY_MISPLACED
    }
    chest = {n: one for n, one in chest_findings(sites, worn).items() if n in suspect}
    moved = {n: right_site(sites, n, one) for n, one in chest.items() if one.is_surely_misplaced}
    kept = {name: worn[name] for name in suspect if name not in {*off, *moved}}
    if kept:
        notes.append(
            f"Not corrected, as they are not surely misplaced: {', '.join(kept)}. The body's sites "
            "are only estimates. If you know the sites, give them as its electrodes.file."
        )
    return kept, moved
