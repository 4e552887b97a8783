"""Opening the body that a user names: a scan, a surface, an image, a config or a stored result."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.io.maps import is_map
from leadshift.common.errors import InputError
from leadshift.geometry.body import Body
from leadshift.geometry.choices import Sex
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.images import holds_images
from leadshift.geometry.torso.standard_sites import place
from leadshift.workbench.config.idle import unposed_notes

from . import options
from .calls import call
from .config.load import DEFAULT, load_config, shipped_names
from .config.schema import Config
from .simulation.body import read_body, with_meshed_skin
from .simulation.template_body import template_body
from .storage.folders import is_result
from .storage.points import open_landmarks
from .storage.runs import Run, open_map, stored_body
from .storage.torsos import open_torso

type BodySource = Body | Run | BodyMap | Path | str

_LEAST_GIRTH_MM, _MOST_GIRTH_MM = 600, 1500


@call
def open_body(
    source: options.BodySource = None,
    *,
    sex: options.PersonsSex = None,
    girth_mm: options.Girth = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
) -> Body:
    """Open a person's body once, for any number of calls. Nothing is simulated.

    Returns
    -------
    Body
        `skin` and `electrodes` in mm and LPS, `landmarks`, `sex` and `notes`.

    Examples
    --------
    >>> body = ls.open_body(sex="female", girth_mm=900)
    """
    if source is None:
        config = template_config(sex, girth_mm, {})
        return as_template(with_meshed_skin(config, read_body(config)), config)
    if girth_mm is not None:
        raise InputError("--girth sizes the template, but a body is given. Leave one of them out.")
    if not isinstance(source, Path | str) or _has_beat(Path(source)):
        body = _body_of_beat(source)
    else:
        config = of_person(config_of(Path(source), {}, unit, axes), sex)
        body = replace(with_meshed_skin(config, read_body(config)), sex=config.anatomy.body.sex)
    return with_sex(body, sex)


def with_sex(body: Body, sex: Sex | None) -> Body:
    """The person's sex goes before the one that was kept with the body."""
    if sex and body.sex and sex != body.sex:
        note = f"The person is {sex}, but the body is {body.sex}. The limits are the person's."
        return replace(body, sex=sex, notes=(*body.notes, note))
    return replace(body, sex=sex or body.sex)


def of_person(config: Config, sex: Sex | None) -> Config:
    """A given skin of unstated sex takes the person's, by which landmarks place heart and sites."""
    anatomy = config.anatomy
    if anatomy.body.sex or not anatomy.has_own_skin:
        return config
    anatomy = anatomy.model_copy(update={"body": anatomy.body.model_copy(update={"sex": sex})})
    return config.model_copy(update={"anatomy": anatomy})


def open_skin(
    source: BodySource, landmarks: Electrodes | Path | str | None, unit: str, axes: str
) -> Body:
    """The skin as it was given, for placing electrodes. A bare surface or image gets no organs."""
    marks = open_landmarks(landmarks, unit, axes)
    if not isinstance(source, Path | str) or _has_beat(Path(source)):
        body = _body_of_beat(source)
    elif file := config_file(Path(source)):
        body = read_body(config := load_config(file), landmarks=marks)
        body = replace(body, notes=(*body.notes, *unposed_notes(config)))
    else:
        return open_torso(Path(source), unit, axes, marks)
    return replace(body, skin=body.given_skin or body.skin, landmarks=marks or body.landmarks)


def has_own_frame(source: BodySource) -> bool:
    """Whether it is a config, a result or a map, to which no unit or axes apply."""
    if not isinstance(source, Path | str):
        return True
    return _has_beat(Path(source)) or bool(config_file(Path(source)))


def config_file(path: Path) -> Path | None:
    """The config that is named, or that lies in the folder of a scan or an assessment."""
    if path.suffix.lower() == ".toml" or (str(path) in shipped_names() and not path.exists()):
        return path
    places = path / "patient.toml", path / "patient" / "patient.toml"
    return next(filter(Path.is_file, places), None)


def config_of(
    path: Path, settings: Mapping[str, Any], unit: str = "mm", axes: str = "LPS"
) -> Config:
    """The config of a path that is one or holds one; or else the default's, about that skin."""
    if file := config_file(path):
        return load_config(file, settings)
    if not (path.is_file() or holds_images(path)):
        raise InputError(
            f"There is no body in {path}. Give a scan's folder, a surface, an image, a config or "
            "an earlier result."
        )
    skin = {"anatomy.segmentation" if path.is_dir() else "anatomy.torso": path}
    return load_config(DEFAULT, {"anatomy.unit": unit, "anatomy.axes": axes, **skin, **settings})


def template_config(sex: Sex | None, girth_mm: float | None, settings: Mapping[str, Any]) -> Config:
    """The template of this sex, widened and deepened until a tape at V2 would read `girth_mm`."""
    name = "woman" if sex == "female" else DEFAULT
    settings = {"anatomy.body.sex": sex, **settings}
    config = load_config(name, settings)
    if girth_mm is None:
        return config
    if not _LEAST_GIRTH_MM <= girth_mm <= _MOST_GIRTH_MM:
        raise InputError(
            f"The template has no girth of {girth_mm:g} mm. Give {_LEAST_GIRTH_MM} to "
            f"{_MOST_GIRTH_MM}, in mm."
        )
    for _ in range(2):  # the breasts keep their size, so one scaling falls a little short
        frame = config.anatomy.body
        scale = girth_mm / place(template_body(frame)[0]).chest.girth_mm
        sizes = {
            f"anatomy.body.{key}": scale * getattr(frame, key) for key in ("girth_mm", "depth_mm")
        }
        config = load_config(name, settings | sizes)
    return config


def as_template(body: Body, config: Config) -> Body:
    """The template standing in for a person, who is not a man just because it is a man's."""
    sex, girth_mm = config.anatomy.body.sex, place(body.skin).chest.girth_mm
    note = (
        f"No body was given, so it is the template's: a {'woman' if sex == 'female' else 'man'} "
        f"who is {girth_mm:.0f} mm round the chest. --sex and --girth adapt it."
    )
    return replace(body, sex=sex, notes=(note, *body.notes))


def _has_beat(path: Path) -> bool:
    return is_result(path) or is_map(path)


def _body_of_beat(source: BodySource) -> Body:
    if isinstance(source, Body):
        return source
    if not isinstance(source, BodyMap) and is_result(Path(source)):
        return stored_body(Path(source))
    return open_map(source).body
