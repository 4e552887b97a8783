"""From a config to a body: its anatomy, its labelled mesh and its electrodes."""

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.acquisition.leads.placing import wearing
from leadshift.common.cache import cached, code_version
from leadshift.common.errors import InputError
from leadshift.geometry.body import Body
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import read_electrodes, require_on_skin
from leadshift.geometry.io.images import is_image
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.build import MeshSizes, build_mesh, build_skin
from leadshift.geometry.meshing.labelled_mesh import check_mesh_ranges, read_labelled_mesh
from leadshift.geometry.meshing.posture import carried
from leadshift.geometry.meshing.refinement import refine_heart
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.organs.fit_to_chest import measure_chest
from leadshift.geometry.organs.given_heart import GivenHeart
from leadshift.geometry.organs.sides import DEXTROCARDIA, mirror_notes
from leadshift.geometry.organs.ventricles import with_purkinje_layer
from leadshift.geometry.regions import EXCITABLE, Region
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.measure import measure_body
from leadshift.geometry.torso.standard_sites import place
from leadshift.geometry.torso.trunk import trunk_of
from leadshift.workbench.config.idle import OWN_SKIN, tissues_in, unposed_notes
from leadshift.workbench.config.load import input_files
from leadshift.workbench.config.schema import AnatomyConfig, Config
from leadshift.workbench.storage.points import open_landmarks
from leadshift.workbench.storage.torsos import open_torso

from .heart import read_heart, read_organs, template_pose, with_given_heart
from .problem import HeartLayout, heart_layout, tissues_of
from .segmented_body import read_patient, segmented_anatomy
from .template_body import template_body

_BODY_CODE = (
    "common",
    "acquisition/leads",
    "geometry",
    "solvers",
    "workbench/config",
    "workbench/simulation",
)
_COARSEST_GUIDE = 1.5  # element size over front length
_SMALLEST_SHARE = 0.2  # of the ventricles' element size, however narrow a region's front is


def read_body(
    config: Config, skin: Surface | None = None, landmarks: Landmarks | None = None
) -> Body:
    """Read and check what a config describes, in a few seconds. Nothing is meshed yet.

    A `skin` or `landmarks` that are given take the place of the config's.
    """
    given, notes = config.anatomy, list[str]()
    if skin is None and given.torso and not is_image(given.torso):
        opened = open_torso(given.torso, given.unit, given.axes)
        skin, notes = opened.skin, [f"Torso: {note}" for note in opened.notes]
    landmarks = landmarks or open_landmarks(given.landmarks, given.unit, given.axes) or Landmarks()
    organs: Anatomy | Mesh
    if image := read_patient(config, skin):
        skin, landmarks = image.skin, landmarks.with_spaces(image.spaces, notes)
        organs, image = segmented_anatomy(given, image, landmarks, notes)
    elif given.mesh:
        organs = read_labelled_mesh(
            given.mesh,
            given.unit,
            given.axes,
            given.labels,
            given.label_array,
            given.fibre_array,
            notes,
        )
    else:
        organs = _anatomy(given, skin, landmarks, notes)
    if isinstance(organs, Mesh):
        trunk, range_notes = organs.skin, check_mesh_ranges(organs, given.dextrocardia)
    else:
        trunk, range_notes = organs.torso, organs.check_ranges()
    notes += range_notes
    if given.dextrocardia:
        notes.append(DEXTROCARDIA)
    if given.mesh or given.ventricles:
        notes += mirror_notes(given.axes, given.dextrocardia)
    sites = electrodes_on(trunk, config, notes, landmarks)
    guessed = sites.not_measured if config.electrodes.file else sites.names
    person = landmarks, given.sex, given.dextrocardia
    kinds = config.electrodes.limbs, config.electrodes.breast, config.output.zone_uv
    body = Body(trunk, sites, *person, organs, image, skin, (*notes,), guessed, *kinds)
    return wearing(body, config.leads.opened())


def kept_body(config: Config) -> Body:
    """As `read_body`, but a template is built once for all its runs. No patient is kept."""
    if any(not key.startswith("tissue.") for key, _ in input_files(config)):
        return read_body(config)
    settings = config.model_dump_json(
        include={"anatomy": True, "electrodes": True, "leads": True, "output": {"zone_uv"}}
    )
    return cached(lambda: read_body(config), code_version(_BODY_CODE), settings)


def parts_of(body: Body) -> set[str]:
    """What `why_idle` needs to know of a body that has been read."""
    given = set(body.electrodes.names) - set(body.guessed_sites)
    if not isinstance(organs := body.organs, Anatomy):
        return given | (tissues_in(organs) if organs else set())
    lacking = [Region.LUNG] * (organs.lungs == ())
    if isinstance(organs.heart, GivenHeart):
        lacking += [Region.SAN, Region.AVN, Region.HIS, Region.BRANCHES]
        lacking += [Region.ATRIA] * (organs.heart.atria is None)
    parts = given | {region.label for region in Region if region not in lacking}
    if image := body.image:
        parts |= {segment.tissue for segment in image.segmentation.segments if segment.tissue}
        parts |= {OWN_SKIN} if image.own_skin else set()
    return parts


def mesh_body(config: Config, body: Body) -> Mesh:
    """Supine and breathed out, so that all states share it."""
    assert body.organs
    if isinstance(body.organs, Mesh):
        mesh = refine_heart(body.organs, config.mesh.heart_mm)
    else:
        mesh = build_mesh(body.organs, mesh_sizes(config))
    if body.image:
        mesh = body.image.with_tissues(mesh)
    if mesh.has(Region.PURKINJE):
        return mesh
    return with_purkinje_layer(mesh, config.anatomy.dextrocardia)


def kept_mesh(config: Config, body: Body) -> Mesh:
    """As `mesh_body`, but a template is meshed once for all its runs. No patient is kept."""

    def with_skin() -> Mesh:
        mesh = mesh_body(config, body)
        _ = mesh.skin  # the mesh keeps it, and so the cache does too
        return mesh

    return _kept(with_skin, config, "mesh")


def kept_layout(config: Config, mesh: Mesh) -> HeartLayout:
    """The `heart_layout` of this config's `kept_mesh`."""
    points = hashlib.sha256(mesh.points).hexdigest()
    return _kept(lambda: heart_layout(mesh, config.anatomy.dextrocardia), config, points)


def _kept[Value](build: Callable[[], Value], config: Config, what: str) -> Value:
    if any(key.startswith("anatomy.") for key, _ in input_files(config)):
        return build()
    settings = (
        config.anatomy.model_dump_json(exclude={"posture", "breath"}),
        repr(mesh_sizes(config)),
    )
    return cached(build, code_version(_BODY_CODE), what, *settings)


def with_meshed_skin(config: Config, body: Body) -> Body:
    """The body with the skin of its mesh, as its run would have it, and the electrodes on that."""
    skin = (
        build_skin(body.organs, mesh_sizes(config))
        if isinstance(body.organs, Anatomy)
        else body.skin
    )
    notes = *body.notes, *unposed_notes(config)
    return replace(body, skin=skin, electrodes=laid_on(skin, body.electrodes), notes=notes)


def in_state(body: Body, supine: Mesh, posed: Mesh) -> Body:
    """The body with its electrodes and landmarks still on their own skin."""
    carry = partial(carried, supine=supine, posed=posed)
    electrodes = replace(body.electrodes, points=carry(body.electrodes.points))
    return replace(body, electrodes=electrodes, landmarks=body.landmarks.moved(carry))


def laid_on(skin: Surface, electrodes: Electrodes) -> Electrodes:
    return replace(electrodes, points=skin.closest(electrodes.points)[0])


def mesh_sizes(config: Config) -> MeshSizes:
    """Each region of the heart resolves its front as well as the ventricles do theirs."""
    muscle, size = tissues_of(config).muscle, config.mesh.heart_mm
    ratios = {r: muscle[r].front_length / muscle[Region.VENTRICLES].front_length for r in EXCITABLE}
    ratios[Region.SAN] = ratios[Region.ATRIA]  # it fires as a whole, and carries no front
    # In steps of a tenth, so that a small change of tissue keeps the mesh.
    heart = {r: size * float(np.clip(round(x, 1), _SMALLEST_SHARE, 1)) for r, x in ratios.items()}
    return MeshSizes(heart, config.mesh.skin_mm, config.mesh.far_mm)


def require_fine_guide(config: Config) -> None:
    """Ionic cells are fired by the FitzHugh-Nagumo front, so the mesh must resolve that well."""
    most_mm = _COARSEST_GUIDE * tissues_of(config).muscle[Region.VENTRICLES].front_length
    if config.tissue.ionic and config.mesh.heart_mm > most_mm:
        raise InputError(
            f"mesh.heart_mm is {config.mesh.heart_mm:g}, too coarse for ionic cells: their "
            f"ECG would be off by over a tenth. Set it to {int(10 * most_mm) / 10:g} or less."
        )


def mesh_summary(mesh: Mesh) -> dict[str, Any]:
    volumes, quality = np.bincount(mesh.regions, mesh.volumes) / 1000, mesh.quality
    return {
        "cells": len(mesh.tetrahedra),
        "nodes": len(mesh.points),
        "volumes_ml": {mesh.label(region): volumes[region] for region in np.unique(mesh.regions)},
        "quality": dict(
            zip(("min", "p01", "median"), np.quantile(quality, [0, 0.01, 0.5]), strict=True)
        ),
    }


def _anatomy(
    given: AnatomyConfig, skin: Surface | None, landmarks: Landmarks, notes: list[str]
) -> Anatomy:
    if skin:
        torso, repairs = trunk_of(skin)
        notes += [f"Torso: {note}" for note in repairs]
        chest = measure_chest(torso, landmarks, given.body.sex)
    else:
        torso, chest = template_body(given.body)
    lungs = read_organs(given, given.lungs)
    if heart := read_heart(given, notes):
        to_place = skin is None if given.place_heart is None else given.place_heart
        return with_given_heart(given, heart, torso, chest, lungs, notes, to_place)[0]
    if skin:
        notes.append("The heart is the template's, fitted by the chest's proportions.")
    return Anatomy(
        torso, chest, template_pose(given, torso, chest), lungs, None, given.dextrocardia
    )


def electrodes_on(
    skin: Surface, config: Config, notes: list[str], landmarks: Landmarks | None = None
) -> Electrodes:
    sites = config.electrodes
    body = measure_body(skin, landmarks)
    sex = config.anatomy.body.sex
    standard = place(skin, sites.limbs, landmarks, sites.breast, sex, body=body).electrodes
    if sites.file is None:
        body.require_forward(landmarks)
        return standard
    if body.faces_backward:
        notes += body.notes
    unit, axes = sites.unit or config.anatomy.unit, sites.axes or config.anatomy.axes
    given = read_electrodes(sites.file, unit, axes)
    require_on_skin(given, skin)
    missing = [name for name in NINE_ELECTRODES if name not in given.names]
    if len(missing) == len(NINE_ELECTRODES):
        raise InputError(
            f"{sites.file} has none of {', '.join(missing)}. Name its electrodes so, or remove "
            "electrodes.file to use the standard sites."
        )
    if missing:
        notes.append(f"{sites.file.name} lacks {', '.join(missing)}, so those are standard sites.")
    notes += given.stand_in_notes()
    points = np.vstack([given.points, standard.select(missing).points])
    unseen = (*given.not_measured, *missing)
    return Electrodes((*given.names, *missing), points, not_measured=unseen)
