"""What a threshold study starts from: a config, a sweep, one beat, or the user's measurements."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from leadshift.acquisition.io.map_folders import TABLE_SUFFIXES
from leadshift.acquisition.io.maps import is_map
from leadshift.common.errors import ComputationError, InputError
from leadshift.sensitivity.thresholds.labelled_offsets import (
    LEAST_GROUPS,
    LabelledOffsets,
    read_labelled_offsets,
)
from leadshift.sensitivity.thresholds.study import (
    Criteria,
    ThresholdStudy,
    performances,
    significance,
)
from leadshift.sensitivity.thresholds.virtual_subjects import Condition, Population, virtual_trials
from leadshift.workbench.config.load import DEFAULT, load_config, read_settings, shipped_names
from leadshift.workbench.storage.folders import is_sweep
from leadshift.workbench.storage.outputs import output_folder, require_ours
from leadshift.workbench.storage.runs import opening_maps
from leadshift.workbench.sweeps.design import has_sweep
from leadshift.workbench.sweeps.finished import Sweep, open_sweep

COMMAND, POPULATION = "thresholds", "population"


def study_thresholds(
    source: Path | str,
    output: Path,
    settings: Mapping[str, Any] | None = None,
    *,
    population: Population | None = None,
    criteria: Criteria | None = None,
    cores: int | None = None,
    profile: Path | str | None = None,
) -> ThresholdStudy:
    """Study a config, a finished sweep, a run, a measured map or a table of labelled offsets.

    Only a config needs beats simulated. They go to `output`/population, where a repeat finds them.
    """
    require_ours(output, COMMAND)
    path, criteria, notes = Path(source), criteria or Criteria(), list[str]()
    is_found = str(source) not in shipped_names() and path.exists()
    is_table = is_found and path.suffix.lower() in TABLE_SUFFIXES and path.is_file()
    is_result = is_found and (path.is_dir() or is_map(path))
    if settings and (is_table or is_result):
        raise InputError(f"--set changes a config, and {source} is none. Leave it out.")
    if is_table:
        if population:
            raise InputError(
                f"{source} holds measurements, so there are no virtual subjects to set. Leave out "
                "--subjects, --camera-mm, --scatter-mm and --moved-mm."
            )
        rows = read_labelled_offsets(path, notes)
        if rows.change_uv is None:
            notes.append("There is no change_uv column, so the only truth is whether it was moved.")
        results, tests = performances(rows, criteria), significance(rows)
        return ThresholdStudy(criteria, None, 0, 0, {None: rows}, {None: results}, tests, (*notes,))
    if not is_result:
        folders = _finished(_simulate(source, output, settings or {}, cores, profile, notes), notes)
    else:
        folders = _finished(open_sweep(path), notes) if is_sweep(path) else [path]
    return _virtual_study(folders, population or Population(seed=criteria.seed), criteria, notes)


def population_settings(source: Path | str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings`, and what makes a sweep of a plain config: the population's spread about it.

    What the config takes from files, and what `settings` set, is not varied.
    """
    plain = {key: value for key, value in settings.items() if not key.startswith("sweep")}
    config, usual = load_config(source, plain), load_config(DEFAULT)
    shipped, anatomy = read_settings(POPULATION), config.anatomy
    added: dict[str, Any] = {} if "output.report" in settings else {"output.report": False}
    if config.mesh == usual.mesh:
        added |= {f"mesh.{key}": value for key, value in shipped["mesh"].items()}
    fixed = {
        "body": anatomy.torso or anatomy.mesh or anatomy.segmentation or config.electrodes.file,
        "heart": anatomy.ventricles or anatomy.mesh or anatomy.segmentation,
    }
    samples, ranges = dict(shipped["sweep"]["samples"]), {}
    for key, spread in samples.pop("ranges").items():
        _, part, name = key.split(".")
        if not fixed[part] and key not in settings:
            own, base = (getattr(getattr(one.anatomy, part), name) for one in (config, usual))
            ends = dict(zip(("low", "high"), spread, strict=False))
            ranges[key] = {
                end: value * own / base if part == "body" else value + (end != "sd") * (own - base)
                for end, value in (spread if isinstance(spread, dict) else ends).items()
            }
    sweep = {"samples": samples | {"ranges": ranges}} if ranges else {"cases": [{"name": "body"}]}
    return {"sweep": sweep, **added, **settings}


def _simulate(
    source: Path | str,
    output: Path,
    settings: Mapping[str, Any],
    cores: int | None,
    profile: Path | str | None,
    notes: list[str],
) -> Sweep:
    from leadshift.workbench.sweeps.plan import plan_sweep
    from leadshift.workbench.sweeps.running import run_sweep

    if not has_sweep(source):
        own, settings = settings, population_settings(source, settings)
        varied = "varied as in `population`" if "samples" in settings["sweep"] else "the only one"
        mesh = ", on the mesh of `quick`" if "mesh.far_mm" in settings.keys() - own else ""
        notes.append(f"{Path(source).name} has no [sweep] table, so its body is {varied}{mesh}.")
    settings = {"sweep.report": False, **settings}
    plan_sweep(source, settings)  # so that a bad config leaves no folder behind
    if not (output.exists() and any(output.iterdir())):
        # Marked as ours from the start, so that a stopped study can go on.
        with output_folder(output, COMMAND):
            (output / POPULATION).mkdir()
    return run_sweep(source, output / POPULATION, settings, cores=cores, profile=profile)


def _finished(sweep: Sweep, notes: list[str]) -> list[Path]:
    if not sweep.finished:
        first = sweep.failed[0]
        raise ComputationError(f"No case of the sweep finished. {first.name}: {first.failure}")
    if sweep.failed:
        notes.append(
            f"{len(sweep.failed)} of the {len(sweep.cases)} cases failed, and are left out. "
            f"{sweep.folder / 'results.csv'} says why."
        )
    return [case.folder for case in sweep]


def _virtual_study(
    folders: Sequence[Path], population: Population, criteria: Criteria, notes: list[str]
) -> ThresholdStudy:
    with opening_maps(folders) as bodies:
        trials = virtual_trials(bodies, len(folders), population)
    if trials.beats < LEAST_GROUPS:
        notes.append(
            f"With only {trials.beats} beat(s), the subjects who choose a threshold and those who "
            "score it share bodies. The results and intervals hold for these bodies alone."
        )
    middle = _middle(population.camera_mm), _middle(population.scatter_mm)
    main: dict[Condition | None, LabelledOffsets] = {
        one: rows
        for one, rows in trials.offsets.items()
        if (one.camera_mm, one.scatter_mm) == middle
    }
    return ThresholdStudy(
        criteria,
        population,
        trials.beats,
        trials.torsos,
        main,
        {one: performances(rows, criteria) for one, rows in trials.offsets.items()},
        significance(next(iter(main.values()))),
        tuple(notes),
    )


def _middle(values: Sequence[float]) -> float:
    distinct = sorted(set(values))
    return distinct[len(distinct) // 2]
