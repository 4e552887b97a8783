"""Sorting DICOM slices into stacks: parallel slices of one series and one pass over the body."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from highdicom.spatial import get_plane_sort_index

from leadshift.common.arrays import Floats

from .dicom_slices import Slice

LEAST_SLICES = 8
SAME_LEVEL_MM = 0.05
_SAME_FIELD_MM = 1.5  # at a slice's far corner; orientations differ in their last digits
_OVERLAP_MM = 20.0  # the blocks of one pass may share their end slices


@dataclass(frozen=True, eq=False)
class Stack:
    """Slices in order along their normal. Several may lie at one level."""

    slices: tuple[Slice, ...]

    @property
    def first(self) -> Slice:
        return self.slices[0]

    @cached_property
    def normal(self) -> Floats:
        normal = self.first.affine[:3, 2]
        return normal / np.linalg.norm(normal)

    @cached_property
    def levels(self) -> list[list[Slice]]:
        """The slices at each level, in the order in which they were made."""
        heights = self.heights_of(self.slices)
        starts = np.flatnonzero(np.diff(heights, prepend=-np.inf) > SAME_LEVEL_MM)
        return [
            sorted(self.slices[start:end], key=lambda one: (one.instance, one.frame))
            for start, end in pairwise([*starts, len(heights)])
        ]

    @cached_property
    def heights(self) -> Floats:
        """Of each level, in mm along the normal."""
        return self.heights_of([level[0] for level in self.levels])

    @property
    def step_mm(self) -> float:
        """The usual one, by the positions: slices may be thicker than they are apart."""
        return float(np.median(np.diff(self.heights)))

    @property
    def field_mm(self) -> Floats:
        return np.linalg.norm(_field(self.first), axis=0)

    @property
    def plane(self) -> str:
        return ("sagittal", "coronal", "axial")[np.abs(self.normal).argmax()]

    def heights_of(self, slices: Sequence[Slice]) -> Floats:
        return np.array([one.affine[:3, 3] for one in slices]) @ self.normal


def stacks_of(slices: Iterable[Slice]) -> list[Stack]:
    """Those with enough levels to be a volume."""
    stacks = (
        _sorted(one_pass)
        for series in _grouped(slices, lambda one: (one.study, one.series, one.shape))
        for parallel in _by_field(series)
        for one_pass in _by_pass(parallel)
    )
    return [stack for stack in stacks if len(stack.levels) >= LEAST_SLICES]


def _grouped(slices: Iterable[Slice], key: Callable[[Slice], Hashable]) -> list[list[Slice]]:
    groups = defaultdict(list)
    for one in slices:
        groups[key(one)].append(one)
    return list(groups.values())


def _field(one: Slice) -> Floats:
    """The slice's two edges (3, 2)."""
    return one.affine[:3, :2] * one.shape


def _by_field(slices: list[Slice]) -> Iterator[list[Slice]]:
    fields, left = np.array([_field(one) for one in slices]), np.arange(len(slices))
    while len(left):
        alike = np.abs(fields[left] - fields[left[0]]).max(axis=(1, 2)) < _SAME_FIELD_MM
        yield [slices[index] for index in left[alike]]
        left = left[~alike]


def _by_pass(slices: list[Slice], tag: int = 0) -> Iterator[list[Slice]]:
    """A tag parts slices only where its values share a stretch of the body.

    A scanner that steps from block to block gives each block an acquisition number of its own.
    """
    if tag == len(slices[0].passes):
        yield slices
        return
    groups = _grouped(slices, lambda one: one.passes[tag])
    normal = slices[0].affine[:3, 2]
    heights = [[one.affine[:3, 3] @ normal for one in group] for group in groups]
    spans = sorted((min(each), max(each)) for each in heights if len(each) >= LEAST_SLICES)
    overlap = any(min(a[1], b[1]) - b[0] > _OVERLAP_MM for a, b in pairwise(spans))
    for group in groups if overlap else [slices]:
        yield from _by_pass(group, tag + 1)


def _sorted(slices: list[Slice]) -> Stack:
    edges = slices[0].affine[:3, :2]
    orientation = (edges / np.linalg.norm(edges, axis=0)).T.ravel().tolist()
    positions = [one.affine[:3, 3].tolist() for one in slices]
    order = get_plane_sort_index(positions, orientation, index_convention="RD")
    return Stack(tuple(slices[index] for index in order))
