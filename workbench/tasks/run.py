"""Simulating: a whole run, its mesh alone, a replay, or a convergence study."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.geometry.io.meshes import mesh_writer
from leadshift.sensitivity.convergence import Level
from leadshift.workbench.config.load import config_files, input_files, load_config
from leadshift.workbench.config.schema import Config
from leadshift.workbench.messages import say, warn
from leadshift.workbench.simulation.body import kept_mesh, mesh_summary, read_body
from leadshift.workbench.storage.outputs import guard_output, output_folder
from leadshift.workbench.storage.runs import Run

if TYPE_CHECKING:
    from leadshift.workbench.simulation.replay import Replay

# The calls that solve import the solver when called: that starts MPI, which no analysis needs.


def run(config: Path | str, output: Path | str, settings: Mapping[str, Any] | None = None) -> Run:
    """Simulate a heartbeat, and map its sensitivity to electrode placement.

    Under `mpiexec`, all ranks call this and share the solve.

    Parameters
    ----------
    config : path or name
        A TOML file, or a shipped config such as "quick".
    output : path
        The run folder: new, empty, or an earlier run's.
    settings : mapping, optional
        Changes to the config by dotted key, as {"mesh.heart_mm": 2.5}.

    Returns
    -------
    Run
        The folder, with its `summary`, `body_map` and `mesh`.

    Examples
    --------
    >>> run = ls.run("quick", "out", {"anatomy.heart.up_mm": 10})
    """
    from leadshift.workbench.simulation import pipeline, ranks

    def work() -> None:
        # A run's own config, unchanged, is written again as it was.
        is_repeat = not settings and Path(config).resolve() == Path(output, "config.toml").resolve()
        resolved = guarded_config(config, settings, output, is_repeat)
        pipeline.run(resolved, Path(output))

    ranks.run_on_root(work)
    return Run(output)


def mesh(
    config: Path | str, output: Path | str, settings: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Write a config's labelled mesh, without simulating.

    Parameters
    ----------
    config : path or name
        A TOML file, or a shipped config such as "quick".
    output : path
        A .vtu, .msh or .xdmf file, in mm and LPS.
    settings : mapping, optional
        Changes to the config by dotted key, as {"mesh.heart_mm": 2.5}.

    Returns
    -------
    dict
        `file`, `cells`, `nodes`, `volumes_ml` by region, `quality` and `notes`.

    Examples
    --------
    >>> cells = ls.mesh("quick", "body.vtu")["cells"]
    """
    write = mesh_writer(Path(output))
    resolved = guarded_config(config, settings, output)
    body = read_body(resolved)
    say("Meshing")
    labelled = kept_mesh(resolved, body)
    write(labelled)
    warn(*body.notes)
    return {"file": Path(output), "notes": body.notes} | mesh_summary(labelled)


def replay(
    run: Run | Path | str,
    output: Path | str | None = None,
    settings: Mapping[str, Any] | None = None,
    *,
    check: bool = False,
) -> "Replay | None":
    """Change a run's electrodes or passive conductivities without solving a new beat.

    Parameters
    ----------
    run : Run or path
        A run made with `output.heart_frame_ms`.
    output : path, optional
        A CSV file for the new ECG.
    settings : mapping, optional
        Changes to `electrodes.*` and `tissue.*.conductivity`, by dotted key.
    check : bool
        Also solve in full, to measure the replay's error.

    Returns
    -------
    result
        `ecg` in mV; `rd` against the run's ECG; `error_rd` against the full solve. None on the MPI
        ranks after the first.

    Examples
    --------
    >>> rd = ls.replay("out", settings={"tissue.lung.conductivity": 0.08}).rd
    """
    from leadshift.workbench.simulation import ranks
    from leadshift.workbench.simulation.replay import replay as replay_run

    def work() -> "Replay":
        guard_output(output, run, *(settings or {}).values())
        result = replay_run(Path(run), settings, check)
        if output:
            write_ecg(Path(output), result.ecg)
        return result

    return ranks.run_on_root(work)


def convergence(
    config: Path | str,
    output: Path | str,
    settings: Mapping[str, Any] | None = None,
    *,
    scales: Sequence[float] | None = None,
) -> list[Level] | None:
    """Compare the maps and the ECG on finer and finer meshes.

    Parameters
    ----------
    config : path or name
        A TOML file, or a shipped config such as "quick".
    output : path
        A folder for the report, and for a run on each mesh.
    settings : mapping, optional
        Changes to the config by dotted key, as {"mesh.heart_mm": 2.5}.
    scales : list of float, optional
        Three or more factors on all element sizes; by default 1.4, 1 and 0.7.

    Returns
    -------
    list
        From coarse to fine, each with `heart_mm`, `cells`, and `map_rms` and `ecg_rd` against the
        finest. None on the MPI ranks after the first.

    Examples
    --------
    >>> levels = ls.convergence("quick", "levels", scales=[1.2, 1, 0.8])
    """
    from leadshift.workbench.reports import convergence as report
    from leadshift.workbench.simulation import ranks
    from leadshift.workbench.simulation.convergence import study_convergence

    def work() -> list[Level]:
        resolved = guarded_config(config, settings, output)
        with output_folder(Path(output), "convergence") as folder:
            levels = study_convergence(resolved, scales or (1.4, 1, 0.7), folder)
            report.write(folder, levels)
        return levels

    return ranks.run_on_root(work)


def guarded_config(
    config: Path | str,
    settings: Mapping[str, Any] | None,
    output: Path | str,
    is_repeat: bool = False,
) -> Config:
    """The resolved config, if `output` spares its own files and those that it names."""
    resolved = load_config(config, settings)
    own = [] if is_repeat else config_files(config)
    guard_output(output, *own, *(file for _, file in input_files(resolved)))
    return resolved
