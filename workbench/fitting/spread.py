"""How far the fitted hearts disagree about the skin, though they agree about the leads."""

from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.common.tables import write_table
from leadshift.geometry.io.meshes import to_polydata, write_vtk
from leadshift.geometry.surface import Surface
from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.sensitivity.displacement import Move


@dataclass(frozen=True, eq=False)
class Spread:
    """`rmse_uv` is (hearts, moves). `maps` are (hearts, nodes of `skin`), in mV/mm, by name."""

    moves: tuple[Move, ...]
    rmse_uv: Floats
    skin: Surface
    maps: dict[str, Floats]


def spread_of(beats: Sequence[BodyMap]) -> Spread:
    """On the skin of the first. The maps are those of the QRS and the T wave."""
    each, skin = [BeatAnalysis(beat) for beat in beats], beats[0].potentials.surface
    samplers = [beat.potentials.surface.sampler(skin.points) for beat in beats]
    maps = {
        f"sensitivity_{wave}_rms": np.array(
            [onto @ one.maps[wave].rms for onto, one in zip(samplers, each, strict=True)]
        )
        for wave in ("R", "T")
    }
    rmse_uv = np.array([one.table.rmse_uv.ravel() for one in each])
    return Spread(tuple(row.move for row in each[0].table.rows), rmse_uv, skin, maps)


def write_spread(folder: Path, spread: Spread) -> None:
    header = [*(field.name for field in fields(Move)), "rmse_uv", "low_uv", "high_uv"]
    sizes = np.column_stack([spread.rmse_uv[0], spread.rmse_uv.min(0), spread.rmse_uv.max(0)])
    rows = [[*astuple(move), *uv] for move, uv in zip(spread.moves, sizes.round(1), strict=True)]
    write_table(folder / "spread.csv", header, rows)
    arrays = {
        f"{name}_{end}": extreme(maps, axis=0)
        for name, maps in spread.maps.items()
        for end, extreme in (("low", np.min), ("high", np.max))
    }
    write_vtk(folder / "spread.vtp", to_polydata(spread.skin, arrays))
