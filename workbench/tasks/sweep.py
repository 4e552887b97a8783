"""Running many cases, and opening their results."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leadshift.common.errors import ComputationError, InputError
from leadshift.workbench.config.load import config_files
from leadshift.workbench.messages import warn
from leadshift.workbench.storage.outputs import guard_output
from leadshift.workbench.sweeps import finished
from leadshift.workbench.sweeps.preview import preview
from leadshift.workbench.sweeps.running import run_sweep

_MOST_FAILURES_SHOWN = 20


def sweep(
    config: Path | str,
    output: Path | str | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    cores: int | None = None,
    profile: Path | str | None = None,
    dry_run: bool = False,
) -> Any:
    """Run the cases that a folder lacks, here or on a cluster. Repeat the call to resume.

    Parameters
    ----------
    config : path or name
        A TOML file with a [sweep] table, or a shipped one such as "population".
    output : path
        The sweep's folder. A dry run needs none.
    settings : mapping, optional
        Changes to the config by dotted key, as {"mesh.heart_mm": 2.5}.
    cores : int, optional
        The most cores of this machine to use; by default all.
    profile : str or path, optional
        Send the jobs to a cluster: "slurm", "pbs" or a Snakemake profile's folder.
    dry_run : bool
        Only plan: return the cases and their estimated time, memory and disk, as a dictionary.

    Returns
    -------
    result
        As `open_sweep` gives it. A case that fails raises nothing: it is in `failed`.

    Examples
    --------
    >>> for case in ls.sweep("body-size", "sizes"): print(case.parameters)
    """
    if dry_run:
        return preview(config, Path(output) if output else None, settings or {}, cores, profile)
    if output is None:
        raise InputError("Give -o DIR for the results, or --dry-run to list the cases.")
    guard_output(output, *config_files(config))
    try:
        ended = run_sweep(config, output, settings, cores=cores, profile=profile)
    except OSError as error:
        raise ComputationError(f"{error}. Once that is mended, repeat the command.") from None
    for case in ended.failed[:_MOST_FAILURES_SHOWN]:
        warn(f"{case.name}: {case.failure} Log: {case.log}")
    return ended


def open_sweep(folder: Path | str) -> finished.Sweep:
    """Open a sweep that has ended.

    Parameters
    ----------
    folder : path
        What `sweep` wrote.

    Returns
    -------
    result
        Iterates over the finished cases, each with `name`, `parameters`, `folder` and `body_map()`.
        `failed` has the others.

    Examples
    --------
    >>> beats = [case.body_map() for case in ls.open_sweep("sizes")]
    """
    return finished.open_sweep(folder)
