"""leadshift displace"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.common.errors import InputError
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import say_written, show


def displace(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder or a measured map.")],
    moves: Annotated[
        list[str] | None,
        typer.Option(
            "--move",
            metavar="V2=up:42",
            help="Move an electrode by so many mm: up, down, the patient's left or right, or a "
            "diagonal such as up-left. Repeat it for more electrodes, or more steps of one; "
            "V1-V6=up:42 moves all six.",
        ),
    ] = None,
    electrodes: Annotated[
        Path | None, typer.Option(metavar="CSV", help="New positions (name,x,y,z) instead.")
    ] = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    window_ms: Annotated[
        str | None,
        typer.Option(
            "--window",
            metavar="START:END",
            help="Compare over these ms, not QRS onset to end of T.",
        ),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write the displaced ECG.")
    ] = None,
    sex: options.Sex = "male",
    json: options.Json = False,
) -> None:
    """Move electrodes along the skin, and see how the twelve leads change."""
    from leadshift.workbench.reports import displacement as report

    result = workbench.displace(
        source=source,
        moves=moves or (),
        electrodes=electrodes,
        unit=unit,
        axes=axes,
        window_ms=None if window_ms is None else _window(window_ms),
        output=output,
        sex=sex,
    )
    show(result, json, report.to_json, report.sections)
    say_written(output)


def _window(text: str) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"Cannot read the window {text!r}. Write it like 200:600 (ms).") from None
    return start, end
