"""The mean and spread of several cases' sensitivity maps, on the first case's torso."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyvista as pv

from leadshift.common.arrays import Floats
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.correspondence import anchored_torso, carry

from .centiles import CENTILES, centiles

WAVES = ("P", "R", "T")
MAPS = tuple(f"{wave}{kind}" for kind in ("", "_rms") for wave in (*WAVES, "ST"))
_SAME_SKIN_MM = 1.0  # as between two meshings of one torso


@dataclass(frozen=True, eq=False)
class StackedMaps:
    """`values` are by map, as "R" or "R_rms": (cases, nodes) in mV/mm, NaN if a case lacks it."""

    skin: Surface
    electrodes: Electrodes
    values: dict[str, Floats]

    @cached_property
    def statistics(self) -> dict[str, dict[str, Floats]]:
        """By map, its "mean", "sd" and centiles (nodes,) over the two or more cases with it."""
        found = {}
        for name, values in self.values.items():
            if len(own := values[~np.isnan(values[:, 0])]) > 1:
                found[name] = {"mean": own.mean(axis=0), "sd": own.std(axis=0, ddof=1)}
                found[name] |= zip(CENTILES, centiles(own), strict=True)
        return found


def stacked_maps(folders: Sequence[Path]) -> StackedMaps:
    """Carry the runs' sensitivity maps to the first one's skin."""
    first, electrodes = _read(folders[0])[0], read_electrodes(folders[0] / "electrodes.csv")
    reference = None
    values: dict[str, Floats] = {}
    for index, folder in enumerate(folders):
        skin, maps = _read(folder)
        points = first.points
        if np.median(skin.distance(points)) > _SAME_SKIN_MM:
            reference = reference or anchored_torso(first, electrodes)
            own = anchored_torso(skin, read_electrodes(folder / "electrodes.csv"))
            points = carry(points, reference, own)
        sampler = skin.sampler(points)
        for name, sizes in maps.items():
            if name not in values:
                values[name] = np.full((len(folders), len(points)), np.nan)
            values[name][index] = sampler @ sizes
    return StackedMaps(first, electrodes, {name: values[name] for name in MAPS if name in values})


def _read(folder: Path) -> tuple[Surface, dict[str, Floats]]:
    skin = pv.read(folder / "skin.vtp")
    names = {wave: f"sensitivity_{wave}" for wave in MAPS}
    maps = {wave: np.asarray(skin[name]) for wave, name in names.items() if name in skin.point_data}
    return Surface(np.asarray(skin.points, dtype=float), np.asarray(skin.regular_faces)), maps
