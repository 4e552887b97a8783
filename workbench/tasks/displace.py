"""Moving electrodes on a beat."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.torso.builds import Sex
from leadshift.sensitivity import displacement
from leadshift.sensitivity.reading_changes import reading_changes
from leadshift.workbench.messages import warn
from leadshift.workbench.storage.outputs import guard_output
from leadshift.workbench.storage.points import open_electrodes
from leadshift.workbench.storage.runs import Map, open_map


def displace(
    source: Map,
    moves: str | Iterable[str] | Electrodes = (),
    *,
    window_ms: tuple[float, float] | None = None,
    electrodes: Electrodes | Path | str | None = None,
    unit: str = "mm",
    axes: str = "LPS",
    output: Path | str | None = None,
    sex: Sex = "male",
) -> displacement.Displacement:
    """Move electrodes along the skin, and see how the twelve leads change. Nothing is solved.

    Parameters
    ----------
    source : Run, BodyMap or path
        A run, or a measured body-surface map.
    moves : str, list of str, or Electrodes
        Steps in mm, as "V1-V2=up:42 V4=down-left:10". Left and right are the patient's.
    window_ms : (start, end), optional
        The times to compare; by default from QRS onset to the end of T.
    electrodes : Electrodes or path, optional
        New positions, in place of `moves`.
    unit : str
        The unit of length of the input files: mm, cm, m or in.
    axes : str
        Where the input files' +x, +y and +z point, as LPS or RAS.
    output : path, optional
        A CSV file for the displaced ECG.
    sex : "male" or "female"
        Whose limits the readings use, for ST elevation and Cornell voltage.

    Returns
    -------
    result
        `ecg` in mV, `electrodes`, `rd`, and `leads`, each with `rmse_uv` and `correlation`.
        `readings.changes` has each criterion `before` and `after`, with the `probability` that it
        changes.

    Examples
    --------
    >>> rmse_uv = ls.displace("out", "V2=up:42").leads["V2"].rmse_uv
    """
    if moves and electrodes:
        raise InputError("--move and --electrodes both say where electrodes go. Give only one.")
    guard_output(output, source, electrodes)
    if isinstance(moves, Electrodes):
        electrodes = moves
        moves = ()
    texts = [moves] if isinstance(moves, str) else moves
    steps = [step for text in texts for step in displacement.parse_moves(text)]
    positions = open_electrodes(electrodes, unit, axes) if electrodes else None
    body_map = open_map(source)
    result = displacement.displace(body_map, positions or steps, window_ms)
    result = replace(result, readings=reading_changes(body_map, result.electrodes, sex))
    if positions and (unused := [n for n in positions.names if n not in result.electrodes.names]):
        warn(f"Not electrodes of this map, so left out: {', '.join(unused)}.")
    if positions:
        warn(*positions.stand_in_notes())
    if not result.shifts_mm:
        warn("No electrode moved. Try --move V2=up:42.")
    if output:
        write_ecg(Path(output), result.ecg)
    return result
