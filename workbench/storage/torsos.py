"""Opening the torso that a user gives: a surface, a CT, a label map or a folder of masks."""

from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path

from leadshift.common.messages import progress
from leadshift.geometry.body import Body
from leadshift.geometry.images.segmentation import read_segmentation
from leadshift.geometry.images.segments import Segmentation
from leadshift.geometry.io.images import is_image, is_series
from leadshift.geometry.io.label_tables import read_label_table
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.surfaces.outer_wall import outer_wall
from leadshift.geometry.torso.frame import Landmarks


def open_torso(path: Path, unit: str, axes: str, landmarks: Landmarks | None = None) -> Body:
    """The skin alone. An image adds its intercostal spaces to `landmarks`."""
    landmarks = landmarks or Landmarks()
    if not is_image(path):
        skin, notes = outer_wall(read_surface(path, unit, axes))
        return Body(skin, landmarks=landmarks, notes=tuple(notes))
    from leadshift.geometry.images.patient import imaged_patient  # loads Gmsh

    patient = imaged_patient(open_segmentation(path, unit, axes, nameless_as_body=True))
    notes = list(patient.notes)
    landmarks = landmarks.with_spaces(patient.spaces, notes)
    return Body(patient.skin, landmarks=landmarks, image=patient, notes=tuple(notes))


def open_segmentation(
    path: Path,
    unit: str,
    axes: str,
    labels: Mapping[str, str] | None = None,
    own_tissues: Collection[str] = (),
    nameless_as_body: bool = False,
    label_table: Path | None = None,
) -> Segmentation:
    """As `read_segmentation`, showing progress through a folder or a DICOM series."""
    names = read_label_table(label_table) if label_table else None
    read = partial(
        read_segmentation, path, unit, axes, labels, own_tissues, nameless_as_body, names
    )
    if not is_series(path):
        return read()
    with progress("Reading the images") as done:
        return read(done)
