"""Bodies of known shape, written as the label maps that segmentation tools save."""

from dataclasses import dataclass, field
from functools import cached_property

import nibabel
import nrrd
import numpy as np

from leadshift.geometry.organs import template_heart as heart
from leadshift.geometry.organs.fit_to_chest import HeartPose, heart_axes

BODY, LUNG, MUSCLE, LEFT, RIGHT, STERNUM, CARTILAGE, FAT, LEFT_ATRIUM, RIGHT_ATRIUM = range(1, 11)
RIB_0 = 20  # the label of rib n is this plus n
NAMES = {
    BODY: "body",
    LUNG: "lung",
    MUSCLE: "heart_myocardium",
    LEFT: "heart_ventricle_left",
    RIGHT: "heart_ventricle_right",
    STERNUM: "sternum",
    CARTILAGE: "costal_cartilages",
    FAT: "subcutaneous_fat",
    LEFT_ATRIUM: "heart_atrium_left",
    RIGHT_ATRIUM: "heart_atrium_right",
} | {RIB_0 + n: f"rib_{n}" for n in range(1, 9)}
HEART_LABELS = (MUSCLE, LEFT, RIGHT, LEFT_ATRIUM, RIGHT_ATRIUM)
TRUNK = ((-200, -130, -20), (200, 130, 720))
CHEST = ((-200, -130, 340), (200, 130, 600))
HU = {0: -1000, BODY: 45, LUNG: -820, FAT: -100, CARTILAGE: 110, STERNUM: 300}
HU |= dict.fromkeys(HEART_LABELS, 45) | {RIB_0 + n: 400 for n in range(1, 9)}
RIB_SAG = 0.18  # mm down for each mm from the midline


@dataclass(frozen=True)
class Phantom:
    """A trunk 650 mm high with a neck, in mm and LPS. Its ribs may lie at any level."""

    fourth_space: float = 470.0
    pose: HeartPose = field(
        default_factory=lambda: HeartPose(np.array([25.0, -30, 450]), heart_axes(40, 30, 10), 1.0)
    )
    rib_mm: float = 27.0  # from one rib to the next; the sternum is in proportion

    @property
    def notch(self):
        return self.fourth_space + 110 * self.rib_mm / 27

    def space(self, number, x):
        """z of an intercostal space at the front, this far from the midline."""
        return self.fourth_space - self.rib_mm * (number - 4) - RIB_SAG * (abs(x) - 22)

    def skin(self, points):
        """Roughly the distance to the skin, negative inside."""
        x, y, z = points.T
        dome = np.sqrt(np.clip(1 - (np.maximum(z - 540, 0) / 130) ** 2, 1e-3, 1))
        across = (np.abs(x) / 170 / dome**0.4) ** 2.6 + (
            np.abs(y - 20 * (1 - dome)) / 115 / dome
        ) ** 2.6
        trunk = np.maximum(115 * (across ** (1 / 2.6) - 1), z - 668)
        return np.maximum(np.minimum(trunk, np.hypot(x, y - 20) - 55), np.maximum(-z, z - 705))

    def labels(self, points):
        depth = -self.skin(points)
        labels = np.where(depth > 0, np.where(depth < 8, FAT, BODY), 0).astype(np.uint8)
        chest = (depth > 8) & (points[:, 2] > 250)
        labels[chest] = self._in_chest(points[chest], depth[chest])
        return labels

    def _in_chest(self, points, depth):
        (x, y, z), labels = points.T, np.full(len(points), BODY)
        lung = ((np.abs(x) - 75) / 65) ** 2 + (y / 85) ** 2 + ((z - 480) / 135) ** 2 < 1
        labels[lung & (depth > 26)] = LUNG
        place = 4.5 + (self.space(4, x) - z) / self.rib_mm
        number, cage = np.rint(place), (depth > 12) & (depth < 22)
        rib = cage & (np.abs(place - number) < 0.22) & (number >= 1) & (number <= 8)
        labels[rib] = np.where((np.abs(x) < 65) & (y < 0), CARTILAGE, RIB_0 + number)[rib]
        along = (z < self.notch) & (z > self.notch - (self.notch - self.fourth_space) / 0.67)
        labels[cage & (np.abs(x) < 15) & (y < 0) & along] = STERNUM
        near = np.linalg.norm(points - self.pose.centre, axis=1) < 110
        own = heart_labels(self.pose.to_heart(points[near]))
        labels[near] = np.where(own, own, labels[near])
        return labels

    @cached_property
    def muscle(self):
        """Its volume in ml and its centre, from cubes of 1 mm."""
        points = np.indices((115, 80, 90)).reshape(3, -1).T - (74.5, 39.5, 89.5)
        points = self.pose.to_body(points[heart_labels(points) == MUSCLE])
        return len(points) * self.pose.scale**3 / 1000, points.mean(axis=0)

    def image(self, spacing, box=TRUNK, turn=None):
        """Labels (i, j, k) over a box, and their affine. The columns of `turn` are their axes."""
        turn, spacing, (low, high) = (
            np.eye(3) if turn is None else turn,
            np.array(spacing),
            np.array(box),
        )
        shape = np.ceil(np.abs(turn.T) @ (high - low) / spacing).astype(int)
        affine = np.eye(4)
        affine[:3, :3] = turn * spacing
        affine[:3, 3] = (low + high) / 2 - affine[:3, :3] @ (shape - 1) / 2
        plane = np.indices(shape[:2]).reshape(2, -1).T @ affine[:3, :2].T + affine[:3, 3]
        slices = [self.labels(plane + k * affine[:3, 2]) for k in range(shape[2])]
        return np.reshape(slices, (-1, *shape[:2])).transpose(1, 2, 0), affine


def heart_labels(points):
    """The template heart's ellipsoids, at points in its own frame."""
    labels, below = np.zeros(len(points), dtype=int), points[:, 2] < 0
    for shape, label in (
        (heart.RIGHT_WALL, MUSCLE),
        (heart.RIGHT_CAVITY, RIGHT),
        (heart.LEFT_WALL, MUSCLE),
        (heart.LEFT_CAVITY, LEFT),
    ):
        labels[below & shape.contains(points)] = label
    for shape, label in (heart.LEFT_ATRIUM, LEFT_ATRIUM), (heart.RIGHT_ATRIUM, RIGHT_ATRIUM):
        labels[~below & shape.contains(points)] = label
    return labels


def as_ct(labels, densities=None, noise_hu=15):
    """The labels in Hounsfield units. `densities` stand in for some of the usual ones."""
    table = np.zeros(256)
    for label, hu in (HU | (densities or {})).items():
        table[label] = hu
    noise = np.random.default_rng(0).normal(0, noise_hu, labels.shape)
    return (table[labels] + noise).astype(np.int16)


def write_nifti(path, values, affine, unit="mm"):
    """NIfTI's frame is RAS."""
    per_mm = {"mm": 1, "meter": 1e-3}[unit]
    image = nibabel.Nifti1Image(values, np.diag([-per_mm, -per_mm, per_mm, 1]) @ affine)
    image.header.set_xyzt_units(unit)
    nibabel.save(image, path)
    return path


def write_nrrd(path, values, affine, names=None, **fields):
    """With `names`, as Slicer saves a segmentation."""
    header = {
        "space": "left-posterior-superior",
        "space directions": affine[:3, :3].T,
        "space origin": affine[:3, 3],
    }
    for i, (label, name) in enumerate((names or {}).items()):
        segment = {"ID": name, "Name": name, "Layer": "0", "LabelValue": str(label)}
        header |= {f"Segment{i}_{key}": value for key, value in segment.items()}
    nrrd.write(str(path), values, header | fields, compression_level=1)
    return path


def write_masks(folder, values, affine, names=NAMES):
    """As TotalSegmentator does, with an empty file for what it did not find."""
    folder.mkdir(exist_ok=True)
    for label, name in names.items():
        write_nifti(folder / f"{name}.nii.gz", (values == label).astype(np.uint8), affine)
    return folder
