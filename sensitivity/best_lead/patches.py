"""A rigid patch of electrodes, and the amplitude of each wave that it records at any position."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.leads.sums import NAME, Lead
from leadshift.acquisition.leads.system import LeadSystem
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.common.tables import read_table
from leadshift.common.words import count_of
from leadshift.geometry.io.electrodes import length_scales
from leadshift.geometry.surface import Surface

from .leads import wave_on_skin

MOST_ELECTRODES, LEAST_APART_MM, MOST_APART_MM = 16, 5.0, 400.0
WAVES = {"P": "P", "QRS": "R", "T": "T"}  # each with its name among the sensitivity maps
_VALUES_AT_ONCE = 4_000_000


@dataclass(frozen=True, eq=False)
class Patch:
    """`uv` (k, 2) are its electrodes in mm from its middle: to the right and up, from outside."""

    names: tuple[str, ...]
    uv: Floats
    leads: Mapping[str, Lead]

    @property
    def weights(self) -> Floats:
        """(leads, electrodes)."""
        return LeadSystem("patch", self.leads).weights(self.names)


def read_patch(path: Path, system: LeadSystem | None = None) -> Patch:
    """From a table of name, u and v. Without a system, every pair of electrodes is a lead."""
    table = read_table(path, expect=("name", "u", "v"))
    names = tuple(table.texts("name"))
    if not 2 <= len(names) <= MOST_ELECTRODES:
        raise InputError(
            f"{path} has {count_of(len(names), 'electrode')}. Give 2 to {MOST_ELECTRODES}."
        )
    uv = np.column_stack([table.numbers("u"), table.numbers("v")]) * length_scales(
        table, "uv", "mm"
    )
    for row, name in enumerate(names):
        apart = np.linalg.norm(uv[:row] - uv[row], axis=1)
        if not NAME.fullmatch(name):
            fault = f"{name[:40]!r} cannot name an electrode. Use letters, then any digits."
        elif name.casefold() in map(str.casefold, names[:row]):
            fault = f"the electrode {name} is given twice. Keep one."
        elif (odd := (apart < LEAST_APART_MM) | (apart > MOST_APART_MM)).any():
            fault = (
                f"{name} lies {apart[odd][0]:.3g} mm from {names[odd.argmax()]}. Give u and v in "
                f"mm, with the electrodes {LEAST_APART_MM:g} to {MOST_APART_MM:g} mm apart."
            )
        else:
            continue
        raise table.error(row, fault)
    pairs = {f"{a}-{b}": {a: 1.0, b: -1.0} for a, b in combinations(names, 2)}
    leads = _own_leads(system, names) if system else pairs
    return Patch(names, uv - (uv.min(axis=0) + uv.max(axis=0)) / 2, leads)


def _own_leads(system: LeadSystem, names: tuple[str, ...]) -> dict[str, Lead]:
    spelt = {name.casefold(): name for name in names}
    if foreign := [name for name in system.electrodes if name.casefold() not in spelt]:
        raise InputError(
            f"{system.mentions[foreign[0]]}: the patch has no electrode {foreign[0]}. Make each "
            f"lead of {', '.join(names)} alone, with weights that add up to zero."
        )
    return {
        name: {spelt[electrode.casefold()]: weight for electrode, weight in lead.items()}
        for name, lead in system.leads.items()
    }


class WavesOnSkin:
    """The P, QRS and T of one map, as far as it has them, ready to be read by a patch."""

    def __init__(self, body_map: BodyMap) -> None:
        self.skin: Surface = body_map.potentials.surface
        self._uv = {
            wave: np.ascontiguousarray(1000 * wave_on_skin(body_map, own).values_mv.T, np.float32)
            for wave, own in WAVES.items()
            if wave != "P" or body_map.waves.p is not None
        }
        self.names = tuple(self._uv)

    def sizes_uv(self, patch: Patch, points: Floats, most_frames: int | None = None) -> Floats:
        """(..., waves, leads) from peak to peak, for its electrodes at (..., k, 3) points.

        They are NaN where any point is. With `most_frames`, each wave is thinned to about so many.
        """
        places, weights = points.reshape(-1, *points.shape[-2:]), patch.weights.astype(np.float32)
        sizes = np.full((len(places), len(self.names), len(weights)), np.nan, np.float32)
        known = np.flatnonzero(np.isfinite(places).all(axis=(1, 2)))
        waves = [
            np.ascontiguousarray(uv[:, :: max(1, uv.shape[1] // (most_frames or uv.shape[1]))])
            for uv in self._uv.values()
        ]
        values = len(known) * max(weights.shape) * max(uv.shape[1] for uv in waves)
        for rows in np.array_split(known, 1 + values // _VALUES_AT_ONCE) if len(known) else ():
            sampler = self.skin.sampler(places[rows]).astype(np.float32)
            for wave, uv in enumerate(waves):
                leads = weights @ (sampler @ uv).reshape(len(rows), len(patch.names), -1)
                sizes[rows, wave] = np.ptp(leads, axis=-1)
        return sizes.reshape(*points.shape[:-2], *sizes.shape[1:])
