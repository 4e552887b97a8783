"""The segments of one patient, each with what it means."""

from dataclasses import dataclass, replace

from .chest_wall import ChestWall
from .masks import Mask, union
from .names import BodyPart


@dataclass(frozen=True, eq=False)
class Segment:
    """`tissue` is the passive tissue that it gives the mesh, if it gives one."""

    name: str
    part: BodyPart
    tissue: str | None
    mask: Mask


@dataclass(frozen=True, eq=False)
class Segmentation:
    """The segments, and notes on how they were understood.

    `dense_bone` is what a CT shows of the skeleton. `cut_edges` are where the body meets the edge
    of each image's field of view. `ct_wall` is the front of a CT's rib cage, if it has a sternum.
    """

    segments: tuple[Segment, ...] = ()
    notes: tuple[str, ...] = ()
    dense_bone: Mask | None = None
    cut_edges: tuple[Mask, ...] = ()
    ct_wall: ChestWall | None = None

    def mask(self, *parts: BodyPart) -> Mask | None:
        """All that is labelled as any of these parts."""
        masks = [segment.mask for segment in self.segments if segment.part in parts]
        return union(masks) if masks else None

    def without(self, *parts: BodyPart) -> "Segmentation":
        return replace(self, segments=tuple(s for s in self.segments if s.part not in parts))
