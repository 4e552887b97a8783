"""leadshift replay"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    run: Annotated[
        Path, typer.Argument(metavar="RUN", help="A run made with output.heart_frame_ms.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="CSV", help="The new ECG.")],
    settings: options.Set = None,
    check: Annotated[
        bool, typer.Option("--check", help="Also solve in full, and report the error.")
    ] = False,
    json: options.Json = False,
) -> None:
    """Change electrodes or passive conductivities without a new beat."""
    from leadshift.acquisition.io.ecgs import write_ecg
    from leadshift.solvers.parallel import run_on_root
    from leadshift.workbench.config.load import parse_assignments
    from leadshift.workbench.simulation.replay import replay as replay_run

    def work() -> None:
        result = replay_run(run, parse_assignments(settings or ()), check)
        write_ecg(output, result.ecg)
        if json:
            print_json({"rd": result.rd, "error_rd": result.error_rd})
            return
        print(f"The twelve leads differ from the run's by rd {result.rd:.3f}.")
        if check:
            print(f"They differ from a full solve's by rd {result.error_rd:.3f}.")
        say(f"Wrote {output}")

    run_on_root(work)
