"""leadshift displace"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json, print_table

if TYPE_CHECKING:
    from leadshift.sensitivity.displacement import Displacement


def register(app: typer.Typer) -> None:
    app.command()(displace)


def displace(
    source: Annotated[Path, typer.Argument(metavar="MAP", help="A run folder or a measured map.")],
    move: Annotated[
        list[str] | None,
        typer.Option(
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
    window: Annotated[
        str | None,
        typer.Option(metavar="START:END", help="Compare over these ms, not QRS onset to end of T."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write the displaced ECG.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Move electrodes along the skin, and see how the twelve leads change."""
    from leadshift.acquisition.io.ecgs import write_ecg
    from leadshift.common.errors import InputError
    from leadshift.geometry.io.electrodes import read_electrodes
    from leadshift.sensitivity import displacement
    from leadshift.workbench.storage.runs import open_map

    if move and electrodes:
        raise InputError("--move and --electrodes both say where electrodes go. Give only one.")
    moves = [one for text in move or [] for one in displacement.parse_moves(text)]
    window_ms = None if window is None else _window(window)
    positions = read_electrodes(electrodes, unit, axes) if electrodes else None
    result = displacement.displace(open_map(source), positions or moves, window_ms)

    if positions and (unused := [n for n in positions.names if n not in result.electrodes.names]):
        say(f"Not electrodes of this map, so left out: {', '.join(unused)}.")
    if not result.shifts_mm:
        say("No electrode moved. Try --move V2=up:42.")
    if output:
        write_ecg(output, result.ecg)
    (_print_json if json else _print_table)(result)


def _window(text: str) -> tuple[float, float]:
    from leadshift.common.errors import InputError

    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"Cannot read the window {text!r}. Write it like 200:600 (ms).") from None
    return start, end


def _print_json(result: "Displacement") -> None:
    from dataclasses import asdict

    print_json(
        {
            "rd": result.rd,
            "window_ms": result.window_ms,
            "leads": {lead: asdict(change) for lead, change in result.leads.items()},
            "moved": {
                name: {"point_mm": result.electrodes[name], "shift_mm": shift}
                for name, shift in result.shifts_mm.items()
            },
        }
    )


def _print_table(result: "Displacement") -> None:
    for name, shift in result.shifts_mm.items():
        print(f"{name} is {shift:.1f} mm from where it was.")
    rows = []
    for lead, c in result.leads.items():
        changes = c.r_change_uv, c.s_change_uv, c.st_change_uv, c.t_change_uv
        rows.append([lead, f"{c.rmse_uv:.1f}", f"{c.correlation:.3f}", *map(round, changes)])
    print_table(["Lead", "RMSE µV", "Correlation", "ΔR µV", "ΔS µV", "ΔST µV", "ΔT µV"], rows)
    print(f"rd {result.rd:.3f}, from {result.window_ms[0]:g} to {result.window_ms[1]:g} ms")
