"""A beat's sensitivity maps, and its interactive report."""

from pathlib import Path

import pyvista as pv

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.errors import InputError
from leadshift.geometry.io.meshes import to_polydata
from leadshift.sensitivity import maps
from leadshift.workbench.storage.folders import is_run
from leadshift.workbench.storage.outputs import guard_output
from leadshift.workbench.storage.runs import Map, map_name, open_map


def sensitivity_maps(source: Map) -> pv.PolyData:
    """Map how fast each wave's potential changes as an electrode slides over the skin.

    Parameters
    ----------
    source : Run, BodyMap or path
        A run, or a measured body-surface map.

    Returns
    -------
    pyvista.PolyData
        The skin, with a point array in mV/mm for each map, as "sensitivity_R".

    Examples
    --------
    >>> ls.sensitivity_maps("out").plot(scalars="sensitivity_R")
    """
    beat = open_map(source)
    return to_polydata(beat.potentials.surface, maps.sensitivity_maps(beat).point_arrays())


def report(source: Map, output: Path | str) -> Path:
    """Write the interactive report of a measured map, or of a run again.

    Parameters
    ----------
    source : Run, BodyMap or path
        A run, or a measured body-surface map.
    output : path
        The page, ending in .html. It holds all that it needs.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> page = ls.report("out", "again.html")
    """
    from leadshift.workbench.reports.beat import write_report_page  # Matplotlib is slow to import

    page = Path(output)
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, but -o names {page}. End it in .html.")
    folder = None if isinstance(source, BodyMap) or not is_run(Path(source)) else Path(source)
    if not folder or page.resolve() != (folder / "report.html").resolve():  # that is drawn anew
        guard_output(page, source)
    beat = open_map(source)
    if beat.kind == "personal":  # which has no anatomy
        folder = None
    kind = {"generic": "Simulated", "measured": "Measured", "personal": "Personal"}[beat.kind]
    write_report_page(page, beat, f"{kind} heartbeat: {map_name(source)}", folder, notes=beat.notes)
    return page
