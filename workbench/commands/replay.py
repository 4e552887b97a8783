"""Reading a stored beat through other electrodes or tissues."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.pages.blocks import ReportSection
from leadshift.workbench.storage.outputs import guard_output

if TYPE_CHECKING:
    from leadshift.workbench.simulation.replay import Replay
    from leadshift.workbench.storage.runs import Run


@call
def replay(
    run: Annotated["Run | Path | str", Argument("A run made with output.heart_frame_ms.", "RUN")],
    output: Annotated[Path | str | None, output_option("A file for the new ECG.", "CSV")] = None,
    settings: options.Settings = None,
    *,
    leads: options.Leads = None,
    check: Annotated[bool, Option("Also solve in full, to measure the replay's error.")] = False,
) -> "Replay | None":
    """Change a run's electrodes, leads or passive conductivities without a new beat.

    Only `electrodes.*`, `leads.*` and `tissue.*.conductivity` can be set.

    Returns
    -------
    result
        `ecg` in mV; `rd` against the run's ECG; `error_rd` against the full solve. None on the MPI
        ranks after the first.

    Examples
    --------
    >>> rd = ls.replay("out", settings={"tissue.lung.conductivity": 0.08}).rd
    """
    from leadshift.acquisition.io.ecgs import write_ecg
    from leadshift.workbench.simulation import ranks
    from leadshift.workbench.simulation.replay import replay as replay_run

    settings = options.with_leads(settings, leads)

    def work() -> "Replay":
        guard_output(output, run, *settings.values())
        result = replay_run(Path(run), settings, check)
        if output:
            write_ecg(Path(output), result.ecg)
        return result

    return ranks.run_on_root(work)


def to_json(result: "Replay") -> dict[str, Any]:
    return {"rd": result.rd, "error_rd": result.error_rd, "notes": result.notes}


def sections(result: "Replay") -> list[ReportSection]:
    lines = [f"The leads differ from the run's by rd {result.rd:.3f}."]
    if result.error_rd is not None:
        lines.append(f"They differ from a full solve's by rd {result.error_rd:.3f}.")
    return [ReportSection("", lines)]
