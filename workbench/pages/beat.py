"""The report of one beat of any kind: its figures, and the page that holds them."""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from leadshift.acquisition.body_map import BASES, caveats_of
from leadshift.common.text import read_text
from leadshift.common.worker import Worker
from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.sensitivity.personal.next_sites import next_sites
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.storage.provenance import input_name

from . import beat_sections as sections
from . import next_recording
from .beat_figures import RunAnatomy, anatomy_drawings, beat_drawings, fit_drawings
from .blocks import Image, ReportSection, folded, marked, write_page
from .explorer import explorer_data
from .figures.anatomy import anatomy_scenes
from .figures.scene import Picture, Scene, start_rendering
from .figures.style import png, save_png
from .fit import fit_section


def write_report(
    folder: Path, analysis: BeatAnalysis, begun: Mapping[str, Callable[[], bytes]] | None = None
) -> None:
    """Add figures/*.png and report.html to a folder with summary.json, config.toml and mesh.vtu."""
    page = folder / "report.html"
    title = "Fitted heartbeat" if analysis.body_map.kind == "fitted" else "Simulated heartbeat"
    write_report_page(page, analysis, title, folder, folder / "figures", begun=begun, map_word=".")


def write_report_page(
    path: Path,
    analysis: BeatAnalysis,
    title: str,
    run_folder: Path | None = None,
    figure_folder: Path | None = None,
    notes: Sequence[str] = (),
    subtitle: str = "What moving an electrode does to this body's ECG",
    scenes: Sequence[Scene] = (),
    leading: Callable[[Sequence[Picture]], Sequence[ReportSection]] = lambda _: (),
    begun: Mapping[str, Callable[[], bytes]] | None = None,
    map_word: str = "MAP",
) -> None:
    """Write the page alone, and the figures too if they are given a folder.

    A measured or personal map has no `run_folder`, and so its page has no anatomy. `leading` gives
    the sections that come before the live maps, from the pictures of the caller's `scenes`: one
    renderer serves both. `begun` are the images of `EarlyFigures`, which include the anatomy's.
    `map_word` is what a command would call this map.
    """
    body_map, begun = analysis.body_map, begun or {}
    images = {}
    # The renderer is another process, so the rest is done while it starts and while it works.
    with Worker() as worker:
        run = None
        if run_folder and not begun:
            worker.preload("pyvista.plotting")
            run = RunAnatomy.read(run_folder)
        organs = anatomy_scenes(run.mesh, body_map.potentials.surface) if run else []
        pictures = start_rendering(worker, [*scenes, *organs])
        maps, table, zones = analysis.maps, analysis.table, analysis.zones
        explorer = explorer_data(body_map, maps, zones)
        drawings = beat_drawings(analysis)
        if run:
            drawings |= anatomy_drawings(body_map, lambda: run, lambda: pictures()[len(scenes) :])
        if run_folder:
            drawings |= fit_drawings(body_map, run_folder)
        for name, draw in drawings.items():
            if name not in begun:
                images[name] = png(draw())
        first = leading(pictures()[: len(scenes)])
    images |= {name: image() for name, image in begun.items()}
    if figure_folder:
        for name, image in images.items():
            save_png(image, figure_folder / f"{name}.png")

    summary = read_summary(run_folder) if run_folder else {}
    if "fit" in images:
        caption = "The recording's median beat, and the fitted heart's simulated one."
        first = [fit_section(summary["fit"], Image(images["fit"], caption, is_paper=True)), *first]
    basis = BASES[body_map.kind]
    first = first or marked([sections.in_brief(analysis, summary)], basis)
    shown = [sections.ecg(body_map, summary, images), sections.maps(body_map, maps, images)]
    more = [sections.safe_zones(zones, images), sections.displacement(body_map, table, images)]
    if body_map.uncertainty:
        more.append(sections.estimate(images))
        more.append(next_recording.section(next_sites(body_map), images["next-sites"]))
    if run_folder:
        config = _without_folders(read_text(run_folder / "config.toml"))
        more += [sections.anatomy(summary, images), sections.method(summary, config)]
    write_page(
        path,
        title,
        [*first, *marked([*shown, *folded(more)], basis)],
        subtitle=subtitle,
        notes=list(
            dict.fromkeys(
                [
                    *caveats_of(body_map.kind),
                    *summary.get("notes", ()),
                    *notes,
                ]
            )
        ),
        template="report.html",
        explorer=explorer,
        explorer_after=sum(not section.folded for section in first),
        basis=basis,
        map_word=shlex.quote(map_word),
    )


def _without_folders(config: str) -> str:
    """A page is passed on, and the folders above a file may name a patient."""
    return re.sub(r'"(/[^"\n]*)"', lambda path: f'"{input_name(Path(path[1]))}"', config)
