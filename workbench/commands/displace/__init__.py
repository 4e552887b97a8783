"""Moving electrodes on a beat."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from leadshift.common.errors import InputError
from leadshift.common.messages import warn
from leadshift.common.words import count_of
from leadshift.workbench import options
from leadshift.workbench.calls import Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output

if TYPE_CHECKING:
    from leadshift.geometry.electrodes import Electrodes
    from leadshift.sensitivity.displacement import Displacement


_OF_THE_MEAN = (
    "The displaced ECG is the mean of what is likely, so it changes less than rmse_uv says. For a "
    "data set, take draws of it: --draw N, or `draws` in Python."
)


def _window(text: str) -> tuple[float, float]:
    try:
        start, end = map(float, text.split(":"))
    except ValueError:
        raise InputError(f"Cannot read the window {text!r}. Write it like 200:600 (ms).") from None
    return start, end


@call
def displace(
    source: options.MapSource,
    moves: Annotated[
        "str | Iterable[str] | Electrodes",
        Option(
            "Move an electrode by so many mm: up, down, the patient's left or right, or a "
            "diagonal such as up-left. Repeat it for more electrodes, or more steps of one; "
            "V1-V6=up:42 moves all six. A lead system's group moves as one.",
            "V2=up:42",
            flags=("--move",),
            typed=list[str],
        ),
    ] = (),
    *,
    output: Annotated[
        Path | str | None, output_option("A file for the displaced ECG.", "CSV")
    ] = None,
    window_ms: Annotated[
        tuple[float, float] | None,
        Option(
            "The times to compare, in ms; by default from QRS onset to the end of T.",
            "START:END",
            flags=("--window",),
            typed=str,
            parse=_window,
        ),
    ] = None,
    electrodes: Annotated[
        "Electrodes | Path | str | None",
        Option("New positions (name,x,y,z), in place of moves.", "CSV"),
    ] = None,
    leads: options.Leads = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    sex: options.PersonsSex = None,
    draw: Annotated[
        int | None,
        Option(
            "On a personal map, give this one of its 200 equally likely ECGs, from 1, and not "
            "their mean, which changes too little.",
            "N",
        ),
    ] = None,
) -> "Displacement":
    """Move electrodes along the skin, and see how the leads change.

    Returns
    -------
    result
        `ecg` in mV, `electrodes`, `rd`, and `leads`, each with `rmse_uv` and `correlation`.
        `draws` is a list of equally likely ECGs, of which `ecg` is the mean.
        `readings.changes` has each criterion `before` and `after`, with the `probability` that it
        changes; `readings` is None without the twelve leads.

    Examples
    --------
    >>> rmse_uv = ls.displace("out", "V2=up:42").leads["V2"].rmse_uv
    """
    from leadshift.acquisition.beats.readings import TWELVE_ONLY
    from leadshift.acquisition.ecg import STANDARD
    from leadshift.acquisition.io.ecgs import write_ecg
    from leadshift.geometry.electrodes import Electrodes
    from leadshift.sensitivity import displacement
    from leadshift.sensitivity.reading_changes import reading_changes
    from leadshift.workbench.storage.positions import open_positions
    from leadshift.workbench.storage.runs import open_map

    if moves and electrodes:
        raise InputError("--move and --electrodes both say where electrodes go. Give only one.")
    guard_output(output, source, electrodes, leads)
    if isinstance(moves, Electrodes):
        electrodes = moves
        moves = ()
    texts = [moves] if isinstance(moves, str) else moves
    steps = [step for text in texts for step in displacement.parse_moves(text)]
    body_map = open_map(source, leads=leads)
    positions = open_positions(electrodes, body_map.body, unit, axes) if electrodes else None
    seen = positions.measured() if positions else None  # the others did not move
    result = displacement.displace(body_map, seen if seen and seen.names else steps, window_ms)
    if body_map.system.includes(STANDARD):
        result = replace(result, readings=reading_changes(body_map, result.electrodes, sex))
    else:
        result = replace(result, notes=(*result.notes, TWELVE_ONLY))
        warn(TWELVE_ONLY)
    if positions and (unused := [n for n in positions.names if n not in result.electrodes.names]):
        warn(f"Not electrodes of this map, so left out: {', '.join(unused)}.")
    if positions:
        warn(*positions.stand_in_notes())
    if not result.shifts_mm:
        warn("No electrode moved. Try --move V2=up:42.")
    if draw is not None:
        if not 1 <= draw <= len(draws := result.draws):
            raise InputError(
                f"--draw is {draw}, but the map has {count_of(len(draws), 'likely ECG')}."
            )
        result = replace(result, ecg=draws[draw - 1])
    elif body_map.uncertainty and result.shifts_mm:
        result = replace(result, notes=(*result.notes, _OF_THE_MEAN))
        warn(_OF_THE_MEAN)
    if output:
        write_ecg(Path(output), result.ecg)
    return result
