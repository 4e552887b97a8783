"""Reading an ECG."""

from collections.abc import Iterable
from pathlib import Path

from leadshift.acquisition.ecg import Ecg
from leadshift.acquisition.io import ecgs
from leadshift.workbench.storage.recordings import table_options


def read_ecg(
    path: Path | str,
    *,
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
) -> Ecg:
    """Read the twelve leads of an ECG file, or refuse it if one of them is faulty.

    Parameters
    ----------
    path : path
        A table, or a file in one of the formats of docs/reference/recordings.md.
    rate_hz : float, optional
        The sampling rate of a table without times.
    signal_unit : str, optional
        The unit of a table that states none: mV, uV, V, or as 5uV.
    columns : list of str
        The leads of a table without a header, in order.

    Returns
    -------
    Ecg
        `times_ms`, `leads`, and `values_mv` (times, leads).

    Examples
    --------
    >>> v2_mv = ls.read_ecg("out/ecg.csv")["V2"]
    """
    return ecgs.read_ecg(Path(path), table_options(rate_hz, signal_unit, columns))
