"""Running many cases, and opening their results."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from leadshift.common.errors import ComputationError, InputError
from leadshift.common.messages import collecting_warnings, warn
from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output

if TYPE_CHECKING:
    from leadshift.workbench.sweeps.finished import Sweep


_MOST_FAILURES_SHOWN = 20


@call
def sweep(
    config: Annotated[
        Path | str,
        Argument(
            "A TOML file with [sweep], or a shipped name such as population. With --design, any "
            "config.",
            "CONFIG",
            typed=str,
        ),
    ],
    output: Annotated[
        Path | str | None, output_option("The sweep's folder. A dry run needs none.")
    ] = None,
    settings: options.Settings = None,
    *,
    design: Annotated[
        Path | str | None,
        Option(
            "What to vary: uncertainty or another shipped sweep, a TOML file with [sweep], or a "
            "CSV file of cases.",
            "NAME",
            typed=str | None,
        ),
    ] = None,
    leads: options.Leads = None,
    cores: options.Cores = None,
    profile: options.Profile = None,
    dry_run: Annotated[
        bool,
        Option(
            "Only list the cases, with the time, memory and disk that they would take.",
            flags=("--dry-run", "-n"),
        ),
    ] = False,
) -> Any:
    """Run many cases, here or on a cluster. Repeat the command to resume.

    Returns
    -------
    result
        As `open_sweep` gives it. A case that fails raises nothing: it is in `failed`. A dry run
        gives a dictionary.

    Examples
    --------
    >>> for case in ls.sweep("body-size", "sizes"): print(case.parameters)
    """
    from leadshift.workbench.config.load import config_files

    from .running import preview, run_sweep

    settings = options.with_leads(settings, leads)
    if dry_run:
        folder = Path(output) if output else None
        return preview(config, folder, settings, cores, profile, design)
    if output is None:
        raise InputError("Give -o DIR for the results, or --dry-run to list the cases.")
    guard_output(output, *config_files(config))
    with collecting_warnings():
        try:
            ended = run_sweep(config, output, settings, cores=cores, profile=profile, design=design)
        except OSError as error:
            raise ComputationError(f"{error}. Once that is mended, repeat the command.") from None
        warn(*ended.notes)
    for case in ended.failed[:_MOST_FAILURES_SHOWN]:
        warn(f"{case.name}: {case.failure}" + f" Log: {case.log}" * bool(case.log))
    return ended


@call
def open_sweep(folder: Annotated[Path | str, Argument("What `sweep` wrote.")]) -> "Sweep":
    """Open a sweep that has ended.

    Returns
    -------
    result
        Iterates over the finished cases, each with `name`, `parameters`, `folder` and `body_map()`.
        `failed` has the others, and `notes` what the cases' runs noted, counted. `table`,
        `indices`, `zones` and `changes` are the folder's tables, in pandas. `ecgs()` and `maps()`
        stack the finished cases' ECGs and maps, and `findings` say what matters most.

    Examples
    --------
    >>> beats = [case.body_map() for case in ls.open_sweep("sizes")]
    >>> rmse_uv = ls.open_sweep("sizes").table["rmse_20mm_uv"]
    """
    from leadshift.workbench.sweeps import finished

    return finished.open_sweep(folder)
