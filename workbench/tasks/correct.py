"""Undoing a known misplacement."""

from collections.abc import Iterable
from pathlib import Path

from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.sensitivity.personal import correction
from leadshift.sensitivity.personal.prior import prior_for
from leadshift.workbench.messages import warn
from leadshift.workbench.storage.outputs import guard_output
from leadshift.workbench.storage.points import open_electrodes
from leadshift.workbench.storage.recordings import EcgSource, open_recording, table_options
from leadshift.workbench.storage.runs import Map, open_map


def correct(
    ecg: EcgSource,
    run: Map,
    electrodes: Electrodes | Path | str | None = None,
    *,
    method: correction.Method = "prior",
    mason_likar: bool = False,
    unit: str = "mm",
    axes: str = "LPS",
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
    output: Path | str | None = None,
) -> correction.Correction:
    """Estimate the ECG that a run's own electrodes would have shown.

    Parameters
    ----------
    ecg : Ecg or path
        The twelve leads as they were recorded.
    run : Run, BodyMap or path
        A run on this torso. Its electrodes are the target.
    electrodes : Electrodes or path, optional
        Where the ECG was recorded. Those not named did not move.
    method : "prior" or "laplacian"
        The prior of many hearts, or van Dam's interpolation.
    mason_likar : bool
        Convert Mason-Likar limb leads to standard ones.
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
        A file for the corrected ECG: WFDB if it ends in .hea, EDF+ in .edf, and otherwise CSV.

    Returns
    -------
    result
        `ecg` in mV; `matrix` (12, 12), which takes the input to it; `leads`, each with `error_uv`;
        `notes`.

    Examples
    --------
    >>> corrected = ls.correct("ecg.csv", "out", "patient/electrodes.csv").ecg
    """
    if not (electrodes or mason_likar):
        raise InputError("Say where the ECG was recorded: give --electrodes, or --mason-likar.")
    guard_output(output, ecg, run, electrodes)
    recording = open_recording(ecg, table_options(rate_hz, signal_unit, columns))
    body = open_map(run)
    result = correction.correct(
        recording,
        prior_for(body),
        open_electrodes(electrodes, unit, axes) if electrodes else None,
        method=method,
        mason_likar=mason_likar,
    )
    if output:
        write_ecg(Path(output), result.ecg)
    warn(*result.notes)
    return result
