"""From label maps, masks and CT to segments whose meaning is known."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from functools import reduce
from pathlib import Path

import numpy as np

from leadshift.common.errors import InputError
from leadshift.geometry.io.images import Volume, image_files, image_name, read_image

from .agreement import completed
from .chest_wall import chest_wall
from .ct import body_and_lungs, dense_bone, is_ct
from .field_of_view import cut_edge
from .front_grid import ct_front
from .label_maps import has_one_skin, label_masks, require_no_film, without_gaps
from .masks import Mask, union
from .names import CHAMBERS, HEART, TISSUES, BodyPart, part_named, unknown_words, words
from .numberings import recognised
from .segments import Segment, Segmentation

_SOLIDS = BodyPart.LUNG, BodyPart.WHOLE_HEART, *CHAMBERS
_THREADS = 2  # unpacking takes most of a folder's time; each thread holds a whole image


def read_segmentation(
    path: Path,
    unit: str = "mm",
    axes: str = "LPS",
    labels: Mapping[str, str] | None = None,
    own_tissues: Collection[str] = (),
    nameless_as_body: bool = False,
    names: Mapping[int, str] | None = None,
    progress: Callable[[float], None] = lambda _: None,
) -> Segmentation:
    """Read a label map, a CT, or a folder of either.

    `labels` gives the meaning of a label, by its number or its name, in place of the file's.
    `own_tissues` are the meanings there that have a conductivity of their own. A label
    without a meaning is refused, unless `nameless_as_body`, which will do for finding the skin.
    `names` stand in for the names that a label map gives its numbers itself.
    """
    table = {words(key): meaning for key, meaning in (labels or {}).items()}
    reader = _Reader(unit, axes, table, own_tissues, path.is_dir(), nameless_as_body, names or {})
    files, found = image_files(path), list[_Found]()
    with ThreadPoolExecutor(_THREADS) as pool:
        for one in pool.map(lambda file: reader.read(file, progress), files):
            found.append(one)
            progress(len(found) / len(files))
    segments = [segment for one in found for segment in one.segments]
    cts = [ct for one in found for ct in one.cts]
    notes = [note for one in found for note in one.notes]
    met = {words(name) for one in found for name in one.names}
    unknown = [name for one in found for name in one.unknown]
    if unknown:
        notes.append(
            f"These segments have no known name, and conduct as the torso does: {_some(unknown)}. "
            "Give their tissues under [anatomy.labels]."
        )
    if idle := [key for key in table if key not in met and not key.isdecimal()]:
        notes.append(f"anatomy.labels names {_some(idle)}, but no such segment is in {path.name}.")
    if not segments and not cts:
        raise InputError(f"Nothing is labelled in {path}. Give a label map, masks or a CT.")
    _require_plain_cavities([s for s in segments if words(s.name) not in table])
    has_lungs = any(segment.part is BodyPart.LUNG for segment in segments)
    airways = BodyPart.LUNG if has_lungs else BodyPart.SOFT_ORGAN
    labelled = Segmentation(
        tuple(replace(s, part=airways) if s.part is BodyPart.AIRWAY else s for s in segments),
        tuple(dict.fromkeys(notes)),
        cut_edges=tuple(edge for one in found for edge in one.cut_edges),
    )
    return reduce(completed, cts, labelled)


@dataclass
class _Found:
    """In one file. `names` are all that it has, and `unknown` those that mean nothing."""

    segments: list[Segment] = field(default_factory=list)
    cts: list[Segmentation] = field(default_factory=list)
    cut_edges: list[Mask] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    unknown: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Reader:
    unit: str
    axes: str
    table: Mapping[str, str]
    own_tissues: Collection[str]
    in_folder: bool
    nameless_as_body: bool
    names: Mapping[int, str]

    def read(self, file: Path, progress: Callable[[float], None]) -> _Found:
        found = _Found()
        for image in read_image(file, self.unit, self.axes, progress):
            found.notes += image.notes
            if is_ct(image):
                found.cts.append(_by_density(image))
                continue
            segments, top = [], np.nanmax(image.values)
            for label, name, meaning, mask in self._named(file, image, found.notes):
                found.names.append(name)
                part = part_named(meaning or name)
                if part is None and meaning is None:
                    found.unknown.append(name)
                part = part or BodyPart.SOFT_ORGAN
                tissue = meaning if meaning in self.own_tissues else TISSUES.get(part)
                if part in _SOLIDS and label < top - 0.5:
                    require_no_film(file, image, name, label, mask)
                if part in (BodyPart.BODY, BodyPart.LUNG, *HEART):
                    mask = without_gaps(name, mask, found.notes)
                if part is not BodyPart.BACKGROUND or tissue:
                    segments.append(Segment(name, part, tissue, mask))
            if any(segment.part is BodyPart.BODY for segment in segments):
                found.cut_edges += cut_edge(image, union([segment.mask for segment in segments]))
            found.segments += segments
        return found

    def _named(
        self, file: Path, image: Volume, notes: list[str]
    ) -> Iterator[tuple[int, str, str | None, Mask]]:
        """Each label, its name, its meaning by the table if it has one, and its voxels."""
        masks, names, stem = label_masks(file, image), dict(image.names), image_name(file)
        is_named = self.in_folder or words(stem) in self.table or part_named(stem)
        if len(masks) == 1 and not names and is_named:
            names = dict.fromkeys(masks, stem)
        # Every mask in a folder has the label 1, so there a number says nothing.
        is_mask = self.in_folder and len(masks) == 1
        by_number = {} if is_mask else self.table
        names |= {} if is_mask else self.names
        nameless = [n for n in masks if n not in names and str(n) not in by_number]
        # A table that covers some labels says that the numbering is the user's own.
        if len(nameless) == len(masks) and (known := recognised(masks)):
            tool, names = known
            notes.append(
                f"{file.name} has no names; its labels fit {tool}'s numbering, which is used."
            )
        elif nameless and self.nameless_as_body and has_one_skin(image):
            names |= dict.fromkeys(nameless, "body")
            notes.append(f"Labels in {file.name} have no names, so they give the skin but no ribs.")
        elif nameless:
            raise InputError(
                f"The labels {_some(list(map(str, nameless)))} of {file} mean no tissue yet. Give "
                f"it as anatomy.segmentation, and add them under [anatomy.labels], as "
                f'{nameless[0]} = "torso", "lung", "heart", "ventricles", "blood", "ribs", "bone" '
                'or "fat", or give their names in anatomy.label_table. A CT must be in Hounsfield '
                "units."
            )
        for label, mask in masks.items():
            name = names.get(label, "")
            meaning = self.table.get(words(name)) or by_number.get(str(label))
            yield label, name or meaning or "", meaning, mask


def _require_plain_cavities(segments: list[Segment]) -> None:
    """Beside a ventricle's cavity, another label that is named for it may be any part of it."""
    for part in BodyPart.LEFT_VENTRICLE, BodyPart.RIGHT_VENTRICLE:
        unknown = {s.name: unknown_words(s.name) for s in segments if s.part is part}
        for name, own in unknown.items():
            if own - set.intersection(*unknown.values()):
                raise InputError(
                    f"{name} may be the ventricle's blood, its muscle or something else. Say which "
                    'in anatomy.labels, as "myocardium", "left ventricle" or "torso".'
                )


def _by_density(ct: Volume) -> Segmentation:
    body, lungs = body_and_lungs(ct)
    segments = (
        Segment("body", BodyPart.BODY, None, body),
        Segment("lungs", BodyPart.LUNG, None, lungs),
    )
    wall = chest_wall(ct_front(ct, body, lungs))
    return Segmentation(segments, (), dense_bone(ct, body), cut_edge(ct, body), wall)


def _some(names: list[str]) -> str:
    more = f" and {len(names) - 12} more" if len(names) > 12 else ""
    return ", ".join(name[:40] for name in names[:12]) + more
