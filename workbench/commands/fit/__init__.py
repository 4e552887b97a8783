"""Fitting a simulated heart to a person's ECG."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from leadshift.common.errors import InputError
from leadshift.common.messages import collecting_warnings
from leadshift.workbench import options
from leadshift.workbench.calls import Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output, output_folder

if TYPE_CHECKING:
    from leadshift.acquisition.ecg import Ecg
    from leadshift.workbench.storage.runs import Run

MAX_HEARTS = 50


@call
def fit(
    config: options.ConfigName,
    ecg: Annotated[
        "Ecg | Path | str",
        Option("The twelve leads, as recorded at the config's electrodes.", "ECG"),
    ],
    output: Annotated[
        Path | str, output_option("The run's folder: new, empty, or an earlier fit's.")
    ],
    settings: options.Settings = None,
    *,
    hearts: Annotated[
        int,
        Option("How many hearts to fit, each from its own start. Their spread is the error bar."),
    ] = 4,
    most_rd: Annotated[
        float, Option("Refuse a fit whose QRST differs from the recording by a larger rd.")
    ] = 0.5,
    seed: options.Seed = 0,
    **table: Unpack[options.EcgTable],
) -> "Run":
    """Fit the config's heart to a person's ECG, for what-if questions about them.

    The result is an ordinary run, whose config.toml repeats it. It is one heart among many that
    give those leads.

    Returns
    -------
    Run
        The folder. Its `summary["fit"]` has the `rd`, each lead's `correlation` and the `hearts`.

    Examples
    --------
    >>> run = ls.fit("quick", "ecg.csv", "fitted")
    """
    from leadshift.workbench.config.load import changed_keys
    from leadshift.workbench.fitting.fitted_run import require_fittable, write_fitted_run
    from leadshift.workbench.simulation import pipeline, ranks
    from leadshift.workbench.storage.configs import guarded_config
    from leadshift.workbench.storage.recordings import open_recording, table_options
    from leadshift.workbench.storage.runs import Run

    ranks.require_one_process("fit")
    if not 1 <= hearts <= MAX_HEARTS:
        raise InputError(f"--hearts is {hearts}. Give 1 to {MAX_HEARTS}.")
    if not 0 < most_rd <= 1:
        raise InputError(f"--most-rd is {most_rd:g}. Give more than 0, and at most 1.")
    resolved = guarded_config(config, settings, output)
    guard_output(output, ecg)
    require_fittable(resolved, set_keys := changed_keys(config, settings))
    with collecting_warnings(), output_folder(Path(output), "fit") as folder:
        recording = open_recording(ecg, table_options(table))
        body = pipeline.checked_body(resolved, set_keys)
        write_fitted_run(resolved, body, recording, folder, hearts, most_rd, seed)
    return Run(output)
