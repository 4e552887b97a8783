"""The bodies of a threshold study: from finished beats, or straight from a config."""

import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from leadshift.common.errors import InputError
from leadshift.common.messages import progress
from leadshift.common.notes import counted_notes
from leadshift.geometry.choices import Sex
from leadshift.geometry.torso.builds import sizes_as
from leadshift.sensitivity.thresholds.study_bodies import StudyBody, fingerprint
from leadshift.workbench.config.idle import unposed_notes
from leadshift.workbench.config.schema import Config, TemplateTorsoConfig
from leadshift.workbench.storage.runs import each_map
from leadshift.workbench.sweeps.stages import input_digest

_GIVEN_SKINS = "torso", "mesh", "segmentation"

_INSIDE = {"heart", "posture", "breath"}  # cases that differ only in these are one person


def bodies_of_maps(folders: Sequence[Path], notes: list[str]) -> Iterator[StudyBody]:
    """Runs or measured maps, opened one at a time. After the last, `notes` gains theirs."""
    contents = cache(_contents)
    for folder, beat in zip(folders, each_map(folders, notes), strict=True):
        file, template = _stored_skin(folder)
        # The template's sizes count beside a file too: it stands in where labels have no skin.
        origin = repr((file and contents(file), template)) if file or template else None
        body = StudyBody(**vars(beat.body), name=str(folder), beat=beat, origin=origin)
        yield _described(body, None if file else template)


def skins_of_maps(folders: Sequence[Path], notes: list[str]) -> list[StudyBody]:
    """The distinct bodies of these maps, without their beats."""
    distinct = {}
    for body in bodies_of_maps(folders, notes):
        distinct[body.torso, fingerprint(body.electrodes.points)] = replace(body, beat=None)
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
        repr((config.anatomy.model_dump(exclude=_INSIDE), config.electrodes)): (name, config)
        for name, config in configs.items()
    }
    cases, bodies, noted = list(distinct.values()), [], []
    if all(_is_human_template(config) and not config.electrodes.file for _, config in cases):
        for sex in set(sexes) - {config.anatomy.sex for _, config in cases}:
            cases *= 2 if len(cases) == 1 else 1
            cases[1::2] = [(f"{name}, {sex}", _as_sex(config, sex)) for name, config in cases[1::2]]
            notes.append(f"No body was {sex}, so half of them were given that sex and its sizes.")
    with progress("Bodies") as report:
        for name, config in cases:
            anatomy, is_template = config.anatomy, _is_human_template(config)
            noted.append((name, own := unposed_notes(config)))
            try:
                if is_template:
                    skin = template_body(anatomy.body)[0]
                    electrodes = electrodes_on(skin, config, own)
                else:
                    model = read_body(config)
                    skin, electrodes = model.skin, model.electrodes
                    own += model.notes
            except InputError as error:
                raise InputError(f"Case {name}: {error}") from None
            body = StudyBody(
                skin,
                electrodes,
                sex=anatomy.sex,
                dextrocardia=anatomy.dextrocardia,
                name=f"Case {name}",
            )
            bodies.append(_described(body, anatomy.body if is_template else None))
            report(len(bodies) / len(cases))
    notes += counted_notes(noted, "bodies")
    return bodies


def _is_human_template(config: Config) -> bool:
    anatomy = config.anatomy
    return anatomy.body.shape == "human" and not anatomy.has_own_skin


def _as_sex(config: Config, sex: Sex) -> Config:
    body, names = config.anatomy.body, ("height_mm", "girth_mm", "depth_mm")
    scaled = sizes_as(sex, body.template_sex, np.array([getattr(body, name) for name in names]))
    sizes = dict(zip(names, scaled, strict=True))
    body = body.model_copy(update={**sizes, "sex": sex, "breast_mm": None})
    return config.model_copy(update={"anatomy": config.anatomy.model_copy(update={"body": body})})


def _stored_skin(run: Path) -> tuple[Path | None, TemplateTorsoConfig | None]:
    """The file, if any, and the template that gave a run its skin.

    Its config is not loaded whole, as the files that it names may be gone.
    """
    with suppress(OSError, KeyError, TypeError, ValueError):
        anatomy = tomllib.loads((run / "config.toml").read_text("utf-8"))["anatomy"]
        files = [run / anatomy[key] for key in _GIVEN_SKINS if anatomy.get(key)]
        template = TemplateTorsoConfig(**anatomy["body"]) if "body" in anatomy else None
        return files[0].resolve() if files else None, template
    return None, None


def _contents(file: Path) -> str:
    """The same for copies of a file, if it is still there."""
    with suppress(OSError, InputError):
        return input_digest(file)
    return str(file)


def _described(body: StudyBody, template: TemplateTorsoConfig | None) -> StudyBody:
    if template is None or template.shape != "human":
        return body
    return replace(body, bmi=template.bmi)
