"""Simulating one heartbeat."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from leadshift.workbench import options
from leadshift.workbench.calls import call
from leadshift.workbench.options import output_option

if TYPE_CHECKING:
    from leadshift.workbench.storage.runs import Run


@call
def run(
    config: options.ConfigName,
    output: Annotated[
        Path | str, output_option("The run's folder: new, empty, or an earlier run's.")
    ],
    settings: options.Settings = None,
    *,
    leads: options.Leads = None,
) -> "Run":
    """Simulate a heartbeat, and map its sensitivity to electrode placement.

    Under `mpiexec`, all ranks share the solve.

    Returns
    -------
    Run
        The folder, with its `summary`, `body_map` and `mesh`.

    Examples
    --------
    >>> run = ls.run("quick", "out", {"anatomy.heart.up_mm": 10})
    """
    from leadshift.workbench.config.load import changed_keys
    from leadshift.workbench.simulation import ranks
    from leadshift.workbench.storage.configs import guarded_config

    settings = options.with_leads(settings, leads)

    def work() -> None:
        # A run's own config, unchanged, is written again as it was.
        is_repeat = not settings and Path(config).resolve() == Path(output, "config.toml").resolve()
        resolved = guarded_config(config, settings, output, is_repeat)
        with ranks.report_worker(resolved) as worker:
            from leadshift.workbench.simulation import pipeline

            pipeline.run(resolved, Path(output), changed_keys(config, settings), worker)

    ranks.run_on_root(work)
    from leadshift.workbench.storage.runs import Run  # late, so that the worker starts sooner

    return Run(output)
