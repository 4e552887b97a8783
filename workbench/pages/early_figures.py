"""A run's slowest figures, drawn on a second core as soon as what each shows is known."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.common.worker import Worker
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.mesh import Mesh
from leadshift.sensitivity.beat_analysis import BeatAnalysis

from .beat_figures import MAP_VIEWS, activation_figure, map_drawings
from .figures.anatomy import anatomy_figure, anatomy_scenes
from .figures.fields import beat_fields
from .figures.scene import Picture, Scene, render_in_worker, render_plainly
from .figures.style import png
from .figures.views import SkinViews
from .figures.zones import zones_figure, zones_view


class EarlyFigures:
    """Make this before the solve. `images` has a function that waits for each figure's PNG."""

    def __init__(self, worker: Worker, mesh: Mesh, electrodes: Electrodes) -> None:
        self.images: dict[str, Callable[[], bytes]] = {}
        self._worker = worker
        self._views = SkinViews(mesh.skin, electrodes)
        # A user's own settings apply in both processes. Asking for the backend would load one.
        self._settings = {k: matplotlib.rcParams[k] for k in matplotlib.rcParams if k != "backend"}
        organs = partial(_organs_figure, mesh, electrodes.select(NINE_ELECTRODES))
        self.images["anatomy"] = worker.start(
            partial(_png, partial(organs, render_in_worker), self._settings),
            lambda: png(organs(render_plainly)),
        )
        worker.start(partial(_prepare, self._views))

    def start_heart(self, folder: Path, beat: dict[str, Any]) -> None:
        """Once the folder holds mesh.vtu. `beat` is the summary of the solve."""
        self._start("heart", partial(_heart_figure, folder.resolve() / "mesh.vtu", beat))

    def start_maps(self, analysis: BeatAnalysis) -> None:
        fields = beat_fields(analysis.body_map, analysis.maps)
        for name, draw in map_drawings(fields, analysis.maps, self._views).items():
            self._start(name, draw)
        self._start("zones", partial(zones_figure, fields["R_rms"], analysis.zones, self._views))

    def _start(self, name: str, draw: Callable[[], Figure]) -> None:
        self.images[name] = self._worker.start(partial(_png, draw, self._settings))


def _png(draw: Callable[[], Figure], settings: dict[Any, Any]) -> bytes:
    with matplotlib.rc_context(settings):
        return png(draw())


def _organs_figure(
    mesh: Mesh, electrodes: Electrodes, render: Callable[[Sequence[Scene]], list[Picture]]
) -> Figure:
    return anatomy_figure(render(anatomy_scenes(mesh, mesh.skin)), mesh.skin, electrodes)


def _heart_figure(file: Path, beat: dict[str, Any]) -> Figure:
    mesh, arrays = read_mesh(file)
    return activation_figure(mesh, arrays["activation_ms"].astype(float), beat)


def _prepare(views: SkinViews) -> None:
    for view in *map(views.get, MAP_VIEWS), zones_view(views):
        view.prepare()
