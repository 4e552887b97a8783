"""The heart that a config describes: the template in its pose, or a given one, checked."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from pathlib import Path

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.cache import file_digest
from leadshift.geometry.io.surfaces import is_volume_mesh, read_parts, read_surface
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.organs.cavities import centre_of
from leadshift.geometry.organs.fit_to_chest import (
    CLEARANCE_MM,
    Chest,
    HeartPose,
    depth_under,
    fit_heart,
    heart_axes,
    shifted,
)
from leadshift.geometry.organs.given_heart import GivenHeart, Part, assemble_heart, sort_parts
from leadshift.geometry.organs.pieces import Move, moved
from leadshift.geometry.organs.placing import mirrored_pose, placement
from leadshift.geometry.organs.sides import MIRROR, mirrored_body
from leadshift.geometry.surface import Surface
from leadshift.workbench.config.load import load_config
from leadshift.workbench.config.schema import AnatomyConfig, TemplateHeartConfig

_REFIT_MM = 2.0


def template_pose(given: AnatomyConfig, torso: Surface, chest: Chest) -> HeartPose:
    heart = given.heart
    axes = heart_axes(heart.down_deg, heart.forward_deg, heart.roll_deg)
    if given.dextrocardia:
        pose = mirrored_pose(fit_heart(*mirrored_body(torso, chest), axes, heart.scale), chest)
    else:
        pose = fit_heart(torso, chest, axes, heart.scale)
    return shifted(pose, heart_shift(given))


def usual_pose(given: AnatomyConfig, torso: Surface, chest: Chest) -> HeartPose:
    """The template's pose without the config's shifts and turns."""
    heart = _usual_heart().model_copy(update={"scale": given.heart.scale})
    return template_pose(given.model_copy(update={"heart": heart}), torso, chest)


def heart_shift(given: AnatomyConfig) -> Floats:
    return np.array([given.heart.left_mm, given.heart.back_mm, given.heart.up_mm])


def heart_turn(given: AnatomyConfig) -> Floats:
    """(3, 3), for rows: the turn from the default config's angles to this one's."""
    usual, wanted = (
        heart_axes(heart.down_deg, heart.forward_deg, heart.roll_deg)
        * (MIRROR if given.dextrocardia else 1)
        for heart in (_usual_heart(), given.heart)
    )
    return np.eye(3) + usual.T @ (wanted - usual)  # so written, no turn is exactly none


@cache
def _usual_heart() -> TemplateHeartConfig:
    return load_config().anatomy.heart


def read_heart(given: AnatomyConfig, notes: list[str]) -> GivenHeart | None:
    """The heart of `ventricles` and `atria`, in the frame of its files."""
    if not given.ventricles:
        return None
    ventricles = (given.ventricles,) if isinstance(given.ventricles, Path) else (*given.ventricles,)
    atria = None if given.atria is None else (*given.atria,)
    contents = tuple(map(file_digest, (*ventricles, *(atria or ()))))
    heart, own_notes = _assembled(ventricles, atria, given.unit, given.axes, contents)
    notes += own_notes
    return heart


@lru_cache(maxsize=1)  # joining pieces takes seconds, and a fit tries a heart in many poses
def _assembled(
    ventricles: Sequence[Path],
    atria: Sequence[Path] | None,
    unit: str,
    axes: str,
    _contents: object,
) -> tuple[GivenHeart, list[str]]:
    notes = [
        f"Only the boundary of {file.name} is used, not its labels or fibres."
        for file in filter(is_volume_mesh, (*(atria or ()), *ventricles))
    ]

    def parts(files: Sequence[Path]) -> list[Part]:
        return [part for file in files for part in read_parts(file, unit, axes)]

    given_atria = None if atria is None else parts(atria)
    return assemble_heart(*sort_parts(parts(ventricles), given_atria, notes), notes), notes


def with_given_heart(
    given: AnatomyConfig,
    heart: GivenHeart,
    torso: Surface,
    chest: Chest,
    lungs: tuple[Surface, ...] | None,
    notes: list[str],
    place: bool,
) -> tuple[Anatomy, Move]:
    """The anatomy with the heart and its blood where `anatomy.heart` says, and their move there.

    It starts from the heart's own place, or if `place` from where the template's lies.
    """
    shift, scale = heart_shift(given), given.heart.scale or 1.0
    unmoved = heart
    if place:
        fit = placement(
            heart, shifted(template_pose(given, torso, chest), -shift), scale, torso, chest
        )
        unmoved = heart.moved(fit)
        if given.heart != _usual_heart():
            usual = usual_pose(given, torso, chest)
            unmoved = heart.moved(placement(heart, usual, scale, torso, chest))
        notes.append(
            "The heart was turned and moved to where the template's lies, so its position is no "
            "patient's own. anatomy.heart changes it."
            + " It was not mirrored: its files must show dextrocardia themselves."
            * given.dextrocardia
        )
    else:
        centre, change = centre_of(heart.ventricles), scale * heart_turn(given) - np.eye(3)

        def fit(points: Floats) -> Floats:
            return points + (points - centre) @ change

    def move(points: Floats) -> Floats:
        return fit(points) + shift

    blood = read_organs(given, given.blood)
    blood = blood and tuple(moved(pool, move) for pool in blood)
    organs = heart.moved(move), lungs, blood
    return Anatomy(torso, chest, *organs, given.dextrocardia, unmoved, is_located=not place), move


def heart_centre(anatomy: Anatomy) -> Floats:
    """The point about which `anatomy.heart` turns it."""
    heart = anatomy.heart
    return heart.centre if isinstance(heart, HeartPose) else centre_of(heart.ventricles)


def pose_check(anatomy: Anatomy, own: AnatomyConfig) -> Callable[[TemplateHeartConfig], bool]:
    """A quick test of whether the heart of `own`'s anatomy is clear of the skin in another pose.

    It turns and shifts the heart as it lies. Reading the body anew can take seconds, and may fit
    the heart a little differently, so a pose that comes near the limit does not pass.
    """
    heart, torso, outline = anatomy.heart, anatomy.torso, anatomy.heart_outline
    is_template = isinstance(heart, HeartPose)
    centre = heart_centre(anatomy)
    least = CLEARANCE_MM + _REFIT_MM * (is_template or not anatomy.is_located)
    depths = depth_under(torso, outline)

    @cache
    def is_clear(pose: TemplateHeartConfig) -> bool:
        other = own.model_copy(update={"heart": pose})
        turned = (outline - centre) @ heart_turn(own).T @ heart_turn(other)
        points = centre + turned + heart_shift(other) - heart_shift(own)
        near = points[depths - np.linalg.norm(points - outline, axis=1) < least]
        return not len(near) or bool(depth_under(torso, near).min() >= least)

    return lambda pose: pose == own.heart or is_clear(pose)


def read_organs(given: AnatomyConfig, files: list[Path] | None) -> tuple[Surface, ...] | None:
    return None if files is None else tuple(read_surface(f, given.unit, given.axes) for f in files)
