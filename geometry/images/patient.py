"""A patient as images show them: the skin, the level of the ribs, and the tissues inside."""

from dataclasses import dataclass, replace

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs import template_heart
from leadshift.geometry.organs.fit_to_chest import (
    CHEST_WALL_MM,
    Chest,
    depth_under,
    fit_heart,
    in_fitted_lungs,
    measure_chest,
)
from leadshift.geometry.organs.sides import mirrored
from leadshift.geometry.organs.ventricles import USUAL_AXES
from leadshift.geometry.regions import FIRST_FURTHER_TISSUE, Region
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.isosurface import isosurface
from leadshift.geometry.torso.bones import Bones
from leadshift.geometry.torso.frame import Landmarks, RibSpaces
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.geometry.torso.template import template_torso

from .field_of_view import require_skin_in_view
from .masks import Mask, union
from .names import HEART, TISSUES, BodyPart
from .orientation import require_right_way_round
from .rib_level import RibLevel
from .rib_levels import level_from_bones, level_from_organs
from .segments import Segmentation
from .skin import CUT_SHARE, body_of, require_chest, skin_of, template_around, too_little_chest

_LUNG_EDGE_MM = 6.0


@dataclass(frozen=True, eq=False)
class ImagedPatient:
    """`spaces` are known where the image tells more of the ribs than the skin does.

    `bones` show the count, where the ribs or the sternum gave it.
    """

    segmentation: Segmentation
    skin: Surface
    spaces: RibSpaces | None
    own_skin: bool
    notes: tuple[str, ...]
    bones: Bones | None = None

    @property
    def landmarks(self) -> Landmarks:
        return Landmarks(spaces=self.spaces)

    def lungs(self, torso: Surface, chest: Chest, notes: list[str]) -> tuple[Surface, ...] | None:
        """The labelled lungs, which go on as the template's where the image cuts them."""
        mask = self.segmentation.mask(BodyPart.LUNG)
        if mask is None:
            return None
        mask = mask.thinned(4.1)
        bottom, top = mask.cuts(0.3)
        if np.isinf(bottom) and np.isinf(top):
            return (mask.surface(2.0, _LUNG_EDGE_MM),)
        notes.append("The image cuts the lungs; beyond its ends they are the template's.")
        own = mask.distance(2.0, open_ends=(np.isfinite(bottom), np.isfinite(top)))

        def field(points: Floats) -> Floats:
            values, unseen = own(points), (points[:, 2] < bottom) | (points[:, 2] > top)
            values[unseen] = _LUNG_EDGE_MM * (0.5 - in_fitted_lungs(torso, chest, points[unseen]))
            return values

        reach = 0.6 * np.array([chest.width, chest.depth, chest.width])
        box = np.vstack([mask.padded(6).corners, chest.centre - reach, chest.centre + reach])
        return (isosurface(field, box.min(axis=0), box.max(axis=0), _LUNG_EDGE_MM),)

    def with_tissues(self, mesh: Mesh) -> Mesh:
        """The mesh with bone, fat, vessels and the like, in the cells that were plain torso."""
        rank = {part: number for number, part in enumerate(TISSUES)}
        passive = [segment for segment in self.segmentation.segments if segment.tissue]
        passive.sort(key=lambda segment: rank.get(segment.part, len(rank)))
        cells = np.flatnonzero(mesh.regions == Region.TORSO)
        tissue = np.full(len(cells), "", dtype=object)
        for name in dict.fromkeys(segment.tissue for segment in passive):
            mask = union([segment.mask for segment in passive if segment.tissue == name])
            tissue[mask.contains(mesh.centres[cells])] = name
        numbers = {region.label: int(region) for region in Region} | {"": int(Region.TORSO)}
        further = tuple(sorted(set(tissue) - set(numbers)))
        numbers |= {name: number for number, name in enumerate(further, FIRST_FURTHER_TISSUE)}
        regions = mesh.regions.copy()
        regions[cells] = [numbers[name] for name in tissue]
        return replace(mesh, regions=regions, further_tissues=further)


def imaged_patient(
    segmentation: Segmentation,
    skin: Surface | None = None,
    stand_in: Surface | None = None,
    dextrocardia: bool = False,
) -> ImagedPatient:
    """The patient, with `skin` in place of the image's if it is given.

    `stand_in` is the torso to put around organs that come alone; by default, the template.
    """
    require_right_way_round(segmentation)
    notes, own_skin = list(segmentation.notes), True
    level = level_from_bones(segmentation)
    if level is None and segmentation.mask(BodyPart.RIB, BodyPart.STERNUM) is not None:
        notes.append("Too little of the ribs' front ends is labelled to count the spaces.")
    elif level is None and segmentation.dense_bone:
        notes.append("The CT shows too little of the sternum and the ribs to count the spaces.")
    if skin is not None:
        _require_within(skin, segmentation)
    elif (body := body_of(segmentation)) is not None:
        skin, level = _own_skin(segmentation, body, level, notes)
    else:
        stand_in, own_skin = stand_in or template_torso(), False
        if (found := level or level_from_organs(segmentation)) is not None:
            skin = template_around(segmentation, found.z, stand_in)
        if skin is None:
            skin, level = _around_heart(segmentation, stand_in, dextrocardia), None
        else:
            level = found
        notes.append(
            "No skin is labelled around the organs, so the torso is the template's, fitted to "
            "them. For the patient's own, give the CT as anatomy.torso, or in the masks' folder."
        )
    if level is None:
        return ImagedPatient(segmentation, skin, None, own_skin, tuple(notes))
    near = skin.points[np.abs(skin.points[:, 2] - level.z) < 40]
    if not len(near):
        raise too_little_chest("the fourth intercostal space lies beyond the skin")
    spaces = level.spaces((float(near[:, 0].min() + near[:, 0].max()) / 2, float(near[:, 1].min())))
    return ImagedPatient(segmentation, skin, spaces, own_skin, (*notes, level.note), level.bones)


def _own_skin(
    segmentation: Segmentation, body: Mask, level: RibLevel | None, notes: list[str]
) -> tuple[Surface, RibLevel | None]:
    """The skin, and the level that the sites must follow: none if the shoulders tell it best."""
    bottom, top = body.cuts(CUT_SHARE)
    if level is None and np.isfinite(top):
        level = level_from_organs(segmentation)
        if level is None and top - bottom < 400:
            raise too_little_chest("it shows neither the shoulders, the heart nor enough lung")
    z = level.z if level else None
    require_chest(body, z)
    if z is None and np.isfinite(bottom):
        z = standard_sites(skin_of(body, None, template_torso())[0])["V2"][2]
    skin, skin_notes = skin_of(body, z, template_torso())
    if segmentation.cut_edges:
        sites = standard_sites(skin)["V2"][2] if z is None else z
        require_skin_in_view(segmentation.cut_edges, body, sites)
    notes += skin_notes
    return skin, level


def _require_within(skin: Surface, segmentation: Segmentation) -> None:
    organs = segmentation.mask(BodyPart.LUNG, BodyPart.STERNUM, *HEART)
    if organs is not None and (share := skin.contains(organs.thinned(8).points).mean()) < 0.9:
        raise InputError(
            f"{1 - share:.0%} of the labelled organs lie outside anatomy.torso. An image is read "
            "in the frame that it states, so set anatomy.unit and anatomy.axes to the surface's; "
            "or remove anatomy.torso, if it is not from the same scan."
        )


def _around_heart(segmentation: Segmentation, torso: Surface, dextrocardia: bool) -> Surface:
    """The torso, moved so that the labelled heart lies where a heart does."""
    if (heart := segmentation.mask(*HEART)) is None:
        raise too_little_chest("it has no skin, no heart, and not enough of the lungs or ribs")
    points, chest = heart.thinned(4).points, measure_chest(torso)
    usual = fit_heart(torso, chest, USUAL_AXES, None)
    whole = segmentation.mask(BodyPart.WHOLE_HEART, BodyPart.ATRIUM, BodyPart.ATRIAL_WALL)
    centre = usual.to_body(template_heart.outline()).mean(axis=0) if whole else usual.centre
    shift = points.mean(axis=0) - (mirrored(centre, chest) if dextrocardia else centre)
    for _ in range(30):
        if depth_under(torso, points - shift).min() >= CHEST_WALL_MM:
            break
        shift[1] -= 2
    return Surface(torso.points + shift, torso.triangles)
