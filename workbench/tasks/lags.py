"""What the lags between the chest leads tell."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.lags.classify import Classification, Controls, classify_conditions
from leadshift.acquisition.lags.layout import Layouts, lead_lags
from leadshift.acquisition.quality.recording import Recording
from leadshift.workbench.messages import progress, warn
from leadshift.workbench.reports import classify as classify_report
from leadshift.workbench.reports import layout as layout_report
from leadshift.workbench.storage.outputs import (
    guard_output,
    optional_folder,
    output_folder,
    require_ours,
)
from leadshift.workbench.storage.recordings import (
    EcgSource,
    as_batch,
    each_recording,
    only_result,
    table_options,
)


def layout(
    ecg: EcgSource | Iterable[EcgSource],
    *,
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
    output: Path | str | None = None,
) -> Any:
    """Reconstruct the chest leads' geometry from the lags between them.

    Parameters
    ----------
    ecg : Ecg or path, or a list of them
        ECG files, runs or measured maps. A list or a folder of ECGs is a batch.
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
        `lags_ms` and `angles_deg` (6, 6), and `lag_layout().points` (6, 2). A batch gives a list,
        each entry with `path`, and `result` or `error`.

    Examples
    --------
    >>> points = ls.layout("out/ecg.csv").lag_layout().points
    """
    sources, is_single = as_batch(ecg)
    guard_output(output, *sources)
    if output:
        require_ours(Path(output), "layout")
    options, outcomes, good = table_options(rate_hz, signal_unit, columns), [], 0
    for outcome in each_recording(sources, options, _lay_out, "Laying out"):
        if outcome.result and (good := good + 1) > layout_report.MAX_DRAWN:
            outcome = replace(outcome, result=replace(outcome.result, ecg=None))
        outcomes.append(outcome)
    if output and good:
        with output_folder(Path(output), "layout") as folder:
            layout_report.write(folder, outcomes)
    return only_result(outcomes) if is_single else outcomes


def classify(
    folder: Path | str,
    *,
    against: Controls = "normal",
    seed: int = 0,
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
    output: Path | str | None = None,
) -> Classification:
    """Score how well the lags between chest leads tell eight conditions.

    Parameters
    ----------
    folder : path
        ECGs with an index.csv (path, label, patient), or WFDB headers with Dx lines.
    against : "normal" or "others"
        The controls: normal ECGs, or all those without the condition.
    seed : int
        Settles which controls are drawn.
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
        `scores`, each with `condition`, `n` and `lags.mean`, the accuracy as a share.

    Examples
    --------
    >>> scores = ls.classify("labelled").scores
    """
    guard_output(output, folder)
    options = table_options(rate_hz, signal_unit, columns)
    with optional_folder(output, "classify") as results:
        with progress("Classifying") as advance:
            result = classify_conditions(Path(folder), against, options, seed, advance)
        if results:
            classify_report.write(results, result, Path(folder))
    warn(*(f"Left out: {cause}" for cause in result.skipped))
    return result


def _lay_out(recording: Recording) -> Layouts:
    recording.require(CHEST_LEADS)
    lags = lead_lags(recording.ecg)
    return Layouts(
        **vars(lags), by_lag=lags.lag_layout(), by_angle=lags.angle_layout(), ecg=recording.ecg
    )
