"""Which maps choose a lead, and which score it."""

from collections.abc import Sequence
from itertools import islice
from pathlib import Path

from leadshift.common.errors import InputError
from leadshift.sensitivity.best_lead.search import (
    LeadGoal,
    best_lead,
    population_best_lead,
    split_subjects,
)
from leadshift.workbench.messages import say
from leadshift.workbench.reports.best_lead import NamedStudy
from leadshift.workbench.storage.runs import opening_maps
from leadshift.workbench.sweeps.finished import is_sweep, open_sweep

LEAST_POPULATION = 4  # the fewest that split 3 to 1


def lead_studies(
    sources: Sequence[Path], held_out: Sequence[Path], goal: LeadGoal, each: bool, seed: int
) -> list[NamedStudy]:
    """One study of a population, or one for each map. A sweep stands for its finished cases."""
    if each and held_out:
        raise InputError("--each scores every map on itself, so --test has no use. Give only one.")
    training, test = _maps_in(sources), _maps_in(held_out)
    _require_distinct(training + test)
    if not test and (each or len(training) < LEAST_POPULATION):
        with opening_maps(training) as maps:
            return [
                NamedStudy(path.resolve().name, best_lead(one, goal), [str(path)], [str(path)])
                for path, one in zip(training, maps, strict=True)
            ]
    if not test:
        training, test = (
            [training[i] for i in part] for part in split_subjects(len(training), seed)
        )
    with opening_maps(training + test) as maps:
        study = population_best_lead(islice(maps, len(training)), maps, goal)
    return [NamedStudy("Population", study, list(map(str, training)), list(map(str, test)))]


def _maps_in(paths: Sequence[Path]) -> list[Path]:
    maps = []
    for path in paths:
        if not is_sweep(path):
            maps.append(path)
            continue
        sweep = open_sweep(path)
        if not sweep.finished:
            raise InputError(f"No case of the sweep in {path} finished. See its results.csv.")
        if sweep.failed:
            say(f"{len(sweep.failed)} of the {len(sweep.cases)} cases of {path} failed: left out.")
        maps += [case.folder for case in sweep]
    return maps


def _require_distinct(paths: Sequence[Path]) -> None:
    seen: set[Path] = set()
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Give a run, a measured map or a sweep.")
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice, and would count as two people. Give it once.")
        seen.add(path.resolve())
