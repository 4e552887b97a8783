"""From a config to a body: its anatomy, its labelled mesh and its electrodes."""

from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from leadshift import geometry
from leadshift.acquisition.ecg import NINE_ELECTRODES
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.images.patient import ImagedPatient
from leadshift.geometry.io.electrodes import read_electrodes, require_on_skin
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.meshing.build import MeshSizes, build_mesh
from leadshift.geometry.meshing.labelled_mesh import check_mesh_ranges, read_labelled_mesh
from leadshift.geometry.meshing.refinement import refine_heart
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.organs.fit_to_chest import measure_chest
from leadshift.geometry.organs.sides import DEXTROCARDIA, mirror_notes
from leadshift.geometry.organs.template_cache import cached_mesh
from leadshift.geometry.organs.ventricles import with_purkinje_layer
from leadshift.geometry.regions import EXCITABLE, Region
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.measure import measure_body
from leadshift.geometry.torso.standard_sites import place
from leadshift.geometry.torso.trunk import trunk_of
from leadshift.workbench.config.load import input_files
from leadshift.workbench.config.schema import Config
from leadshift.workbench.storage.torsos import open_torso

from .heart import placed, read_heart, template_pose
from .problem import tissues_of
from .segmented_body import read_patient, segmented_anatomy
from .template_body import template_body

_SMALLEST_SHARE = 0.2  # of the ventricles' element size, however narrow a region's front is


@dataclass(frozen=True, eq=False)
class BodyModel:
    """What a config describes, read and checked but not yet meshed."""

    shape: Anatomy | Mesh
    electrodes: Electrodes
    notes: tuple[str, ...]
    patient: ImagedPatient | None = None

    @property
    def skin(self) -> Surface:
        return self.shape.skin if isinstance(self.shape, Mesh) else self.shape.torso


def read_body(config: Config) -> BodyModel:
    """Every check that needs no mesh happens here, in a few seconds."""
    given, notes = config.anatomy, list[str]()
    shape: Anatomy | Mesh
    patient = read_patient(config)
    if given.mesh:
        shape = read_labelled_mesh(
            given.mesh, given.unit, given.axes, given.labels, given.label_array, given.fibre_array
        )
        skin = shape.skin
        notes += check_mesh_ranges(shape, given.dextrocardia)
    else:
        shape, patient = (
            segmented_anatomy(given, patient, notes) if patient else (_anatomy(config, notes), None)
        )
        skin = shape.torso
        notes += shape.check_ranges()
    if given.dextrocardia:
        notes.append(DEXTROCARDIA)
    if given.mesh or given.ventricles:
        notes += mirror_notes(given.axes, given.dextrocardia)
    electrodes = electrodes_on(skin, config, notes, patient)
    return BodyModel(shape, electrodes, tuple(notes), patient)


def mesh_body(config: Config, body: BodyModel) -> Mesh:
    if isinstance(body.shape, Mesh):
        mesh = refine_heart(body.shape, config.mesh.heart_mm)
    else:
        mesh = build_mesh(body.shape, mesh_sizes(config))
    if body.patient:
        mesh = body.patient.with_tissues(mesh)
    if mesh.has(Region.PURKINJE):
        return mesh
    return with_purkinje_layer(mesh, config.anatomy.dextrocardia)


def kept_mesh(config: Config, body: BodyModel) -> Mesh:
    """As `mesh_body`, but a template is meshed once for all its runs. A sweep keeps its own."""
    if any(key.startswith("anatomy.") for key, _ in input_files(config)):
        return mesh_body(config, body)
    settings = f"{config.anatomy.model_dump_json()} {mesh_sizes(config)} {version('mmgpy')}"
    settings += "".join(file.read_text() for file in sorted(Path(__file__).parent.glob("*.py")))
    return cached_mesh(Path(geometry.__file__).parent, settings, lambda: mesh_body(config, body))


def mesh_sizes(config: Config) -> MeshSizes:
    """Each region of the heart resolves its front as well as the ventricles do theirs."""
    muscle, size = tissues_of(config).muscle, config.mesh.heart_mm
    ratios = {r: muscle[r].front_length / muscle[Region.VENTRICLES].front_length for r in EXCITABLE}
    ratios[Region.SAN] = ratios[Region.ATRIA]  # it fires as a whole, and carries no front
    # In steps of a tenth, so that a small change of tissue keeps the mesh.
    heart = {r: size * float(np.clip(round(x, 1), _SMALLEST_SHARE, 1)) for r, x in ratios.items()}
    return MeshSizes(heart, config.mesh.skin_mm, config.mesh.far_mm)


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


def _anatomy(config: Config, notes: list[str]) -> Anatomy:
    given = config.anatomy

    def read(file: Path) -> Surface:
        return read_surface(file, given.unit, given.axes)

    def organs(files: list[Path] | None) -> tuple[Surface, ...] | None:
        return None if files is None else tuple(map(read, files))

    if given.torso:
        opened = open_torso(given.torso, given.unit, given.axes)
        torso, repairs = trunk_of(opened.skin)
        notes += [f"Torso: {note}" for note in (*opened.notes, *repairs)]
        chest = measure_chest(torso)
    else:
        torso, chest = template_body(given.body)
    lungs = organs(given.lungs)
    if heart := read_heart(given, notes):
        heart, blood = placed(given, heart, organs(given.blood), torso, chest, notes)
        return Anatomy(torso, chest, heart, lungs, blood, given.dextrocardia)
    if given.torso:
        notes.append("The heart is the template's, fitted by the chest's proportions.")
    return Anatomy(
        torso, chest, template_pose(given, torso, chest), lungs, None, given.dextrocardia
    )


def electrodes_on(
    skin: Surface, config: Config, notes: list[str], patient: ImagedPatient | None = None
) -> Electrodes:
    sites = config.electrodes
    landmarks = patient.landmarks if patient else None
    body = measure_body(skin, landmarks)
    standard = place(skin, sites.limbs, landmarks, sites.breast, body=body).electrodes
    if sites.file is None:
        body.require_forward()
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
