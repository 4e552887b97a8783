"""leadshift mesh"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench import console


def register(app: typer.Typer) -> None:
    app.command()(mesh)


def mesh(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .vtu, .msh or .xdmf file.")
    ],
    config: console.ConfigName = "adult",
    settings: console.Set = None,
    json: console.Json = False,
) -> None:
    """Write a config's labelled mesh alone."""
    from leadshift.geometry.io.meshes import mesh_writer
    from leadshift.workbench.body import mesh_body, mesh_summary, read_body
    from leadshift.workbench.config import load_config, parse_assignments

    write = mesh_writer(output)
    resolved = load_config(config, parse_assignments(settings or ()))
    body = read_body(resolved)
    console.say("Meshing")
    labelled = mesh_body(resolved, body)
    write(labelled)
    summary = mesh_summary(labelled)
    if json:
        console.print_json({"file": output, "notes": body.notes} | summary)
        return
    volumes = [(name, f"{ml:.2f}") for name, ml in summary["volumes_ml"].items()]
    console.print_table(["Region", "Volume (ml)"], volumes)
    for note in body.notes:
        console.say(f"Note: {note}")
    quality = summary["quality"]
    console.say(
        f"Wrote {output}: {summary['cells']:,} cells, of quality {quality['min']:.2f} or more "
        f"(median {quality['median']:.2f})"
    )
