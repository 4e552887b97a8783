"""leadshift convergence"""

from typing import Annotated

import typer

from leadshift.workbench import console


def register(app: typer.Typer) -> None:
    app.command()(convergence)


def convergence(
    output: console.OutputFolder,
    config: console.ConfigName = "adult",
    scales: Annotated[
        list[float] | None,
        typer.Option(
            "--scale",
            help="A factor on all element sizes; give three or more. [default: 1.4 1 0.7]",
        ),
    ] = None,
    settings: console.Set = None,
    json: console.Json = False,
) -> None:
    """Compare the maps and the ECG on finer and finer meshes."""
    from leadshift.solvers.parallel import run_on_root
    from leadshift.workbench.config import load_config, parse_assignments
    from leadshift.workbench.convergence import study_convergence
    from leadshift.workbench.convergence_report import write_convergence
    from leadshift.workbench.folders import output_folder
    from leadshift.workbench.pages import print_sections

    def work() -> None:
        resolved = load_config(config, parse_assignments(settings or ()))
        with output_folder(output, "convergence") as folder:
            levels = study_convergence(resolved, scales or (1.4, 1, 0.7), folder)
            summary, section = write_convergence(folder, levels)
        if json:
            console.print_json(summary)
        else:
            print_sections([section])
            console.say(f"Wrote {output}. Open {output / 'report.html'}")

    run_on_root(work)
