"""Opening the torso that a user gives: a surface, a CT, a label map or a folder of masks."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from leadshift.geometry.images.segmentation import Segmentation, read_segmentation
from leadshift.geometry.io.images import is_image
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.outer_wall import outer_wall
from leadshift.geometry.torso.frame import Landmarks
from leadshift.workbench.messages import progress


@dataclass(frozen=True, eq=False)
class GivenTorso:
    """The skin, what is known of the bones under it, and notes on how both were got."""

    skin: Surface
    landmarks: Landmarks | None
    notes: tuple[str, ...]


def open_torso(
    path: Path | str, unit: str, axes: str, landmarks: Landmarks | None = None
) -> GivenTorso:
    """An image adds its intercostal spaces to `landmarks`, unless those are on the sternum."""
    if not is_image(path := Path(path)):
        skin, notes = outer_wall(read_surface(path, unit, axes))
        return GivenTorso(skin, landmarks, tuple(notes))
    from leadshift.geometry.images.patient import imaged_patient  # loads Gmsh

    segmentation = open_segmentation(path, unit, axes, nameless_as_body=True)
    patient, landmarks = imaged_patient(segmentation), landmarks or Landmarks()
    if landmarks.sternal_notch is None and landmarks.xiphoid is None:
        return GivenTorso(patient.skin, replace(landmarks, spaces=patient.spaces), patient.notes)
    note = "The sites follow the given landmarks, whatever the image shows of the ribs."
    return GivenTorso(patient.skin, landmarks, (*patient.notes, note))


def open_segmentation(
    path: Path,
    unit: str,
    axes: str,
    labels: Mapping[str, str] | None = None,
    own_tissues: Collection[str] = (),
    nameless_as_body: bool = False,
) -> Segmentation:
    """As `read_segmentation`, showing progress through a folder."""
    read = partial(read_segmentation, path, unit, axes, labels, own_tissues, nameless_as_body)
    if not path.is_dir():
        return read()
    with progress("Reading the masks") as done:
        return read(done)
