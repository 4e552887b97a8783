"""The bodies of a threshold study: from finished beats, or straight from a config."""

import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from leadshift.common.errors import InputError
from leadshift.geometry.torso.builds import Sex, builds_of
from leadshift.sensitivity.thresholds.study_bodies import StudyBody, fingerprint
from leadshift.workbench.config.load import DEFAULT, load_config, read_settings
from leadshift.workbench.config.schema import Config, TemplateTorsoConfig
from leadshift.workbench.messages import progress
from leadshift.workbench.storage.runs import open_map

POPULATION = "population"

_GIVEN_SKINS = "torso", "mesh", "segmentation"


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


def bodies_of_maps(folders: Sequence[Path]) -> Iterator[StudyBody]:
    """Runs or measured maps, opened one at a time."""
    for folder in folders:
        beat = open_map(folder)
        skin, mirrored = beat.potentials.surface, beat.dextrocardia
        body = StudyBody(str(folder), skin, beat.electrodes, beat, dextrocardia=mirrored)
        yield _described(body, _stored_template(folder))


def skins_of_maps(folders: Sequence[Path]) -> list[StudyBody]:
    """The distinct bodies of these maps, without their beats."""
    distinct = {}
    for body in bodies_of_maps(folders):
        key = fingerprint(body.skin.points), fingerprint(body.electrodes.points)
        distinct[key] = replace(body, beat=None)
    return list(distinct.values())


def skins_of_configs(
    configs: Mapping[str, Config], sexes: Collection[Sex], notes: list[str]
) -> list[StudyBody]:
    """The distinct bodies of these cases. No mesh is made, and no beat simulated.

    If all are templates, and none is of one of the `sexes`, every second one is made so.
    """
    from leadshift.workbench.simulation.body import electrodes_on, read_body  # these load Gmsh
    from leadshift.workbench.simulation.template_body import template_body

    distinct = {
        repr((config.anatomy.model_dump(exclude={"heart"}), config.electrodes)): (name, config)
        for name, config in configs.items()
    }
    cases, bodies = list(distinct.values()), []
    if all(_is_human_template(config) and not config.electrodes.file for _, config in cases):
        for sex in set(sexes) - {config.anatomy.body.sex for _, config in cases}:
            cases *= 2 if len(cases) == 1 else 1
            cases[1::2] = [(f"{name}, {sex}", _as_sex(config, sex)) for name, config in cases[1::2]]
            notes.append(f"No body was {sex}, so every second one is made so, at that sex's sizes.")
    with progress("Bodies") as report:
        for name, config in cases:
            anatomy, is_template = config.anatomy, _is_human_template(config)
            try:
                if is_template:
                    skin = template_body(anatomy.body)[0]
                    electrodes = electrodes_on(skin, config, notes)
                else:
                    model = read_body(config)
                    skin, electrodes = model.skin, model.electrodes
            except InputError as error:
                raise InputError(f"Case {name}: {error}") from None
            body = StudyBody(f"Case {name}", skin, electrodes, dextrocardia=anatomy.dextrocardia)
            bodies.append(_described(body, anatomy.body if is_template else None))
            report(len(bodies) / len(cases))
    return bodies


def _is_human_template(config: Config) -> bool:
    anatomy = config.anatomy
    return anatomy.body.shape == "human" and not any(getattr(anatomy, key) for key in _GIVEN_SKINS)


def _as_sex(config: Config, sex: Sex) -> Config:
    body, names = config.anatomy.body, ("height_mm", "girth_mm", "depth_mm")
    ratios = builds_of(sex).mean[:3] / builds_of(body.sex).mean[:3]
    sizes = {name: getattr(body, name) * ratio for name, ratio in zip(names, ratios, strict=True)}
    body = body.model_copy(update={**sizes, "sex": sex, "breast_mm": None})
    return config.model_copy(update={"anatomy": config.anatomy.model_copy(update={"body": body})})


def _stored_template(run: Path) -> TemplateTorsoConfig | None:
    """A run's template. Its config is not loaded whole, as the files that it names may be gone."""
    with suppress(OSError, KeyError, TypeError, ValueError):
        anatomy = tomllib.loads((run / "config.toml").read_text("utf-8"))["anatomy"]
        if not any(anatomy.get(key) for key in _GIVEN_SKINS):
            return TemplateTorsoConfig(**anatomy["body"])
    return None


def _described(body: StudyBody, template: TemplateTorsoConfig | None) -> StudyBody:
    if template is None or template.shape != "human":
        return body
    return replace(body, sex=template.sex, bmi=template.bmi)
