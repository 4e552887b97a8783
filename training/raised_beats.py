"""Beats with V1 and V2 moved up the chest, from runs, sweeps and measured maps."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from leadshift.acquisition.cables.features import BeatShape, beat_shape
from leadshift.acquisition.cables.high_v1_v2 import raising_maps
from leadshift.acquisition.ecg import twelve_leads
from leadshift.common.arrays import Floats
from leadshift.sensitivity.displacement import Move, move_electrodes
from leadshift.sensitivity.misplacements import INTERCOSTAL_MM
from leadshift.workbench.storage.runs import open_map
from leadshift.workbench.sweeps.finished import is_sweep, open_sweep

SPACES = (0, 1, 2)


def runs_in(folders: Sequence[Path]) -> list[Path]:
    """The finished cases of each sweep; any other folder stands for itself."""
    runs = []
    for folder in folders:
        runs += [case.folder for case in open_sweep(folder)] if is_sweep(folder) else [folder]
    return runs


def raised_beats(path: Path, spaces: Sequence[float] = SPACES) -> list[BeatShape]:
    """The beat with V1 and V2 so many intercostal spaces up, or down if negative."""
    body = open_map(path)
    shapes = []
    for count in spaces:
        way = "up" if count > 0 else "down"
        moves = [Move(name, way, abs(count) * INTERCOSTAL_MM) for name in ("V1", "V2") if count]
        electrodes = move_electrodes(body.potentials.surface, body.electrodes, moves)
        shapes.append(beat_shape(twelve_leads(body.potentials, electrodes), body.waves))
    return shapes


def maps_of(bodies: Sequence[Sequence[BeatShape]]) -> Floats:
    """The `raising_maps` of each body's `raised_beats`: all for one space, then all for two."""
    level, *higher = zip(*bodies, strict=True)
    return np.concatenate([raising_maps(level, after) for after in higher])
