"""leadshift mesh"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json, print_table


def register(app: typer.Typer) -> None:
    app.command()(mesh)


def mesh(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .vtu, .msh or .xdmf file.")
    ],
    config: options.ConfigName = "adult",
    settings: options.Set = None,
    json: options.Json = False,
) -> None:
    """Write a config's labelled mesh alone."""
    from leadshift.geometry.io.meshes import mesh_writer
    from leadshift.workbench.config.load import load_config, parse_assignments
    from leadshift.workbench.simulation.body import mesh_body, mesh_summary, read_body

    write = mesh_writer(output)
    resolved = load_config(config, parse_assignments(settings or ()))
    body = read_body(resolved)
    say("Meshing")
    labelled = mesh_body(resolved, body)
    write(labelled)
    summary = mesh_summary(labelled)
    if json:
        print_json({"file": output, "notes": body.notes} | summary)
        return
    volumes = [(name, f"{ml:.2f}") for name, ml in summary["volumes_ml"].items()]
    print_table(["Region", "Volume (ml)"], volumes)
    for note in body.notes:
        say(f"Note: {note}")
    quality = summary["quality"]
    say(
        f"Wrote {output}: {summary['cells']:,} cells, of quality {quality['min']:.2f} or more "
        f"(median {quality['median']:.2f})"
    )
