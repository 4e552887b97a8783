"""What a threshold study starts from: a config, a sweep, one beat, or the user's measurements."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.io.cohorts import CohortEcg, list_cohort
from leadshift.acquisition.io.map_folders import TABLE_SUFFIXES
from leadshift.acquisition.io.maps import is_map
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.acquisition.quality.flaws import listed
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.cache import cached, code_version
from leadshift.common.errors import ComputationError, InputError
from leadshift.common.messages import progress, say
from leadshift.geometry.choices import Sex
from leadshift.jobs.engine import choose_venue
from leadshift.sensitivity.placement.rules import RULES
from leadshift.sensitivity.thresholds.labelled_offsets import LEAST_GROUPS, read_labelled_offsets
from leadshift.sensitivity.thresholds.own_detectors import Detectors
from leadshift.sensitivity.thresholds.placement_errors import CohortErrors
from leadshift.sensitivity.thresholds.population import Population
from leadshift.sensitivity.thresholds.real_people import (
    RealPerson,
    deal_people,
    real_person,
    sex_notes,
)
from leadshift.sensitivity.thresholds.results import (
    ThresholdStudy,
    measured_study,
    require_measures,
    virtual_study,
)
from leadshift.sensitivity.thresholds.study import Criteria
from leadshift.sensitivity.thresholds.study_bodies import StudyBody, fingerprint
from leadshift.sensitivity.thresholds.trials import Trials
from leadshift.sensitivity.thresholds.virtual_subjects import virtual_trials
from leadshift.workbench.config.load import dotted, shipped_names
from leadshift.workbench.storage.folders import is_sweep, read_summary
from leadshift.workbench.storage.outputs import output_folder, require_ours, written_by
from leadshift.workbench.storage.recordings import each_recording
from leadshift.workbench.sweeps.design import has_sweep
from leadshift.workbench.sweeps.finished import Sweep, open_sweep
from leadshift.workbench.sweeps.population import POPULATION, population_settings

from .bodies import bodies_of_maps, skins_of_configs, skins_of_maps
from .dataset import is_exported

COMMAND = "thresholds"

_OF_THE_SKIN = "anatomy.", "electrodes.", "sweep."
_MOST_THREADS = 4  # more would only wait for the interpreter, each with a body in memory

type _Skins = Callable[[set[Sex], list[str]], list[StudyBody]]  # for these sexes, adding notes


def study_thresholds(
    source: Path | str,
    output: Path,
    settings: Mapping[str, Any] | None = None,
    *,
    population: Population | None = None,
    criteria: Criteria | None = None,
    detectors: Detectors | None = None,
    ecgs: Path | None = None,
    cores: int | None = None,
    profile: Path | str | None = None,
) -> ThresholdStudy:
    """Study a config, a finished sweep, a run, a measured map or a table of labelled offsets.

    Only a config needs beats simulated, and only without `ecgs`. They go to `output`/population,
    where a repeat finds them.
    """
    require_ours(output, COMMAND)
    path, criteria, notes = Path(source), criteria or Criteria(), list[str]()
    detectors = detectors or {}
    is_found = str(source) not in shipped_names() and path.exists()
    is_table = is_found and path.suffix.lower() in TABLE_SUFFIXES and path.is_file()
    is_result = is_found and (path.is_dir() or is_map(path))
    if settings and (is_table or is_result):
        raise InputError(
            f"--set needs a config file, but {source} is a table or a result. Leave it out."
        )
    if profile and (is_table or is_result):
        raise InputError(f"No beat is simulated for {source}, so leave out --profile.")
    if is_table:
        if population:
            raise InputError(
                f"{source} holds measurements, so there are no virtual subjects to set. Leave out "
                "--ecgs, --errors, --scans, --subjects, --camera-mm, --scatter-mm and --moved-mm."
            )
        rows = read_labelled_offsets(path, notes, for_detector=bool(detectors))
        with progress("Scoring") as report:
            return measured_study(rows, criteria, notes, detectors, report)
    require_measures(criteria, [*detectors, *RULES])
    if ecgs and profile:
        raise InputError("With --ecgs no beat is simulated, so leave out --profile.")
    population, threads = population or Population(seed=criteria.seed), _threads(cores)

    if ecgs and not is_result:
        inputs, skins = _unsimulated(source, settings or {}, notes)
    else:
        if is_result:
            folders = _finished(open_sweep(path), notes) if is_sweep(path) else [path]
        else:
            sweep = _simulate(source, output, settings or {}, cores, profile, notes)
            folders = _finished(sweep, notes)
        inputs, skins = _stamps(folders), lambda _, own: skins_of_maps(folders, own)
    if ecgs:
        trials = _with_people(ecgs, output, inputs, skins, population, threads, notes)
    else:
        count, total = len(folders), max(population.subjects, len(folders))
        dealt = [range(index, total, count) for index in range(count)]

        def work() -> Trials:
            own_notes = list[str]()
            trials = _trials(bodies_of_maps(folders, own_notes), dealt, population, (), threads)
            return replace(trials, notes=own_notes)

        trials = (
            _kept_trials([inputs, _settings_of(population)], work) if population.scans else work()
        )
    with progress("Scoring") as report:
        return virtual_study(trials, population, criteria, notes, detectors, report)


def cohort_errors(folder: Path) -> CohortErrors:
    """The covariance of one visit's errors, from the folder of `serial TABLE`."""
    if written_by(folder) != "serial" or "spread" not in (summary := read_summary(folder)):
        raise InputError(f"{folder} is no cohort. Give the folder that `serial TABLE` wrote.")
    if summary["spread"] is None:
        raise InputError(f"{folder} has too few patients for a spread of errors. Compare more.")
    return summary["spread"]["covariance_of_one_visit_mm2"]


def _with_people(
    folder: Path,
    output: Path,
    inputs: object,
    skins: _Skins,
    population: Population,
    threads: int,
    notes: list[str],
) -> Trials:
    ecgs, others = list_cohort(folder, skip=output)
    if others:
        names = [str(other.relative_to(folder)) for other in others]
        notes.append(f"Skipped in {folder}, as no ECG that can be read: {listed(names)}.")
    if exported := sum(is_exported(ecg.path) for ecg in ecgs):
        if exported == len(ecgs):
            raise InputError(f"--export made the ECGs in {folder}. Give people's own recordings.")
        ecgs = [ecg for ecg in ecgs if not is_exported(ecg.path)]
        notes.append(f"Skipped in {folder}, as --export made them: {exported} recordings.")

    def work() -> Trials:
        (people, left_out), own_notes = _read_people(folder, ecgs, population), list[str]()
        bodies = skins({person.sex for person in people if person.sex}, own_notes)
        dealt = deal_people(people, bodies)
        own_notes = [*dict.fromkeys(own_notes), *sex_notes(people, bodies, dealt)]
        trials = _trials(bodies, dealt, population, people, threads)
        return replace(trials, left_out=left_out, notes=own_notes)

    listing = [(str(ecg.path), ecg.sex, ecg.patient) for ecg in ecgs]
    files = _stamps(ecg.path.parent for ecg in ecgs)
    return _kept_trials([inputs, _settings_of(population), listing, files], work)


def _trials(
    bodies: Iterable[StudyBody],
    dealt: Sequence[Sequence[int]],
    population: Population,
    people: Sequence[RealPerson],
    threads: int,
) -> Trials:
    with progress("Subjects") as report:
        return virtual_trials(bodies, dealt, population, people, threads=threads, report=report)


def _settings_of(population: Population) -> dict[str, Any]:
    """Those that the trials depend on."""
    sizes = {"camera_mm": population.cameras, "scatter_mm": population.scatters}
    return asdict(population) | sizes | {"moved_mm": None}


def _threads(cores: int | None) -> int:
    return min(choose_venue(cores, None).cores, _MOST_THREADS)


def _as_sweep(source: Path | str, settings: Mapping[str, Any]) -> tuple[Mapping[str, Any], str]:
    """The settings that make a sweep of the source, and how to begin a note if it was none."""
    if has_sweep(source):
        return settings, ""
    settings = population_settings(source, settings)
    varied = "varied as in `population`" if "samples" in settings["sweep"] else "the only one"
    return settings, f"{Path(source).name} has no [sweep] table, so its body is {varied}"


def _unsimulated(
    source: Path | str, settings: Mapping[str, Any], notes: list[str]
) -> tuple[object, _Skins]:
    """A config's bodies, and digests of all that they depend on."""
    from leadshift.workbench.sweeps.plan import plan_sweep

    for key in dotted(settings):
        if key.startswith("anatomy.heart.") or not key.startswith(_OF_THE_SKIN):
            raise InputError(
                f"With --ecgs no beat is simulated, so {key} has no effect. Leave it out."
            )
    is_fixed, (settings, note) = "anatomy.body.sex" in settings, _as_sweep(source, settings)
    notes += [f"{note}."] * bool(note)
    plan = plan_sweep(source, settings)
    notes += plan.design.notes

    def skins(sexes: set[Sex], notes: list[str]) -> list[StudyBody]:
        configs = {case.name: plan.config(case) for case in plan.cases}
        return skins_of_configs(configs, () if is_fixed else sexes, notes)

    return [is_fixed, *(case.last.name for case in plan.cases)], skins


def _simulate(
    source: Path | str,
    output: Path,
    given: Mapping[str, Any],
    cores: int | None,
    profile: Path | str | None,
    notes: list[str],
) -> Sweep:
    from leadshift.workbench.commands.sweep.running import run_sweep
    from leadshift.workbench.sweeps.plan import plan_sweep

    settings, note = _as_sweep(source, given)
    mesh = ", on the mesh of `quick`" if "mesh.far_mm" in settings.keys() - given else ""
    notes += [f"{note}{mesh}."] * bool(note)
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
    notes += sweep.design_notes
    if failed := sweep.failed:
        notes.append(
            f"{len(failed)} of the {len(sweep.cases)} cases failed, and are left out. The first "
            f"is {failed[0].name}: {failed[0].failure}"
        )
    return sweep.folders_with("potentials.h5")


def _read_people(
    folder: Path, ecgs: Sequence[CohortEcg], population: Population
) -> tuple[list[RealPerson], list[tuple[str, str]]]:
    """Up to the population's number of people, drawn at random; and each refused path, with why."""
    ecgs = [ecgs[i] for i in np.random.default_rng(population.seed).permutation(len(ecgs))]
    people: list[RealPerson] = []
    left_out, taken = list[tuple[str, str]](), dict[str, Path]()

    def work(recording: Recording) -> RealPerson:
        ecg = ecgs[len(people) + len(left_out)]
        person = real_person(recording, ecg.sex)
        marks = {fingerprint(person.beat.ecg.values_mv): "signals", ecg.patient: "patient"}
        for mark, what in marks.items():
            if mark and mark in taken:
                raise InputError(f"It has the same {what} as {taken[mark]}.")
        taken.update(dict.fromkeys(marks, ecg.path))
        return person

    for outcome in each_recording([ecg.path for ecg in ecgs], TableOptions(), work, "ECGs"):
        if outcome.result:
            people.append(outcome.result)
        else:
            reason = str(outcome.error).removeprefix(f"{outcome.path}: ")
            left_out.append((str(outcome.path), reason))
        if len(people) == population.subjects:
            break
    if len(people) < LEAST_GROUPS:
        reasons = listed([f"\n{path}: {reason}" for path, reason in sorted(left_out)], "", 10)
        raise InputError(
            f"{folder} has {len(people)} usable ECGs, and a study needs {LEAST_GROUPS} or more. "
            f"Give a folder of twelve-lead recordings.{reasons}"
        )
    return people, sorted(left_out)


def _kept_trials(inputs: object, work: Callable[[], Trials]) -> Trials:
    """Do the work, unless this code has done it for these `inputs`, which are plain data."""
    fresh: list[Trials] = []

    def build() -> Trials:
        fresh.append(work())
        return fresh[0]

    trials = cached(build, code_version(), inputs)
    if not fresh:
        say("Nothing has changed since an earlier study, so its subjects are scored again.")
    return trials


def _stamps(paths: Iterable[Path]) -> list[tuple[str, int, int, int]]:
    """What changes when one of these files does, or a file directly in one of these folders."""
    found = []
    for path in sorted(set(paths)):
        with suppress(OSError):
            for file in sorted(path.iterdir()) if path.is_dir() else [path]:
                if file.is_file():
                    own = file.stat()
                    found.append(
                        (str(file.resolve()), own.st_size, own.st_mtime_ns, own.st_ctime_ns)
                    )
    return found
