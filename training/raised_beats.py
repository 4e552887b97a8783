"""Beats with V1 and V2 moved up the chest, from runs, sweeps and measured maps."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from leadshift.acquisition.cables.features import WAVE_SLICES, BeatShape, beat_shape, frontal, rms
from leadshift.acquisition.ecg import twelve_leads
from leadshift.common.arrays import Floats
from leadshift.sensitivity.displacement import Move, move_electrodes
from leadshift.sensitivity.misplacements import INTERCOSTAL_MM
from leadshift.workbench.storage.folders import is_sweep
from leadshift.workbench.storage.runs import open_map
from leadshift.workbench.sweeps.finished import open_sweep

SPACES = (0, 1, 2)

_V1_V2 = slice(6, 8)  # in TWELVE_LEADS
_RIDGE = 0.05  # as a share of one lead's power: what a simulated beat barely shows is left alone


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


def raising_maps(before: Sequence[BeatShape], after: Sequence[BeatShape]) -> Floats:
    """(beats, waves, 8, 2): matrices that predict how raising V1 and V2 changes those two leads.

    `before` and `after` are the same beats, with the electrodes in place and raised. A matrix takes
    the frontal vector and V1-V6 before. One beat has too few slices to determine it, so it is the
    fit to all beats, plus a ridge fit to this beat's residual.
    """
    leads = _eight_columns(np.array([shape.slices for shape in before]))
    changes = np.array([b.slices - a.slices for a, b in zip(before, after, strict=True)])
    maps = []
    for wave in WAVE_SLICES.values():
        size = rms(leads[:, wave], (1, 2))
        x, y = leads[:, wave] / size, changes[:, wave, _V1_V2] / size
        common = _ridge(x.reshape(-1, 8), y.reshape(-1, 2))
        maps.append(common + _ridge(x, y - x @ common))
    return np.stack(maps, axis=1)


def raised(shape: BeatShape, raising_map: Floats) -> BeatShape:
    """The beat as it would be with V1 and V2 raised, according to one of the `raising_maps`."""
    slices = shape.slices.copy()
    for wave, matrix in zip(WAVE_SLICES.values(), raising_map, strict=True):
        slices[wave, _V1_V2] += _eight_columns(shape.slices[wave]) @ matrix
    return replace(shape, slices=slices)


def _eight_columns(slices: Floats) -> Floats:
    return np.concatenate([frontal(slices), slices[..., 6:]], axis=-1)


def _ridge(x: Floats, y: Floats) -> Floats:
    transposed = np.swapaxes(x, -1, -2)
    return np.linalg.solve(transposed @ x + _RIDGE * x.shape[-2] * np.eye(8), transposed @ y)
