"""Whether masks agree with the image that they lie in, and what that image adds to them."""

from dataclasses import replace

import numpy as np

from leadshift.common.errors import InputError

from .masks import Mask, filled
from .names import HEART, BodyPart
from .segments import Segmentation

_SAME = 0.85  # of one outline within another, where two tools drew the same organ
_MOST_ASTRAY = 0.2  # of an organ, outside the body or within the lungs
_LEAST_DENSE = 0.2  # of a bone's label; its marrow, and all of a rib in thick slices, is less dense
_CAGE = BodyPart.RIB, BodyPart.STERNUM


def completed(labels: Segmentation, image: Segmentation) -> Segmentation:
    """The labels, with what the image of the whole body shows and they lack."""
    if (body := image.mask(BodyPart.BODY)) is not None:
        _require_within(labels, image, body)
    for part in BodyPart.BODY, BodyPart.LUNG:
        labelled, shown = labels.mask(part), image.mask(part)
        if labelled is None or shown is None:
            continue
        if part is BodyPart.BODY:
            labelled, shown = _solid(labelled), _solid(shown)
        # A sick lung is denser than air, and one lobe is less than the lungs, but neither is both.
        covers = _share(shown, labelled) > _SAME
        if not covers and _share(labelled, shown, _levels(body or shown)) < _SAME:
            raise _astray(labels, (part,), f"is not where the image shows the {part.name.lower()}")
        lungs = image.mask(BodyPart.LUNG)
        # A trunk without its arms is less than the image's body, but still holds the lungs.
        if not covers and not (part is BodyPart.BODY and lungs and _share(lungs, labelled) > 0.98):
            note = f"{_names(labels, (part,))} is only a part, so the image gives the rest."
            whole = (segment for segment in image.segments if segment.part is part)
            labels = replace(
                labels, segments=(*whole, *labels.segments), notes=(*labels.notes, note)
            )
    rest = image.without(*(segment.part for segment in labels.segments))
    return Segmentation(
        (*labels.segments, *rest.segments),
        (*labels.notes, *image.notes),
        labels.dense_bone or image.dense_bone,
        (*labels.cut_edges, *image.cut_edges),
        labels.ct_wall or image.ct_wall,
    )


def _require_within(labels: Segmentation, image: Segmentation, body: Mask) -> None:
    whole = _solid(image.mask(*BodyPart) or body)
    for parts in (BodyPart.LUNG,), HEART, _CAGE:
        if (organ := labels.mask(*parts)) is None:
            continue
        if _share(organ, whole, _levels(body)) < 1 - _MOST_ASTRAY:
            raise _astray(labels, parts, "lies outside the image's body")
        lungs = image.mask(BodyPart.LUNG)
        if BodyPart.LUNG not in parts and lungs and _share(organ, lungs) > _MOST_ASTRAY:
            raise _astray(labels, parts, "lies in the image's lungs")
        bone = image.dense_bone
        if parts == _CAGE and bone and _share(organ, bone, _levels(body)) < _LEAST_DENSE:
            raise _astray(labels, parts, "is not where the CT shows bone")


def _solid(body: Mask) -> Mask:
    """A body's label may be its skin alone, or leave out its organs."""
    coarse = body.thinned(4.1)
    return coarse.where(filled(coarse.voxels))


def _levels(mask: Mask) -> tuple[float, float]:
    z = mask.corners[:, 2]
    return float(z.min()), float(z.max())


def _share(mask: Mask, within: Mask, levels: tuple[float, float] = (-np.inf, np.inf)) -> float:
    """Of the mask between two levels; 0 if none of it lies between them."""
    points = mask.thinned(5).points
    points = points[(points[:, 2] >= levels[0]) & (points[:, 2] <= levels[1])]
    return float(within.contains(points).mean()) if len(points) else 0.0


def _names(labels: Segmentation, parts: tuple[BodyPart, ...]) -> str:
    segments = [s for s in labels.segments if s.part in parts]
    return f"The mask {segments[0].name}" + ", with the others of its kind," * (len(segments) > 1)


def _astray(labels: Segmentation, parts: tuple[BodyPart, ...], finding: str) -> InputError:
    return InputError(
        f"{_names(labels, parts)} {finding}. It may have lost its origin, have its slices or rows "
        "in another order, or be of another scan. Save it with the image's header, or remove it."
    )
