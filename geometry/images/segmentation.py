"""From label maps, masks and CT to segments whose meaning is known."""

from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from leadshift.common.errors import InputError
from leadshift.geometry.io.images import Volume, image_files, image_name, read_image

from .ct import body_and_lungs, is_ct
from .masks import Mask, union
from .names import TISSUES, BodyPart, part_named, words
from .numberings import recognised

MAX_LABELS = 400
_LARGEST_LABEL = 65_535


@dataclass(frozen=True, eq=False)
class Segment:
    """`tissue` is the passive tissue that it gives the mesh, if it gives one."""

    name: str
    part: BodyPart
    tissue: str | None
    mask: Mask


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The segments of one patient, and notes on how they were understood."""

    segments: tuple[Segment, ...] = ()
    notes: tuple[str, ...] = ()

    def mask(self, *parts: BodyPart) -> Mask | None:
        """All that is labelled as any of these parts."""
        masks = [segment.mask for segment in self.segments if segment.part in parts]
        return union(masks) if masks else None

    def without(self, *parts: BodyPart) -> "Segmentation":
        return replace(self, segments=tuple(s for s in self.segments if s.part not in parts))

    def completed_by(self, other: "Segmentation") -> "Segmentation":
        """With the other's segments of the parts that this one lacks."""
        rest = other.without(*(segment.part for segment in self.segments))
        return Segmentation((*self.segments, *rest.segments), (*self.notes, *other.notes))


def read_segmentation(
    path: Path,
    unit: str = "mm",
    axes: str = "LPS",
    labels: Mapping[str, str] | None = None,
    own_tissues: Collection[str] = (),
    nameless_as_body: bool = False,
    progress: Callable[[float], None] = lambda _: None,
) -> Segmentation:
    """Read a label map, a CT, or a folder of either.

    `labels` gives the meaning of a label, by its number or its name, in place of the file's.
    `own_tissues` are the meanings there that have a conductivity of their own. A label
    without a meaning is refused, unless `nameless_as_body`, which will do for finding the skin.
    """
    table = {words(key): meaning for key, meaning in (labels or {}).items()}
    files, notes, unknown = image_files(path), list[str](), list[str]()
    segments, by_density = list[Segment](), list[Segment]()
    met = set[str]()
    for done, file in enumerate(files, 1):
        for image in read_image(file, unit, axes):
            if not image.states_frame:
                notes.append(f"The image states no frame, so its voxels are read along {axes}.")
            if is_ct(image):
                body, lungs = body_and_lungs(image)
                by_density += [Segment("body", BodyPart.BODY, None, body)]
                by_density += [Segment("lungs", BodyPart.LUNG, None, lungs)]
                continue
            named = _named(file, image, table, path.is_dir(), nameless_as_body, notes)
            for name, meaning, mask in named:
                met.add(words(name))
                part = part_named(meaning or name)
                if part is None and meaning is None:
                    unknown.append(name)
                part = part or BodyPart.SOFT_ORGAN
                tissue = meaning if meaning in own_tissues else TISSUES.get(part)
                if part is not BodyPart.BACKGROUND or tissue:
                    segments.append(Segment(name, part, tissue, mask))
        progress(done / len(files))
    if unknown:
        notes.append(
            f"These segments have no known name, and conduct as the torso does: {_some(unknown)}. "
            "Give their tissues under [anatomy.labels]."
        )
    if idle := [key for key in table if key not in met and not key.isdecimal()]:
        notes.append(f"anatomy.labels names {_some(idle)}, but no such segment is in {path.name}.")
    if not segments and not by_density:
        raise InputError(f"Nothing is labelled in {path}. Give a label map, masks or a CT.")
    labelled = Segmentation(tuple(segments), tuple(dict.fromkeys(notes)))
    return labelled.completed_by(Segmentation(tuple(by_density)))


def _named(
    file: Path,
    image: Volume,
    table: Mapping[str, str],
    in_folder: bool,
    nameless_as_body: bool,
    notes: list[str],
) -> Iterator[tuple[str, str | None, Mask]]:
    """Each label's name, its meaning by the table if it has one, and its voxels."""
    masks, names, stem = _label_masks(file, image), dict(image.names), image_name(file)
    if len(masks) == 1 and not names and (in_folder or words(stem) in table or part_named(stem)):
        names = dict.fromkeys(masks, stem)
    # Every mask in a folder has the label 1, so there a number says nothing.
    by_number = {} if in_folder and len(masks) == 1 else table
    nameless = [n for n in masks if n not in names and str(n) not in by_number]
    # A table that covers some labels says that the numbering is the user's own.
    if len(nameless) == len(masks) and (found := recognised(masks)):
        tool, names = found
        notes.append(f"{file.name} has no names; its labels fit {tool}'s numbering, which is used.")
    elif nameless and nameless_as_body:
        names |= dict.fromkeys(nameless, "body")
        notes.append(f"Labels in {file.name} have no names, so they give the skin but no ribs.")
    elif nameless:
        raise InputError(
            f"The labels {_some(list(map(str, nameless)))} of {file} mean no tissue yet. Add them "
            f'under [anatomy.labels], as {nameless[0]} = "torso", "lung", "heart", "ventricles", '
            '"blood", "ribs", "bone" or "fat". A CT must be in Hounsfield units.'
        )
    for label, mask in masks.items():
        name = names.get(label, "")
        meaning = table.get(words(name)) or by_number.get(str(label))
        yield name or meaning or "", meaning, mask


def _label_masks(file: Path, image: Volume) -> dict[int, Mask]:
    """The voxels of each label but 0."""
    values = image.values
    if values.dtype.kind == "f":
        values = np.nan_to_num(values)
        whole = np.rint(values)
        # Between 0 and 1, fractions are a soft mask. Beyond, they are no labels.
        values = whole if whole.max() <= 1 or np.abs(values - whole).max() < 0.05 else values - 1e9
    top = values.max()
    if values.min() >= 0 and top <= _LARGEST_LABEL:
        grid = Mask(values > 0, image.affine)
        if top <= 1:
            return {1: grid.cropped()} if top else {}
        boxes = ndimage.find_objects(values.astype(np.uint16))
        present = {label: box for label, box in enumerate(boxes, 1) if box}
        if len(present) <= MAX_LABELS:
            return {n: grid.part(box).where(values[box] == n) for n, box in present.items()}
    raise InputError(
        f"{file} is neither a CT in Hounsfield units nor a map of at most {MAX_LABELS} whole, "
        "positive labels. Segment it first; resample labels by nearest neighbour only."
    )


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(name[:40] for name in names[:12]) + more
