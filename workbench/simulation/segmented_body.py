"""The anatomy of a config with images: given surfaces first, then the labels, then the template."""

from dataclasses import replace

import numpy as np

from leadshift.common.errors import InputError
from leadshift.geometry.images.agreement import completed
from leadshift.geometry.images.heart_pose import (
    between_the_lungs,
    pose_within,
    under_the_skin,
    whole_heart,
)
from leadshift.geometry.images.heart_walls import (
    labelled_heart,
    with_hollow_labels_as_muscle,
    with_whole_walls,
)
from leadshift.geometry.images.names import CHAMBERS, HEART, BodyPart
from leadshift.geometry.images.patient import ImagedPatient, imaged_patient
from leadshift.geometry.images.segments import Segmentation
from leadshift.geometry.io.images import is_image
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.organs.cavities import find_cavities
from leadshift.geometry.organs.fit_to_chest import Chest, HeartPose, measure_chest, shifted
from leadshift.geometry.organs.given_heart import GivenHeart
from leadshift.geometry.organs.sides import require_stated_side
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.trunk import trunk_of
from leadshift.workbench.config.schema import AnatomyConfig, Config
from leadshift.workbench.storage.torsos import open_segmentation

from .heart import (
    heart_shift,
    heart_turn,
    read_heart,
    read_organs,
    template_pose,
    usual_pose,
    with_given_heart,
)
from .template_body import template_body

_LEAST_OVERLAP = 0.7
_MOST_TURN_DEG = 30
_UPRIGHT_DEG = 20  # no heart's long axis lies this near the body's


def read_labels(config: Config) -> Segmentation | None:
    """What the config's images show, if it has any. One that is the `torso` gives no tissues."""
    given, labelled = config.anatomy, None
    if given.segmentation:
        own_tissues = set(config.tissue.model_extra or ())
        labelled = open_segmentation(
            given.segmentation,
            given.unit,
            given.axes,
            given.labels,
            own_tissues,
            label_table=given.label_table,
        )
    if given.torso and is_image(given.torso):
        body = open_segmentation(given.torso, given.unit, given.axes, nameless_as_body=True)
        outside = (
            replace(s, tissue=None, part=BodyPart.SOFT_ORGAN if s.part in HEART else s.part)
            for s in body.segments
        )
        body = replace(body, segments=tuple(outside))
        labelled = completed(labelled.without(BodyPart.BODY), body) if labelled else body
    return labelled and with_whole_walls(with_hollow_labels_as_muscle(labelled))


def read_patient(config: Config, skin: Surface | None) -> ImagedPatient | None:
    """The patient that the config's images show, if it has any. A `skin` replaces theirs."""
    if (segmentation := read_labels(config)) is None:
        return None
    given = config.anatomy
    stand_in = None if skin or given.torso else template_body(given.body)[0]
    patient = imaged_patient(segmentation, skin, stand_in, given.dextrocardia)
    if patient.own_skin and (given.body.fat_mm or given.body.breast_mm):
        raise InputError(
            "The image's skin has its own fat and breasts. Remove those of [anatomy.body]."
        )
    return patient


def segmented_anatomy(
    given: AnatomyConfig, patient: ImagedPatient, landmarks: Landmarks, notes: list[str]
) -> tuple[Anatomy, ImagedPatient]:
    """The anatomy, and the patient less the labels that this anatomy contradicts."""
    torso, repairs = trunk_of(patient.skin)
    notes += [*patient.notes, *(f"Torso: {note}" for note in repairs)]
    chest = measure_chest(torso, landmarks, given.sex)
    lungs = read_organs(given, given.lungs)
    if lungs is None and (lungs := patient.lungs(torso, chest, notes)) is None:
        notes.append("No lungs are labelled, so they are the template's.")
    labels = patient.segmentation
    heart = read_heart(given, notes) or labelled_heart(
        labels, notes, with_atria=given.atria is None
    )
    if heart is None or given.ventricles:
        # The labelled chambers are another heart's, and would put blood outside this one.
        patient = replace(patient, segmentation=labels.without(*CHAMBERS))
    if heart is None and given.place_heart:
        raise InputError(
            "anatomy.place_heart moves a patient's own heart, but no heart muscle is labelled. "
            "Leave it out."
        )
    if heart is None:
        pose = _template_heart(given, labels, torso, chest, notes)
        seen = whole_heart(labels) is not None
        return Anatomy(torso, chest, pose, lungs, None, given.dextrocardia, None, seen), patient
    if (place := given.place_heart) is None:
        place = not given.ventricles and _has_no_pose(heart, patient)
    anatomy, move = with_given_heart(given, heart, torso, chest, lungs, notes, place)
    # Vessels that were labelled with a heart in its own frame are in that frame too.
    carried = (*CHAMBERS, BodyPart.BLOOD) if place and not patient.own_skin else CHAMBERS
    segments = (
        replace(segment, mask=segment.mask.moved(move)) if segment.part in carried else segment
        for segment in patient.segmentation.segments
    )
    return anatomy, replace(patient, segmentation=replace(labels, segments=tuple(segments)))


def _has_no_pose(heart: GivenHeart, patient: ImagedPatient) -> bool:
    """Whether a heart that is labelled alone is a short-axis stack that has lost its pose."""
    chest = BodyPart.LUNG, BodyPart.RIB, BodyPart.STERNUM
    if patient.own_skin or patient.segmentation.mask(*chest) is not None:
        return False
    to_apex = find_cavities(heart.ventricles).to_apex
    return to_apex is not None and bool(abs(to_apex[2]) > np.cos(np.radians(_UPRIGHT_DEG)))


def _template_heart(
    given: AnatomyConfig, labels: Segmentation, torso: Surface, chest: Chest, notes: list[str]
) -> HeartPose:
    """The config's shifts, turns and scale apply to whatever pose the image suggests."""
    shift = heart_shift(given)
    pose = shifted(template_pose(given, torso, chest), -shift)
    if (solid := whole_heart(labels)) is not None:
        pose = usual_pose(given, torso, chest)
        fitted, overlap = pose_within(solid, pose.axes)
        require_stated_side(fitted.centre, -fitted.axes[2], chest, given.dextrocardia)
        turn_deg = np.degrees(np.arccos(np.clip(fitted.axes[2] @ pose.axes[2], -1, 1)))
        axes, scale = fitted.axes @ heart_turn(given), given.heart.scale or fitted.scale
        pose = under_the_skin(HeartPose(fitted.centre, axes, scale), torso)
        _, forward, down = np.degrees(np.arcsin(pose.axes[2]))
        notes.append(
            f"The heart is the template's, fitted to the solid label (Dice {overlap:.2f}): scale "
            f"{pose.scale:.2f}, apex {down:.0f}° down and {forward:.0f}° forward."
        )
        if (back := pose.centre[1] - fitted.centre[1]) > 2:
            notes.append(f"The heart was moved {back:.0f} mm back, to keep it under the skin.")
        if overlap < _LEAST_OVERLAP:
            notes.append("That fit is poor. Check that the label is the whole heart, and no more.")
        if turn_deg > _MOST_TURN_DEG:
            notes.append(
                f"The apex points {turn_deg:.0f}° away from the expected direction. Check the "
                "image's frame, and whether anatomy.dextrocardia is right."
            )
    elif (lungs := labels.mask(BodyPart.LUNG, BodyPart.STERNUM, BodyPart.BONE)) is not None:
        pose = between_the_lungs(pose, lungs, torso)
        notes.append(
            "No whole heart or muscle is labelled, so the heart is the template's, fitted by the "
            "chest's proportions and moved clear of the lungs."
        )
    else:
        notes.append("The heart is the template's, fitted by the chest's proportions.")
    return shifted(pose, shift)
