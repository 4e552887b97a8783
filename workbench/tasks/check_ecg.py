"""Looking for exchanged cables in ECGs."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from leadshift.acquisition.cables.check import check_cables
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.workbench.messages import warn
from leadshift.workbench.reports import cables as report
from leadshift.workbench.storage.outputs import guard_output, optional_folder
from leadshift.workbench.storage.recordings import (
    EcgSource,
    as_batch,
    each_recording,
    only_result,
    raise_failures,
    table_options,
)


def check_ecg(
    ecg: EcgSource | Iterable[EcgSource],
    *,
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
    output: Path | str | None = None,
) -> Any:
    """Find exchanged cables and damaged leads, from the signals alone.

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
        A folder for a table, the restored ECGs and a report.

    Returns
    -------
    result
        `swap` is the likeliest answer, and `decided` says whether to rely on it. Also `confidence`,
        `start_ms`, `stretches`, `unchecked`, `evidence`, `restored`, `notes` and the unvalidated
        `v1_v2_high`. A batch gives a list, each entry with `path`, and `result` or `error`. To save
        memory, those lack `restored`: give `output`.

    Examples
    --------
    >>> swap = ls.check_ecg("out/ecg.csv").swap
    """
    sources, is_single = as_batch(ecg)
    guard_output(output, *sources)
    options, outcomes = table_options(rate_hz, signal_unit, columns), []
    with optional_folder(output, "check-ecg") as folder:
        work = partial(check_cables, restore=is_single or bool(folder))
        for outcome in each_recording(sources, options, work, "Checking"):
            if check := outcome.result:
                warn(*(note if is_single else f"{outcome.name}: {note}" for note in check.notes))
                if folder and check.restored:
                    write_ecg(folder / report.restored_file(outcome), check.restored)
                if not is_single:
                    outcome = replace(outcome, result=replace(check, restored=None))
            outcomes.append(outcome)
        if folder:
            if not any(outcome.result for outcome in outcomes):
                raise_failures([outcome.error for outcome in outcomes])  # the earlier result stays
            report.write(folder, outcomes)
    return only_result(outcomes) if is_single else outcomes
