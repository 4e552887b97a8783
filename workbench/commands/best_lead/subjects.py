"""Which maps choose a lead, and which score it."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Bools
from leadshift.common.errors import InputError
from leadshift.common.messages import warn
from leadshift.geometry.choices import Sex
from leadshift.geometry.torso.builds import BUILDS
from leadshift.sensitivity.best_lead import search
from leadshift.sensitivity.best_lead.patch_population import population_patch
from leadshift.sensitivity.best_lead.patch_search import PatchGoal, PatchStudy, best_patch
from leadshift.sensitivity.best_lead.patches import Patch
from leadshift.sensitivity.best_lead.search import LeadGoal, LeadStudy, NamedStudy
from leadshift.workbench.config.load import read_settings, validate
from leadshift.workbench.storage.folders import is_result, is_run, is_sweep
from leadshift.workbench.storage.runs import Map, Run, map_name, opening_maps, stored_map
from leadshift.workbench.sweeps.finished import open_sweep

LEAST_POPULATION = 4  # the fewest that split 3 to 1


def lead_studies(
    training: list[Map], test: list[Map], goal: LeadGoal, each: bool, seed: int
) -> list[NamedStudy]:
    """One study of a population, or one for each map."""
    if each and test:
        raise InputError("--each scores every map on itself, so --test has no use. Give only one.")
    _require_distinct(training, test)
    notes: list[str] = []
    studies = _studies(training, test, goal, each, seed, notes)
    warn(*notes)
    return [replace(study, notes=notes) for study in studies]


def _studies(
    training: list[Map], test: list[Map], goal: LeadGoal, each: bool, seed: int, notes: list[str]
) -> list[NamedStudy]:
    if not test and (each or len(training) < LEAST_POPULATION):
        with opening_maps(training, notes) as maps:
            return [
                _named(search.best_lead(one, goal), map_name(source), [source], [source])
                for source, one in zip(training, maps, strict=True)
            ]
    if not test:
        parts = search.split_subjects(len(training), seed)
        training, test = ([training[i] for i in part] for part in parts)
    with opening_maps(training + test, notes) as maps:
        study = search.population_best_lead(islice(maps, len(training)), maps, goal)
    return [_named(study, "Population", training, test)]


def _named(study: LeadStudy, title: str, training: list[Map], test: list[Map]) -> NamedStudy:
    return NamedStudy(**vars(study), title=title, training=_names(training), test=_names(test))


def _names(maps: list[Map]) -> list[str]:
    return [map_name(one) if isinstance(one, BodyMap) else str(Path(one)) for one in maps]


def patch_study(
    training: list[Map], test: list[Map], patch: Patch, goal: PatchGoal, seed: int
) -> PatchStudy:
    """One map has a place of its own. Any more are a population."""
    _require_distinct(training, test)
    sources, notes = training + test, list[str]()
    with opening_maps(sources, notes) as maps:
        if len(sources) == 1:
            [study] = [best_patch(one, patch, goal) for one in maps]
        else:
            is_test = np.arange(len(sources)) >= len(training)
            study = population_patch(maps, _groups(sources), is_test, patch, goal, seed)
    warn(*notes)
    return replace(study, names=_names(test or training), notes=notes)


def _groups(sources: list[Map]) -> dict[str, Bools]:
    """By sex, and by build where a template gives it. A group of everyone is left out."""
    sexes, bmi = zip(*map(_sex_and_bmi, sources), strict=True)
    groups = {"women": np.array(sexes) == "female", "men": np.array(sexes) == "male"}
    for name, (low, high) in BUILDS.items():
        groups[f"BMI {name}"] = (np.array(bmi) >= low) & (np.array(bmi) < high)
    return {name: members for name, members in groups.items() if not members.all()}


def _sex_and_bmi(source: Map) -> tuple[Sex | None, float]:
    if isinstance(source, BodyMap):
        return source.sex, np.nan
    if not (is_run(folder := Path(source)) and (folder / "config.toml").is_file()):
        return (stored_map(folder).sex if is_result(folder) else None), np.nan
    anatomy = validate(read_settings(folder / "config.toml"), needs_files=False).anatomy
    return anatomy.sex, np.nan if anatomy.has_own_skin else anatomy.body.bmi


def maps_in(given: Map | Iterable[Map]) -> list[Map]:
    maps: list[Map] = []
    for source in [given] if isinstance(given, BodyMap | Run | Path | str) else given:
        if not (isinstance(source, Path | str) and is_sweep(source)):
            maps.append(source)
            continue
        sweep = open_sweep(source)
        maps += sweep.folders_with("potentials.h5")
        if failed := len(sweep.failed):
            warn(f"{failed} of the {len(sweep.cases)} cases of {source} failed: left out.")
    return maps


def _require_distinct(training: list[Map], test: list[Map]) -> None:
    if not training:
        raise InputError("There is no map to choose a lead on. Give at least one.")
    seen: set[Path] = set()
    for path in (Path(one) for one in training + test if not isinstance(one, BodyMap)):
        if not path.exists():
            raise InputError(f"{path} does not exist. Give a run, a measured map or a sweep.")
        if path.resolve() in seen:
            raise InputError(f"{path} is given twice, and would count as two people. Give it once.")
        seen.add(path.resolve())
