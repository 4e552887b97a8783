"""leadshift report"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench import console


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder or a measured map.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML page.")],
    json: console.Json = False,
) -> None:
    """Write the interactive report of a measured map, or of a run again."""
    from leadshift.common.errors import InputError
    from leadshift.workbench.report import write_report_page
    from leadshift.workbench.results import open_map

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, but -o names {output}. End it in .html.")
    body_map = open_map(source)
    run_folder = source if (source / "summary.json").is_file() else None
    kind = "Simulated" if run_folder else "Measured"
    write_report_page(output, body_map, f"{kind} heartbeat: {source.resolve().name}", run_folder)
    if json:
        console.print_json({"report": output})
    else:
        console.say(f"Wrote {output}")
