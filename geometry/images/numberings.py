"""Recognise which segmentation tool numbered a label map that has no label names."""

from collections.abc import Mapping

import numpy as np

from leadshift.geometry.regions import Region

from .masks import Mask

_LOBES = (
    "lung_upper_lobe_left",
    "lung_lower_lobe_left",
    "lung_upper_lobe_right",
    "lung_middle_lobe_right",
    "lung_lower_lobe_right",
)
_RIBS = tuple(f"rib_{side}_{number}" for side in ("left", "right") for number in range(1, 13))
_CHAMBERS = ("atrium_left", "ventricle_left", "atrium_right", "ventricle_right")


def _numbering(last: int, **ranges: list[range]) -> dict[int, str]:
    """Labels 1 to `last` by their kind; those in no range are soft organs."""
    kinds = {label: kind for kind, runs in ranges.items() for run in runs for label in run}
    return {label: kinds.get(label, "organ") for label in range(1, last + 1)}


# Of the task `total`, in each version of TotalSegmentator.
_TOTAL_SEGMENTATOR = {
    2: _numbering(117, bone=[range(25, 51), range(69, 79)], blood=[range(52, 69)])
    | dict(enumerate(_LOBES, 10))
    | {16: "trachea", 51: "heart", 61: "atrial_appendage_left"}
    | dict(enumerate(("skull", *_RIBS, "sternum", "costal_cartilages"), 91)),
    1: _numbering(104, bone=[range(18, 42), range(82, 93)], blood=[range(7, 10), range(51, 55)])
    | dict(enumerate(_LOBES, 13))
    | dict(enumerate(("trachea", "myocardium", *_CHAMBERS, "pulmonary_artery"), 43))
    | dict(enumerate(_RIBS, 58)),
}


def recognised(masks: Mapping[int, Mask]) -> tuple[str, dict[int, str]] | None:
    """Whose numbering these labels have, and its names, if the evidence allows only one."""
    if Region.VENTRICLES in masks and masks.keys() <= set(Region):
        return "leadshift", {int(region): region.label for region in Region}
    fitting = [
        (f"TotalSegmentator {version}", names)
        for version, names in _TOTAL_SEGMENTATOR.items()
        if masks.keys() <= names.keys() and _lies_as_named({names[n]: m for n, m in masks.items()})
    ]
    return fitting[0] if len(fitting) == 1 else None


def _lies_as_named(masks: Mapping[str, Mask]) -> bool:
    """Whether there are lobes of both lungs, and they and the ribs lie on their own sides."""
    sided = {name: mask for name, mask in masks.items() if name in (*_LOBES, *_RIBS)}
    x = {name: mask.thinned(6).points[:, 0].mean() for name, mask in sided.items()}
    left, right = ([x[name] for name in x if side in name] for side in ("left", "right"))
    lobes = [masks[name].ml for name in _LOBES if name in masks]
    if len(lobes) < 4 or not left or not right:
        return False
    large_enough = np.median(lobes) > 50 or len(sided) >= len(_LOBES) + 6
    return bool(min(left) > max(right) + 20 and large_enough)
