"""Bipolar leads on one body: each wave's amplitude, with and without electrode slip."""

from collections.abc import Mapping

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import STANDARD
from leadshift.acquisition.leads.sums import Lead
from leadshift.acquisition.leads.tables import shipped_system
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_paths import skin_directions
from leadshift.geometry.torso.correspondence import Torso
from leadshift.geometry.torso.further_sites import further_sites
from leadshift.sensitivity.maps import wave_timings

KNOWN_LEADS = {**STANDARD.leads, **shipped_system("bipolar-chest").leads}
_SLIP_ANGLES = np.linspace(0, 2 * np.pi, 12, endpoint=False)


def known_sites(torso: Torso) -> Electrodes:
    """The electrodes of KNOWN_LEADS: the torso's own V1-V6, and the rest by its proportions."""
    chest = Electrodes(CHEST, torso.anchors)
    sites = further_sites(torso.skin, chest, body=torso.body)
    limbs = sites.select([f"{limb}_trunk" for limb in LIMBS]).points
    others = sites.select(shipped_system("bipolar-chest").electrodes[1:])  # the first is V5
    return Electrodes(
        (*LIMBS, *CHEST, *others.names), np.vstack([limbs, chest.points, others.points])
    )


def wave_on_skin(body_map: BodyMap, wave: str) -> SurfacePotentials:
    """One wave's frames, against the level at its onset (after P: at QRS onset). ST has one."""
    potentials, timings = body_map.potentials, wave_timings(body_map.waves)
    if wave not in timings:
        raise InputError(f"This beat has no {wave} wave. Choose one of {', '.join(timings)}.")
    instant, (start, end) = timings[wave]
    baseline = potentials.at_time(start if wave == "P" else body_map.waves.qrs_onset)
    inside = (potentials.times_ms >= start) & (potentials.times_ms <= end)
    if wave == "ST" or not inside.any():
        times, values = np.array([instant]), potentials.at_time(instant)[None]
    else:
        times, values = potentials.times_ms[inside], potentials.values_mv[inside]
    return SurfacePotentials(potentials.surface, times, values - baseline)


def lead_sizes(
    wave: SurfacePotentials, sites: Electrodes, leads: Mapping[str, Lead], slip_mm: float
) -> dict[str, tuple[float, float]]:
    """Each lead's largest deflection in µV, of either sign, and the least that slipping leaves.

    The second is NaN for a lead of more than two electrodes.
    """
    around = slipped(wave.surface, sites.points, slip_mm)
    signals = wave.at_points(around.reshape(-1, 3)).T.reshape(*around.shape[:2], -1)
    at = dict(zip(sites.names, 1000 * signals, strict=True))  # each (places, times)
    sizes = {}
    for name, lead in leads.items():
        size, least = np.abs(sum(w * at[site][0] for site, w in lead.items())).max(), np.nan
        if len(lead) == 2:
            first, second = (at[site] for site in lead)
            least = np.abs(first[:, None] - second).max(axis=2).min()
        sizes[name] = float(size), float(least)
    return sizes


def slipped(skin: Surface, points: Floats, slip_mm: float) -> Floats:
    """(k, 13, 3): each of (k, 3) skin points, then twelve around it, in its tangent plane."""
    normals = skin.sampler(points) @ skin.node_normals
    up, left = skin_directions(normals / np.linalg.norm(normals, axis=1, keepdims=True))
    ring = [points + slip_mm * (np.cos(a) * up + np.sin(a) * left) for a in _SLIP_ANGLES]
    return np.stack([points, *ring], axis=1)
