"""leadshift convergence"""

from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(convergence)


def convergence(
    output: options.OutputFolder,
    config: options.ConfigName = "adult",
    scales: Annotated[
        list[float] | None,
        typer.Option(
            "--scale",
            help="A factor on all element sizes; give three or more. [default: 1.4 1 0.7]",
        ),
    ] = None,
    settings: options.Set = None,
    json: options.Json = False,
) -> None:
    """Compare the maps and the ECG on finer and finer meshes."""
    from leadshift.solvers.parallel import run_on_root
    from leadshift.workbench.config.load import load_config, parse_assignments
    from leadshift.workbench.reports.convergence import write_convergence
    from leadshift.workbench.reports.pages import print_sections
    from leadshift.workbench.simulation.convergence import study_convergence
    from leadshift.workbench.storage.outputs import output_folder

    def work() -> None:
        resolved = load_config(config, parse_assignments(settings or ()))
        with output_folder(output, "convergence") as folder:
            levels = study_convergence(resolved, scales or (1.4, 1, 0.7), folder)
            summary, section = write_convergence(folder, levels)
        if json:
            print_json(summary)
        else:
            print_sections([section])
            say(f"Wrote {output}. Open {output / 'report.html'}")

    run_on_root(work)
