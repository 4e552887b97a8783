"""The orientation of a scanned body, from its shape, the stated axes and its landmarks."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from leadshift.common.arrays import Floats
from leadshift.common.coordinates import axes_matrix
from leadshift.common.errors import InputError
from leadshift.geometry.clouds.cloud import moved, pose_of
from leadshift.geometry.clouds.front_or_back import HALF_TURN, Facing, facing_of
from leadshift.geometry.clouds.front_view import span_of
from leadshift.geometry.clouds.orientation import Orientation, find_orientation
from leadshift.geometry.torso.frame import Landmarks

from .capture import Capture


def find_lie(
    capture: Capture, stated: Floats | None, landmarks: Landmarks
) -> tuple[Orientation, Facing]:
    """`stated` (3, 3) has the rows left, back and up that the user gave, if any."""
    if stated is not None:
        orientation = _along(capture, stated)
    else:
        orientation = _found(capture)
        facing = facing_of(orientation, capture.patches)
        if facing.is_backward and facing.both_sides_seen:
            orientation = _along(capture, HALF_TURN @ orientation.pose[:3, :3])
    orientation = _with_levels(orientation, capture, landmarks)
    return orientation, facing_of(orientation, capture.patches)


def facing_notes(facing: Facing, axes_given: bool) -> list[str]:
    """Refuse a view of the back, unless the user has said how it lies; note any ambiguity."""
    if facing.is_backward and not axes_given:
        raise InputError(
            "The body seems to face backward: the scan shows the shape of a back, not of a chest. "
            "Scan it from the front. If this is the front, say so with --axes (LIP for an upright "
            "frame), or pick V1 and V2 and give --electrodes."
        )
    if facing.is_backward:
        return ["By its shape, the body faces backward. Check --axes, and the picture."]
    if facing.is_ambiguous:
        return [
            "Neither its shape nor any electrode shows that the side taken for the front is not "
            "the back. Check the picture."
        ]
    return []


def _found(capture: Capture) -> Orientation:
    """Slicer states a frame for any model, also for one that lies as its camera saw it."""
    if capture.axes:
        with suppress(InputError):
            along = _along(capture, axes_matrix(capture.axes).T)
            free = find_orientation(capture.patches, along.pose[:3, :3], capture.planes, None)
            return along if along.misfit_mm < 1.5 * free.misfit_mm else free
    return find_orientation(capture.patches, capture.expected, capture.planes, _sight(capture))


def _along(capture: Capture, axes: Floats) -> Orientation:
    """Within 45° of these axes. The capture is turned first, since they may be a mirror."""
    turn = pose_of(axes)
    planes = [plane.moved(turn) for plane in capture.planes]
    patches, sight = capture.patches.moved(turn), _sight(capture)
    sight = None if sight is None else axes @ sight
    orientation = find_orientation(patches, np.eye(3), planes, sight, certain=True)
    return replace(orientation, pose=orientation.pose @ turn)


def _sight(capture: Capture) -> Floats | None:
    """(3,): the way that the camera looked, in a scan of one frame."""
    return capture.views[0].pose[:3, 2] if len(capture.views) == 1 else None


def _with_levels(orientation: Orientation, capture: Capture, landmarks: Landmarks) -> Orientation:
    """With the levels of the shoulders and crotch that the user gave."""
    given = landmarks.given()
    for name, point in given.items():
        if (gap := capture.patches.tree.query(point)[0]) > 500:
            raise InputError(
                f"The {name} lies {gap:.0f} mm from the body. Give it in the input's coordinates "
                f"and unit ({capture.unit}), or as a pixel."
            )
    levels = {name: float(moved(point, orientation.pose)[2]) for name, point in given.items()}
    span = span_of(orientation.view, levels.get("shoulders"), levels.get("crotch"))
    if not 300 <= span.height_mm <= 950:
        raise InputError(
            f"The crotch lies {span.height_mm:.0f} mm below the shoulders, an impossible size: a "
            "torso is 300 to 950 mm high. Check the landmarks and the intrinsics."
        )
    return replace(orientation, span=span)
