"""Choosing the chest CT among the series of a folder, or listing them for the user to choose.

Descriptions are free text, in any language, and BodyPartExamined is often absent or wrong. So where
there is a choice, a few slices of each series are decoded, and the lungs are looked for in those.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage

from leadshift.common.errors import InputError
from leadshift.common.words import count_of

from .ct_values import DENSE_HU
from .dicom_files import dicom_files, dicom_folder
from .dicom_slices import Slice, hounsfield, read_slices, strides
from .dicom_stacks import LEAST_SLICES, Stack, stacks_of

MAX_SERIES = 50  # that are looked into; more are only listed
_SAMPLE_STEP_MM, _MOST_SAMPLES = 30.0, 40
_COARSE_MM = 3.2
_LEAST_LUNG_ML = 300.0
_CHEST_SHARE = 0.5  # of the most lung in a study; an abdomen or a neck shows less
_SAME_BODY = 0.06  # of its area differs between reconstructions; a breath or a move changes more
_SHARP = re.compile(r"lung|bone|sharp|edge|[a-z][6-9]\d|^(Y?[CDL]|YB|FC[358]\d)\b", re.IGNORECASE)
_SLAB = re.compile(r"(?<![a-z])(mip|minip)(?![a-z])", re.IGNORECASE)


def chosen_stack(path: Path, progress: Callable[[float], None]) -> tuple[Stack, list[str]]:
    """The stack of a slice's file, or the one chest under a folder; and notes on the choice."""
    slices, others = read_slices(dicom_files(path), progress)
    every = stacks = stacks_of(slices)
    if not every:
        raise _no_volume(path, slices, others)
    if path.is_file() and path.name != "DICOMDIR":
        named = {one for one in slices if one.file.name == path.name and one.file.samefile(path)}
        if not (stacks := [stack for stack in every if named.intersection(stack.slices)]):
            raise _question(path, "is no slice of a CT volume, or is damaged", every)
    best, notes = stacks[0], list[str]()
    if len(stacks) > 1:
        best, notes = _chest(path, stacks)
    series = {one for one in slices if (one.study, one.series) == _series(best)}
    if strays := len(series.difference(*(stack.slices for stack in every))):
        notes.append(f"Left out, as no part of the CT's stack: {count_of(strays, 'image')}.")
    return best, notes


def _chest(path: Path, stacks: list[Stack]) -> tuple[Stack, list[str]]:
    studies = {stack.first.study for stack in stacks}
    if len({study.patient for study in studies}) > 1:
        raise _question(path, "holds CTs of more than one patient", stacks)
    if len(stacks) > MAX_SERIES:
        raise _question(path, f"holds more than {MAX_SERIES} CT series", stacks)
    of_each = [_chests([s for s in stacks if s.first.study == study]) for study in studies]
    if not (found := [chests for chests in of_each if chests]):
        raise _question(path, "holds no CT that shows lungs within a closed chest wall", stacks)
    if len(found) > 1:
        chests = [stack for stack in stacks if any(stack in chests for chests in found)]
        raise _question(path, "holds chest CTs of more than one study", chests)
    best, *rest = sorted(found[0], key=_rank)
    others = [stack for stack in rest if not _show_one_scan(best, stack)]
    # One file may hold all the phases of a series, so no answer could name one of those.
    if any(stack.first.file != best.first.file for stack in others):
        raise _question(path, "holds chest CTs in which the body lies differently", found[0])
    note = (
        f"Of {len(stacks)} CT series, the chest in {_size(best)} is used. To use another, give "
        "the file of one of its slices."
    )
    phases = "The CT's file holds several phases, in which the body differs. One of them is used."
    return best, [note, *[phases] * bool(others)]


def _chests(stacks: list[Stack]) -> list[Stack]:
    """Those of one study that show the chest. Reformats count only if no axial series does."""
    for is_axial in True, False:
        lungs = {s: _lung_ml(s) for s in stacks if (s.plane == "axial") == is_axial}
        if (most := max(lungs.values(), default=0)) >= _LEAST_LUNG_ML:
            return [stack for stack, ml in lungs.items() if ml >= _CHEST_SHARE * most]
    return []


def _lung_ml(stack: Stack) -> float:
    """Roughly, the air that the body encloses."""
    length = float(np.ptp(stack.heights))
    count = int(np.clip(length / _SAMPLE_STEP_MM, 4, _MOST_SAMPLES))
    heights = stack.heights[0] + length * (np.arange(count) + 0.5) / count
    areas = []
    for dense in _dense([_nearest(stack, height) for height in heights]):
        # The table's thin shell encloses air too.
        body = ndimage.binary_fill_holes(ndimage.binary_opening(dense, np.ones((3, 3))))
        areas.append(np.mean(body & ~dense) * stack.field_mm.prod())
    return float(np.mean(areas)) * length / 1000 if areas else 0.0


def _show_one_scan(one: Stack, other: Stack) -> bool:
    """Whether the same body lies in the same place in both."""
    if one.first.pose != other.first.pose:
        return False
    if one.plane != other.plane:  # reformats of one frame of reference
        return True
    theirs = one.heights_of([level[0] for level in other.levels])
    low, high = max(one.heights[0], theirs.min()), min(one.heights[-1], theirs.max())
    if high <= low:
        return False
    coarse, fine = sorted((one, other), key=lambda stack: -stack.step_mm)
    shares = []
    for height in np.linspace(low, high, 7)[1:-1]:
        a = _nearest(coarse, height * np.sign(coarse.normal @ one.normal))
        centre = a.affine[:3] @ (*np.divide(a.shape, 2), 0, 1)
        b = _nearest(fine, float(centre @ fine.normal))
        if len(pair := _dense([a, b])) == 2:
            to_b = np.linalg.solve(_coarse_affine(b), _coarse_affine(a))
            seen = ndimage.affine_transform(
                pair[1].astype(float),
                to_b[:2, :2],
                to_b[:2, 3],
                pair[0].shape,
                order=1,
                cval=np.nan,
            )
            differs = np.abs(seen - pair[0]) > 0.75  # outside the other's field, it is not
            shares.append(differs.sum() / max(np.sum(pair[0] & ~np.isnan(seen)), 1))
    return bool(shares) and bool(np.median(shares) < _SAME_BODY)


def _nearest(stack: Stack, height: float) -> Slice:
    return stack.levels[np.abs(stack.heights - height).argmin()][0]


def _dense(slices: Sequence[Slice]) -> list[np.ndarray]:
    """Coarse pictures of what is not air, less those that cannot be decoded."""
    pictures = (pixels for pixels in hounsfield(slices, _COARSE_MM) if pixels is not None)
    return [ndimage.median_filter(pixels, 3) > DENSE_HU for pixels in pictures]


def _coarse_affine(one: Slice) -> np.ndarray:
    return one.affine * (*strides(one, _COARSE_MM), 1, 1)


def _rank(stack: Stack) -> tuple[float, ...]:
    """The best comes first. It must hold the skin and the top ribs; fine detail matters less."""
    first = stack.first
    return (
        bool(_SLAB.search(first.description)),
        bool(np.diff(stack.heights).max() > max(2.5 * stack.step_mm, 5)),
        -round(min(float(stack.field_mm.max()), 500) / 25),
        not first.is_original,
        -round(np.ptp(stack.heights) / 50),
        round(max(stack.step_mm, 1.6), 1),
        bool(_SHARP.search(first.kernel)),
        len(stack.levels),
        min(one.instance for one in stack.slices),
    )


def _series(stack: Stack) -> tuple[object, str]:
    return stack.first.study, stack.first.series


def _size(stack: Stack) -> str:
    return (
        f"{len(stack.levels)} {stack.plane} slices, {stack.step_mm:.2g} mm apart and "
        f"{stack.field_mm.max():.0f} mm wide"
    )


def _question(path: Path, finding: str, stacks: list[Stack]) -> InputError:
    """Patients and studies go by their order, so that the list names nobody."""
    studies = sorted({stack.first.study for stack in stacks})
    patients = sorted({study.patient for study in studies})
    rows = []
    for stack in sorted(stacks, key=lambda stack: stack.first.study)[:MAX_SERIES]:
        first, parts = stack.first, list[str]()
        if len(patients) > 1:
            parts.append(f"patient {patients.index(first.study.patient) + 1}")
        if len(studies) > len(patients):
            own = [study for study in studies if study.patient == first.study.patient]
            parts.append(f"study {own.index(first.study) + 1} by date")
        name = "".join(filter(str.isprintable, first.description))[:70]
        parts += [f'series "{name}"', _size(stack)]
        # A slice's file stands for those beside it, so the series must be whole there.
        folder = dicom_folder(first.file).absolute()
        beside = all(one.file.parent == first.file.parent for one in stack.slices)
        if beside or (folder / "DICOMDIR").is_file():
            rows.append(f"  {', '.join(parts)}: {first.file}")
        else:
            rows.append(f"  {', '.join(parts)}: first gather its folders, as of {first.file}")
    more = [f"  and {len(stacks) - len(rows)} more"] * (len(stacks) > len(rows))
    ask = f"{path} {finding}. In its place, give the file of any slice of the series to use:"
    return InputError("\n".join([ask, *rows, *more]))


def _no_volume(path: Path, slices: list[Slice], others: Counter[str]) -> InputError:
    kinds = [f"{count} with {kind}" for kind, count in others.most_common()]
    if slices:
        kinds.insert(0, f"{len({one.file for one in slices})} with too few CT slices that match")
    where = f"in {path}" if path.is_dir() else f"in {path} or beside it"
    return InputError(
        f"There is no CT volume {where}. Of the DICOM files there, there are {'; '.join(kinds)}. "
        f"Give the folder of a whole axial chest CT, which has at least {LEAST_SLICES} slices."
    )
