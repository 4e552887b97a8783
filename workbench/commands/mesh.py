"""Meshing a body without simulating it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from leadshift.common.messages import say, warn
from leadshift.workbench import options
from leadshift.workbench.calls import call
from leadshift.workbench.options import output_option
from leadshift.workbench.pages.blocks import ReportSection, ReportTable

to_json = dict


@call
def mesh(
    config: options.ConfigName,
    output: Annotated[
        Path | str, output_option("A .vtu, .msh or .xdmf file, in mm and LPS.", "FILE")
    ],
    settings: options.Settings = None,
) -> dict[str, Any]:
    """Write a config's labelled mesh, without simulating.

    Returns
    -------
    dict
        `file`, `cells`, `nodes`, `volumes_ml` by region, `quality` and `notes`.

    Examples
    --------
    >>> cells = ls.mesh("quick", "body.vtu")["cells"]
    """
    from leadshift.geometry.io.meshes import mesh_writer
    from leadshift.geometry.meshing.posture import pose
    from leadshift.geometry.organs.ventricles import find_ventricles
    from leadshift.workbench.config.idle import refuse_idle, unsimulated_notes
    from leadshift.workbench.config.load import changed_keys
    from leadshift.workbench.simulation.body import kept_body, kept_mesh, mesh_summary, parts_of
    from leadshift.workbench.simulation.problem import motion_of
    from leadshift.workbench.storage.configs import guarded_config

    write = mesh_writer(Path(output))
    resolved = guarded_config(config, settings, output)
    body = kept_body(resolved)
    keys = changed_keys(config, settings)
    refuse_idle(resolved, keys, parts_of(body))
    notes = *body.notes, *unsimulated_notes(keys, "mesh", ("anatomy", "mesh", "tissue"))
    say("Meshing")
    labelled = kept_mesh(resolved, body)
    if not (motion := motion_of(resolved)).is_still:
        ventricles = find_ventricles(labelled, resolved.anatomy.dextrocardia)
        labelled = pose(labelled, ventricles, motion).mesh
    write(labelled)
    warn(*notes)
    return {"file": Path(output), "notes": notes} | mesh_summary(labelled)


def sections(mesh: Mapping[str, Any]) -> list[ReportSection]:
    volumes = [(name, f"{ml:.2f}") for name, ml in mesh["volumes_ml"].items()]
    quality = mesh["quality"]
    size = (
        f"{mesh['cells']:,} cells, of quality {quality['min']:.2f} or more "
        f"(median {quality['median']:.2f})"
    )
    return [ReportSection("", [ReportTable(["Region", "Volume (ml)"], volumes), size])]
