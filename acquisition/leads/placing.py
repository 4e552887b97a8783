"""Putting a lead system's electrodes on a body."""

from dataclasses import replace
from functools import cache

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.surfaces.skin_paths import walk
from leadshift.geometry.torso.further_sites import FURTHER_SITES, further_sites

from .system import LeadSystem, RelativeSite


def wearing(body: Body, system: LeadSystem) -> Body:
    """The body with all the system's electrodes, under the system's spelling of their names.

    Each goes where the system says; or else where the body has it; or else to the site of its name.
    """
    own, estimated = body.electrodes, list[str]()
    spelt = {name.casefold(): name for name in (*system.mentions, *system.electrodes)}
    own = own.renamed({name: spelt.get(name.casefold(), name) for name in own.names})
    known = {name.casefold(): point for name, point in zip(own.names, own.points, strict=True)}
    further = cache(lambda: further_sites(body.skin, body.electrodes, body.landmarks))

    def point_of(name: str, site: RelativeSite) -> Floats:
        origin = site.origin.casefold()
        if origin in known:
            point = known[origin]
        elif named := [one for one in FURTHER_SITES if one.casefold() == origin]:
            point = further()[named[0]]
            estimated.append(name)
        else:
            raise InputError(
                f"there is no electrode {site.origin}. Name one of {', '.join(own.names[:30])}, or "
                f"one of the sites {', '.join(n for n in FURTHER_SITES if n not in own.names)}; or "
                "give it a row with its site."
            )
        for direction, mm in site.steps:
            point = walk(body.skin, point, direction, mm)[0]
        return point

    points = dict(zip(own.names, own.points, strict=True))
    new = {n: RelativeSite(n) for n in spelt.values() if n not in points and n not in system.sites}
    for name, site in {**system.sites, **new}.items():
        try:
            points[name] = known[name.casefold()] = point_of(name, site)
        except InputError as error:
            raise InputError(f"{system.mentions.get(name, system.name)}: {error}") from None
    notes = body.notes
    if estimated:
        notes += (
            f"Placed by the torso's proportions, to within about 2 cm: {', '.join(estimated)}.",
        )
    is_on_trunk = system.sites.get("LL") == RelativeSite("LL_trunk")
    return replace(
        body,
        electrodes=Electrodes(
            (*points,), np.array([*points.values()]), not_measured=own.not_measured
        ),
        guessed_sites=tuple(dict.fromkeys([*body.guessed_sites, *estimated])),
        limbs="mason-likar" if is_on_trunk else body.limbs,
        notes=notes,
    )
