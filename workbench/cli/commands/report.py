"""leadshift report"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(report)


def report(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder or a measured map.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="The HTML page.")],
    json: options.Json = False,
) -> None:
    """Write the interactive report of a measured map, or of a run again."""
    from leadshift.common.errors import InputError
    from leadshift.workbench.reports.beat import write_report_page
    from leadshift.workbench.storage.runs import open_map

    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, but -o names {output}. End it in .html.")
    body_map = open_map(source)
    run_folder = source if (source / "summary.json").is_file() else None
    kind = "Simulated" if run_folder else "Measured"
    write_report_page(output, body_map, f"{kind} heartbeat: {source.resolve().name}", run_folder)
    if json:
        print_json({"report": output})
    else:
        say(f"Wrote {output}")
