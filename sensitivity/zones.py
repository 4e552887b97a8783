"""Safe zones: how far each electrode may move, by itself, before a lead changes by a given RMSE.

The lead that changes most is the one that weighs the electrode most.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.tables import write_table
from leadshift.geometry.surfaces.skin_paths import BEARINGS, walk_each

from .displacement import likely_rmse_uv
from .metrics import in_window, qrst_window

REACH_MM = 200.0
RAYS_DEG = np.arange(0.0, 360.0, 15.0)  # from up, turning to the patient's left
# RMSE is nearly linear over a step of an eighth of the distance.
STOPS_MM = np.r_[0, np.geomspace(2, REACH_MM, 42)]


@dataclass(frozen=True, eq=False)
class SafeZones:
    """The RMSE over the QRST along rays from each of the `electrodes`, and a limit on it.

    `rmse_uv` is (electrodes, RAYS_DEG, STOPS_MM), and `stops_mm` has those points on the skin. Both
    are NaN beyond an open edge of the skin.
    """

    electrodes: tuple[str, ...]
    limit_uv: float
    rmse_uv: Floats
    stops_mm: Floats

    def __post_init__(self) -> None:
        if not 0 < self.limit_uv < np.inf:
            raise InputError(f"A zone cannot end at {self.limit_uv:g} µV. Give a limit over 0.")

    @cached_property
    def distances_mm(self) -> Floats:
        """(electrodes, RAYS_DEG): where the limit is first reached, or NaN if it is not."""
        after = np.argmax(self.rmse_uv >= self.limit_uv, axis=-1)  # 0 if never
        low, high = (
            np.take_along_axis(self.rmse_uv, index[..., None], -1)[..., 0]
            for index in (after - 1, after)
        )
        share = (self.limit_uv - low) / np.where(after > 0, high - low, np.nan)
        return STOPS_MM[after - 1] + share * (STOPS_MM[after] - STOPS_MM[after - 1])

    @property
    def mm(self) -> dict[str, dict[str, float]]:
        """The distances by electrode and named direction."""
        rays = np.searchsorted(RAYS_DEG, list(BEARINGS.values()))
        return {
            name: dict(zip(BEARINGS, own[rays].tolist(), strict=True))
            for name, own in zip(self.electrodes, self.distances_mm, strict=True)
        }

    def outline(self, electrode: str) -> Floats:
        """(RAYS_DEG, 3): the zone's edge on the skin. A ray that never meets it gives its end."""
        if electrode not in self.electrodes:
            raise InputError(f"{electrode} has no zone. Name one of {', '.join(self.electrodes)}.")
        row = self.electrodes.index(electrode)
        points = []
        for stops, mm in zip(self.stops_mm[row], self.distances_mm[row], strict=True):
            on_skin = ~np.isnan(stops[:, 0])
            far = REACH_MM if np.isnan(mm) else mm
            points.append([np.interp(far, STOPS_MM[on_skin], x) for x in stops[on_skin].T])
        return np.array(points)


def safe_zones(body_map: BodyMap, limit_uv: float | None = None) -> SafeZones:
    """On a personal map, the RMSE is the mean over its draws, as it is in `displace`."""
    potentials, uncertainty = body_map.potentials, body_map.uncertainty
    skin, inside = potentials.surface, in_window(potentials.times_ms, qrst_window(body_map.waves))
    system = body_map.system
    by_node = np.ascontiguousarray(potentials.values_mv.T)
    rays = [
        walk_each(skin, np.tile(site, (len(RAYS_DEG), 1)), RAYS_DEG.tolist(), STOPS_MM)
        for site in body_map.electrodes.select(system.electrodes).points
    ]
    rmse_uv = np.full(np.shape(rays)[:-1], np.nan)
    for own, stops in zip(rmse_uv, rays, strict=True):
        on_skin = ~np.isnan(stops[..., 0])
        sampler = skin.sampler(stops[on_skin])  # its first row is the electrode's own site
        signals = (sampler @ by_node).T
        change = signals - signals[:, :1]
        if uncertainty:
            patterns = sampler @ uncertainty.patterns
            own[on_skin] = likely_rmse_uv(uncertainty, change, patterns - patterns[0], inside)[:, 0]
        else:
            own[on_skin] = 1000 * np.sqrt(np.mean(change[inside] ** 2, axis=0))
    rmse_uv *= np.abs(system.weights()).max(axis=0)[:, None, None]
    limit_uv = body_map.zone_uv if limit_uv is None else limit_uv
    return SafeZones(system.electrodes, limit_uv, rmse_uv, np.array(rays))


def write_zones(path: Path, zones: SafeZones) -> None:
    rows = (
        [name, direction, round(mm, 2)]
        for name, own in zones.mm.items()
        for direction, mm in own.items()
    )
    write_table(path, ["electrode", "direction", "mm"], rows)
