"""Setting a simulation beside a measurement."""

from collections.abc import Iterable
from pathlib import Path

from leadshift.sensitivity.comparison.compare import Comparison
from leadshift.sensitivity.comparison.compare import compare as compare_beats
from leadshift.sensitivity.comparison.moved_recordings import (
    read_moved_recordings,
    recordings_table,
)
from leadshift.workbench.messages import warn
from leadshift.workbench.reports import comparison as report
from leadshift.workbench.storage.outputs import guard_output, optional_folder
from leadshift.workbench.storage.recordings import table_options
from leadshift.workbench.storage.runs import Map, map_name, open_map


def compare(
    simulated: Map,
    measured: Map,
    *,
    unit: str = "mm",
    axes: str = "LPS",
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
    output: Path | str | None = None,
) -> Comparison:
    """Compare a simulation with a measurement: maps, leads, and the effects of moves.

    Parameters
    ----------
    simulated : Run, BodyMap or path
        A run, or another map.
    measured : Run, BodyMap or path
        A measured map; or recordings.csv, a list of ECGs at known positions.
    unit : str
        The unit of length of the input files: mm, cm, m or in.
    axes : str
        Where the input files' +x, +y and +z point, as LPS or RAS.
    rate_hz : float, optional
        The sampling rate of a table without times.
    signal_unit : str, optional
        The unit of a table that states none: mV, uV, V, or as 5uV.
    columns : list of str
        The leads of a table without a header, in order.
    output : path, optional
        A folder for the report, its figures and tables.

    Returns
    -------
    result
        `maps`, `leads` and `median_lead`, with their correlations; `notes`.

    Examples
    --------
    >>> r = ls.compare("out", "measured").maps["R"].correlation
    """
    guard_output(output, simulated, measured)
    options = table_options(rate_hz, signal_unit, columns)
    table = recordings_table(Path(measured)) if isinstance(measured, Path | str) else None
    with optional_folder(output, "compare") as folder:
        result = compare_beats(
            open_map(simulated),
            read_moved_recordings(table, unit, axes, options) if table else open_map(measured),
        )
        if folder:
            report.write(folder, result, f"{map_name(simulated)} against {map_name(measured)}")
    told = () if table else result.measured.notes  # on opening the map
    warn(*(note for note in result.notes if note not in told))
    return result
