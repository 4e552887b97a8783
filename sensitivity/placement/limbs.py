"""Whether limb electrodes are on the limbs or at Mason-Likar sites, and which are exchanged."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from scipy.special import softmax

from leadshift.geometry.electrodes import CHEST, LIMBS, Electrodes
from leadshift.geometry.torso.standard_sites import place

from .offsets import Sites

FOUR_LIMBS = (*LIMBS, "RL")
LIMB_SITES = ("standard", "mason-likar", "elsewhere")

_SPREAD_MM = 35.0  # of limb electrodes about their site, along each axis
_ELSEWHERE_MM = 110.0
_TOO_CLOSE_MM = 80.0  # a torso that ends above the hips has both leg sites at its lower edge
_CLEAR_GAIN_MM = 25.0  # what an exchange must bring each electrode nearer by, as a root mean square
_OFF_CHEST_MM = 110.0
_BESIDE_MM = 45.0  # seen from above, a chest electrode further than this from a site is not at it


@dataclass(frozen=True)
class LimbSite:
    """`shares` are the probabilities of LIMB_SITES. `by_arms`: the torso is too short to tell."""

    shares: tuple[float, ...]
    by_arms: bool = False

    @property
    def site(self) -> str:
        return LIMB_SITES[int(np.argmax(self.shares))]

    def probability_off(self, site: str) -> float:
        return 1 - self.shares[LIMB_SITES.index(site)]


def limb_sites(sites: Sites, electrodes: Electrodes) -> dict[str, LimbSite]:
    """Where each limb electrode is. Anywhere along its limb counts as standard."""
    body = sites.body
    kinds = [place(sites.skin, kind, body=body).electrodes for kind in ("standard", "mason-likar")]
    found: dict[str, LimbSite] = {}
    for name in (name for name in FOUR_LIMBS if name in electrodes.names):
        point, root, trunk = (body.frame.to_body(e[name]) for e in (electrodes, *kinds))
        outward = point[0] * np.sign(root[0])
        is_arm = name.endswith("A")
        beyond = outward > 1.3 * body.half_breadth if is_arm else point[2] < root[2] and outward > 0
        gaps = np.r_[np.linalg.norm(point - [root, trunk], axis=1), _ELSEWHERE_MM]
        if beyond and gaps[0] < gaps[1] + _ELSEWHERE_MM:
            gaps[0] = 0
        shares = softmax(-((gaps / _SPREAD_MM) ** 2) / 2)
        unclear = not is_arm and np.linalg.norm(root - trunk) < _TOO_CLOSE_MM
        unclear &= gaps[1] < _ELSEWHERE_MM
        arms = [found[arm].shares[:2] for arm in ("RA", "LA") if arm in found]
        if unclear and arms:
            shares[:2] = shares[:2].sum() * np.sum(arms, axis=0) / max(np.sum(arms), 1e-300)
        found[name] = LimbSite(tuple(shares.tolist()), bool(unclear and arms))
    return found


def exchanges(homes: Electrodes, electrodes: Electrodes) -> dict[str, str]:
    """For each electrode that has changed places with others, the site that it lies at."""
    chest = [name for name in CHEST if name in electrodes.names]
    limbs = [name for name in FOUR_LIMBS if name in electrodes.names and name in homes.names]
    # A wrist may hang beside the chest or the thigh, so the two groups are matched apart.
    gaps = cdist(electrodes.points, homes.select(CHEST).points).min(axis=1)
    gap = dict(zip(electrodes.names, gaps, strict=True))
    on_chest, on_limbs = list(chest), list(limbs)
    strays = [name for name in chest if gap[name] > _OFF_CHEST_MM]
    guests = [name for name in limbs if gap[name] < _OFF_CHEST_MM / 2]
    for stray, guest in zip(strays, guests, strict=False):
        on_chest[chest.index(stray)], on_limbs[limbs.index(guest)] = guest, stray
    found: dict[str, str] = {}
    for names, roles in ((on_chest, chest), (on_limbs, limbs)):
        sites = _matched(electrodes.select(names), homes.select(roles))
        found |= {name: site for name, site in sites.items() if name != site}
    # An exchange between the groups stands only if both of its halves do.
    return found if set(found) == set(found.values()) else {}


def _matched(electrodes: Electrodes, homes: Electrodes) -> dict[str, str]:
    """Each electrode's site; the two lists are in step. One that is at no site is left out.

    Squared distances make the match blind to a shift that all share. But they would also let one
    stray push each of its neighbours on by a site, so each must lie at the site that it takes.
    """
    if not electrodes.names:
        return {}
    offsets = electrodes.points[:, None] - homes.points
    squares = np.sum(offsets**2, axis=2)
    rows, columns = linear_sum_assignment(squares - _CLEAR_GAIN_MM**2 * np.eye(len(squares)))
    stays = rows == columns
    is_chest = np.isin(homes.names, CHEST)
    at_home = stays & is_chest & (np.linalg.norm(offsets[rows, rows, :2], axis=1) < _BESIDE_MM)
    if at_home.any():
        offsets = offsets - np.median(offsets[rows, rows][at_home], axis=0)
    gaps = np.linalg.norm(offsets, axis=2)
    is_beside = is_chest & (np.linalg.norm(offsets[rows, columns, :2], axis=1) > _BESIDE_MM)
    if np.all(stays | ((gaps[rows, columns] < gaps[rows, rows]) & ~is_beside)):
        return {electrodes.names[i]: homes.names[j] for i, j in zip(rows, columns, strict=True)}
    kept = np.delete(rows, np.where(stays, -1, squares.min(axis=1)).argmax())
    return _matched(*(one.select([one.names[i] for i in kept]) for one in (electrodes, homes)))
