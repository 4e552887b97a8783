"""The figures of one beat by name, for its report and for the plotting calls."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from leadshift.acquisition.body_map import BASES, BodyMap
from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.acquisition.io.ecgs import read_recording
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.mesh import Mesh
from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.sensitivity.maps import SensitivityMaps
from leadshift.sensitivity.personal.unrecorded import unrecorded_leads
from leadshift.workbench.storage.folders import read_summary

from .figures import anatomy, ecg
from .figures.displacement import displacement_figure
from .figures.fields import beat_fields
from .figures.fit import fit_figure
from .figures.personal import next_sites_figure, unrecorded_figure
from .figures.scene import Picture, render
from .figures.skin import SIDES, SkinField, skin_figure
from .figures.style import FREE, Drawings, Limits
from .figures.views import SkinViews, ViewName
from .figures.zones import zones_figure

MAP_VIEWS: tuple[ViewName, ...] = *SIDES, "unrolled"


@dataclass(frozen=True, eq=False)
class RunAnatomy:
    """What a run folder holds beyond the beat on the skin."""

    summary: Mapping[str, Any]
    mesh: Mesh
    activation_ms: Floats

    @classmethod
    def read(cls, folder: Path) -> "RunAnatomy":
        summary, (mesh, arrays) = read_summary(folder), read_mesh(folder / "mesh.vtu")
        if "activation_ms" not in arrays:
            raise InputError(f"{folder / 'mesh.vtu'} has no activation times. Run it again.")
        return cls(summary, mesh, np.asarray(arrays["activation_ms"], dtype=float))


def beat_drawings(analysis: BeatAnalysis) -> Drawings:
    """Those that need only the beat on the skin."""
    body_map = analysis.body_map
    views = SkinViews(body_map.potentials.surface, body_map.electrodes)
    fields = beat_fields(body_map, analysis.maps)

    def roses(limits: Limits = FREE) -> Figure:
        return displacement_figure(analysis.table, limits)

    def outlines(limits: Limits = FREE) -> Figure:
        return zones_figure(fields["R_rms"], analysis.zones, views, limits)

    drawings: Drawings = {
        "ecg": partial(beat_paper, body_map),
        "waves": partial(ecg.waves_figure, body_map.standard.ecg, body_map.waves),
        **map_drawings(fields, analysis.maps, views),
        "zones": outlines,
        "displacement": roses,
    }
    if body_map.uncertainty:
        drawings["guess"] = partial(_on_skin, [fields["guess"]], views)
        drawings["next-sites"] = partial(next_sites_figure, body_map)
        if (extra := unrecorded_leads(body_map.potentials.surface, body_map.electrodes)).names:
            drawings["unrecorded"] = partial(unrecorded_figure, body_map, extra)
    return drawings


def beat_paper(body_map: BodyMap) -> Figure:
    label = BASES[body_map.kind]
    if body_map.uncertainty:
        label = "Estimated for the map's own sites: not a recording"
    return ecg.paper_figure(body_map.ecg, body_map.waves, labels=[label])


def map_drawings(
    fields: Mapping[str, SkinField], maps: SensitivityMaps, views: SkinViews
) -> Drawings:
    """These hold no potentials, so they are light enough to send to another process."""
    return {
        "potential": partial(_on_skin, [fields["potential_R"]], views),
        "sensitivity": partial(_on_skin, [fields[wave] for wave in maps.by_wave], views),
    }


def anatomy_drawings(
    body_map: BodyMap,
    read: Callable[[], RunAnatomy],
    pictures: Callable[[], Sequence[Picture]] | None = None,
) -> Drawings:
    """Those of a run's mesh. `pictures` waits for `anatomy_scenes`, if they are being rendered."""
    skin, electrodes = body_map.potentials.surface, body_map.electrodes.select(NINE_ELECTRODES)

    def heart(limits: Limits = FREE) -> Figure:
        run = read()
        return activation_figure(run.mesh, run.activation_ms, run.summary, limits)

    def organs() -> Figure:
        seen = pictures() if pictures else render(anatomy.anatomy_scenes(read().mesh, skin))
        return anatomy.anatomy_figure(seen, skin, electrodes)

    return {"heart": heart, "anatomy": organs}


def fit_drawings(body_map: BodyMap, folder: Path) -> Drawings:
    """The fit over the recording, if `fit` wrote this run."""
    if not (fit := read_summary(folder).get("fit")):
        return {}
    return {"fit": lambda: fit_figure(read_recording(folder / "recorded.csv").ecg, body_map, fit)}


def activation_figure(
    mesh: Mesh, activation_ms: Floats, summary: Mapping[str, Any], limits: Limits = FREE
) -> Figure:
    """The heart, cut along the axes that the run's summary gives."""
    heart, keys = summary.get("heart"), ("base_mm", "long_axis", "lateral_axis")
    frame = np.array([heart[key] for key in keys], dtype=float) if heart else None
    return anatomy.heart_figure(anatomy.cut_heart(mesh, activation_ms, frame), limits)


def _on_skin(fields: Sequence[SkinField], views: SkinViews, limits: Limits = FREE) -> Figure:
    return skin_figure(fields, MAP_VIEWS, 1, limits, views)
