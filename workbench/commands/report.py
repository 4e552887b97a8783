"""A beat's sensitivity maps, its safe zones, and its interactive report."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from leadshift.common.errors import InputError
from leadshift.workbench import options
from leadshift.workbench.calls import Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output

if TYPE_CHECKING:
    import pyvista as pv

    from leadshift.sensitivity.zones import SafeZones


@call
def sensitivity_maps(source: options.MapSource) -> "pv.PolyData":
    """Map how fast each wave's potential changes as an electrode slides over the skin.

    Returns
    -------
    pyvista.PolyData
        The skin, with a point array in mV/mm for each map, as "sensitivity_R".

    Examples
    --------
    >>> ls.sensitivity_maps("out").plot(scalars="sensitivity_R")
    """
    from leadshift.geometry.io.meshes import to_polydata
    from leadshift.sensitivity import maps
    from leadshift.workbench.storage.runs import open_map

    beat = open_map(source)
    return to_polydata(beat.potentials.surface, maps.sensitivity_maps(beat).point_arrays())


@call
def safe_zones(
    source: options.MapSource,
    limit_uv: Annotated[
        float | None, Option("The RMSE at which a zone ends; by default the map's own, or 50.")
    ] = None,
) -> "SafeZones":
    """Find how far each electrode may move, by itself, before a lead changes by an RMSE.

    Returns
    -------
    result
        `mm["V2"]["up"]`, which is NaN if the limit is not reached within 200 mm; `outline("V2")`,
        the zone's edge as points on the skin; `limit_uv`.

    Examples
    --------
    >>> up_mm = ls.safe_zones("out", limit_uv=30).mm["V2"]["up"]
    """
    from leadshift.sensitivity import zones
    from leadshift.workbench.storage.runs import open_map

    return zones.safe_zones(open_map(source), limit_uv)


@call
def report(
    source: options.MapSource,
    output: Annotated[
        Path | str, output_option("The page, ending in .html. It holds all that it needs.", "FILE")
    ],
    *,
    leads: options.Leads = None,
) -> Path:
    """Write the interactive report of a measured map, or of a run again.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> page = ls.report("out", "again.html")
    """
    from leadshift.acquisition.body_map import BodyMap
    from leadshift.sensitivity.beat_analysis import BeatAnalysis
    from leadshift.workbench.pages.beat import write_report_page
    from leadshift.workbench.storage.folders import is_run
    from leadshift.workbench.storage.runs import map_name, open_map

    page = Path(output)
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, but -o names {page}. End it in .html.")
    folder = None if isinstance(source, BodyMap) or not is_run(Path(source)) else Path(source)
    if not folder or page.resolve() != (folder / "report.html").resolve():  # that is drawn anew
        guard_output(page, source, leads)
    beat = open_map(source, leads=leads)
    if beat.kind == "personal":  # which has no anatomy
        folder = None
    kind = "Simulated" if beat.kind == "generic" else beat.kind.capitalize()
    title = f"{kind} heartbeat: {map_name(source)}"
    write_report_page(
        page, BeatAnalysis(beat), title, folder, notes=beat.notes, map_word=map_name(source)
    )
    return page


def to_json(page: Path) -> dict[str, Path]:
    return {"report": page}
