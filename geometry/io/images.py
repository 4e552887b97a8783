"""Reading 3D images: NIfTI through NiBabel, NRRD with Slicer's layers through pynrrd, and DICOM."""

import bz2
import gzip
import io
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy.optimize import linear_sum_assignment

from leadshift.common.arrays import Floats
from leadshift.common.coordinates import axes_matrix, mm_per
from leadshift.common.errors import InputError
from leadshift.common.text import require_file

from .dicom_files import dicom_files, holds_ct, holds_dicom_images, is_dicom

IMAGE_SUFFIXES = (".nii.gz", ".nii", ".seg.nrrd", ".nrrd")
MAX_IMAGE_BYTES = 2_000_000_000  # once unpacked
MAX_IMAGE_FILES = 500
FINEST_MM = 1.6  # rows of voxels are skipped up to this spacing, which no mesh resolves
_SAME_PLACE_MM = 2.0
_SPAN_MM = (20, 3000)
_UNITS_MM = {"meter": 1000.0, "m": 1000.0, "cm": 10.0, "mm": 1.0, "micron": 1e-3, "um": 1e-3}
_UNPACKERS = {"gzip": gzip, "gz": gzip, "bzip2": bz2, "bz2": bz2}
_NRRD_AXES = {
    "left-posterior-superior": "LPS",
    "right-anterior-superior": "RAS",
    "left-anterior-superior": "LAS",
}


@dataclass(frozen=True, eq=False)
class Volume:
    """Values (i, j, k) whose axes run as nearly as they can along L, P and S.

    `affine` (4, 4) takes indices to mm in LPS. `names` are those that the file gives its labels.
    `notes` say how its header was read.
    """

    values: np.ndarray
    affine: Floats
    names: Mapping[int, str]
    notes: tuple[str, ...] = ()


def is_image(path: Path) -> bool:
    """Whether the path is an image by its suffix, a DICOM file, or a folder that may hold some."""
    return path.is_dir() or _has_image_suffix(path) or is_dicom(path)


def is_series(path: Path) -> bool:
    """Whether `read_image` takes the path as DICOM: a folder, or a file that names its series."""
    return path.is_dir() or (not _has_image_suffix(path) and is_dicom(path))


def holds_images(path: Path) -> bool:
    """Whether the path is an image, or a folder that does hold some."""
    return bool(_images_in(path) or holds_dicom_images(path)) if path.is_dir() else is_image(path)


def image_name(path: Path) -> str:
    """The file's name without its suffixes."""
    return re.sub(r"(\.nii(\.gz)?|(\.seg)?\.nrrd)$", "", path.name, flags=re.IGNORECASE)


def _has_image_suffix(path: Path) -> bool:
    return path.name.lower().endswith(IMAGE_SUFFIXES)


def _images_in(folder: Path) -> list[Path]:
    listed = (*folder.glob("[!.]*"), *folder.glob("segmentations/[!.]*"))
    return sorted(file for file in listed if _has_image_suffix(file) and not file.is_dir())


def image_files(path: Path) -> list[Path]:
    """The file itself, or the images in a folder and in its `segmentations` folder.

    The folder itself comes last, and stands for any DICOM CT under it.
    """
    if not path.is_dir():
        return [path]
    files = _images_in(path)
    if len(files) > MAX_IMAGE_FILES:
        raise InputError(
            f"{path} holds {len(files)} NIfTI or NRRD files. Give a folder of at most "
            f"{MAX_IMAGE_FILES} masks."
        )
    if not files and not dicom_files(path):
        raise InputError(
            f"{path} holds no DICOM, NIfTI or NRRD files. Give a folder of CT slices or of masks, "
            "and unpack any archive first."
        )
    return [*files, path] if not files or holds_ct(path) else files


def read_image(
    path: Path,
    unit: str = "mm",
    axes: str = "LPS",
    progress: Callable[[float], None] = lambda _: None,
) -> list[Volume]:
    """Each layer of the file. `unit` and `axes` count only where it states none.

    A folder gives the DICOM chest CT under it, and a DICOM file gives its whole series.
    """
    if is_series(path):
        return [_read_dicom(path, unit, axes, progress)]
    require_file(path, MAX_IMAGE_BYTES)
    if not is_image(path):
        raise InputError(
            f"{path} is no known image. Save it as DICOM, {', '.join(IMAGE_SUFFIXES)}."
        )
    read = _read_nrrd if path.suffix.lower() == ".nrrd" else _read_nifti
    try:
        return read(path, unit, axes)
    except InputError:
        raise
    except Exception as error:  # the libraries raise every kind on a damaged file
        raise InputError(
            f"{path} is damaged, or is no such image ({error}). Export it again."
        ) from None


def _read_dicom(path: Path, unit: str, axes: str, progress: Callable[[float], None]) -> Volume:
    from .dicom_choice import chosen_stack  # these load highdicom
    from .dicom_volumes import read_stack

    stack, choice = chosen_stack(path, lambda done: progress(done / 3))
    values, affine, notes = read_stack(
        path, stack, FINEST_MM, MAX_IMAGE_BYTES, lambda done: progress((1 + 2 * done) / 3)
    )
    affine = _in_lps(path, affine, values.shape, ("LPS", axes), ("mm", unit), notes)
    return _upright(Volume(values, affine, {}, (*choice, *notes)))


def _read_nifti(path: Path, unit: str, axes: str) -> list[Volume]:
    import nibabel

    nibabel.imageglobals.logger.disabled = True  # it prints each fault that it mends or raises
    file: Any = nibabel.load(path, mmap=False)
    header, stored = file.header, file.dataobj
    _require_size(path, file.shape, header.get_data_dtype())
    if len(file.shape) < 3 or math.prod(file.shape[3:]) > 1:
        raise _not_a_volume(path, file.shape)
    framed = bool(header["sform_code"] or header["qform_code"])
    shape, stated_unit, notes = file.shape[:3], header.get_xyzt_units()[0], list[str]()
    affine = _nifti_affine(path, header, notes)
    affine = _in_lps(
        path, affine, shape, ("RAS" if framed else None, axes), (stated_unit, unit), notes
    )
    # TotalSegmentator lists its names in an extension, as Caret's XML.
    text = b"".join(extension.content for extension in header.extensions).decode(errors="replace")
    listed = re.findall(r'<Label Key="(\d{1,9})"[^<>]*>(?:<!\[CDATA\[)?([^<>\]]+)', text)
    names = {int(value): name for value, name in listed}
    image = _upright(Volume(stored.get_unscaled().reshape(shape), affine, names, (*notes,)))
    if (stored.slope, stored.inter) != (1, 0):
        scaled = image.values * np.float32(stored.slope) + np.float32(stored.inter)
        image = replace(image, values=scaled)
    return [image]


def _nifti_affine(path: Path, header: Any, notes: list[str]) -> Floats:
    """NIfTI states the voxels' size and place twice: in its sform, and in pixdim and the qform."""
    pixdim = np.array(header.get_zooms()[:3], dtype=float)
    qform = header.get_qform() if header["qform_code"] else None
    if not header["sform_code"]:
        return np.diag([*pixdim, 1.0]) if qform is None else qform
    sform = header.get_sform()
    spacing = np.linalg.norm(sform[:3, :3], axis=0)
    # In a tilted stack, pixdim may be the distance between the slices' planes.
    heights = np.array([*spacing[:2], abs(np.linalg.det(sform)) / (spacing[:2].prod() or 1)])
    if not any(np.allclose(pixdim, sizes, rtol=0.02) for sizes in (spacing, heights)):
        stated = [" × ".join(f"{size:.3g}" for size in sizes) for sizes in (spacing, pixdim)]
        finding = (
            f"The voxels of {path.name} are {stated[0]} by its sform, but {stated[1]} by pixdim."
        )
        # Sizes of 1 are what a program leaves when it sets none.
        if np.allclose(pixdim, 1):
            return sform
        if not np.allclose(spacing, 1):
            raise InputError(f"{finding} Correct its header, or export it again.")
        notes.append(f"{finding} The latter is used.")
        return sform * [*pixdim, 1] if qform is None else qform
    if qform is None or not np.allclose(heights, spacing, rtol=1e-3):  # no qform holds a shear
        return sform
    corners = np.array(list(product(*((0, n) for n in header.get_data_shape()[:3]), [1])))
    apart = np.linalg.norm(corners @ (sform - qform).T, axis=1).max()
    if (mm := apart * _UNITS_MM.get(header.get_xyzt_units()[0], 1.0)) > _SAME_PLACE_MM:
        finding = f"The sform and the qform of {path.name} place it up to {mm:.0f} mm apart."
        # Unless the sform is the scanner's own, some programs take the one and some the other.
        if header["sform_code"] != 1:
            raise InputError(
                f"{finding} Programs differ on which counts. Set the wrong one's code to 0, or "
                "save it again from a program that shows it in the right place."
            )
        notes.append(f"{finding} The sform is used, as it is marked as the scanner's.")
    return sform


def _read_nrrd(path: Path, unit: str, axes: str) -> list[Volume]:
    import nrrd
    from nrrd.reader import _determine_datatype

    with path.open("rb") as file:
        header: Any = nrrd.read_header(file)
        if header.keys() & {"data file", "datafile"}:
            raise InputError(f"{path} keeps its voxels in another file. Save it as one .nrrd.")
        sizes = tuple(map(int, header["sizes"]))
        size = _require_size(path, sizes, _determine_datatype(header))
        steps = header.get("space directions", np.diag(header.get("spacings", [np.nan])))
        spatial = [i for i, s in enumerate(steps) if s is not None and np.isfinite(s).all()]
        if len(sizes) not in (3, 4) or (len(sizes) == 4 and "Segment0_ID" not in header):
            raise _not_a_volume(path, sizes)
        if len(spatial) != 3:
            raise InputError(f"{path} states no size of its voxels. Export it again with one.")
        affine: Floats = np.eye(4)
        affine[:3, :3] = np.transpose([steps[i] for i in spatial])
        affine[:3, 3] = header.get("space origin", 0)
        space = header.get("space", "")
        frame = space.upper() if space.upper() in _NRRD_AXES.values() else _NRRD_AXES.get(space)
        shape, stated_unit = tuple(sizes[i] for i in spatial), header.get("space units", [""])[0]
        notes = list[str]()
        affine = _in_lps(path, affine, shape, (frame, axes), (stated_unit, unit), notes)
        values = nrrd.read_data(*_unpacked(path, header, file, size))
    layers = np.moveaxis(values, spatial, (-3, -2, -1)).reshape(-1, *shape)
    return [
        _upright(Volume(layer, affine, _segment_names(header, number), (*notes,)))
        for number, layer in enumerate(layers)
    ]


def _segment_names(header: Mapping[str, Any], layer: int) -> dict[int, str]:
    """Slicer's names in one layer. Before version 4.11, each segment had a layer of its own."""
    names = {}
    for key, name in header.items():
        if match := re.fullmatch(r"(Segment(\d+))_Name", key):
            segment, number = match.groups()
            if int(header.get(f"{segment}_Layer", number)) == layer:
                names[int(header.get(f"{segment}_LabelValue", 1))] = name
    return names


def _require_size(path: Path, shape: tuple[int, ...], dtype: np.dtype) -> int:
    """The bytes that the header promises."""
    size = math.prod(map(int, shape)) * dtype.itemsize
    if size > MAX_IMAGE_BYTES:
        raise InputError(
            f"{path} has {' × '.join(map(str, shape))} voxels, which unpack to {size / 1e9:.1f} "
            f"GB; the limit is {MAX_IMAGE_BYTES / 1e9:g} GB. Crop it to the trunk, or resample it."
        )
    if dtype.kind not in "uif":
        raise InputError(f"{path} holds colours or complex numbers. Save one label per voxel.")
    return size


def _unpacked(path: Path, header: Any, file: BinaryIO, size: int) -> tuple[Any, BinaryIO]:
    """pynrrd would unpack all that there is, however little the header promised."""
    if header["encoding"] not in _UNPACKERS:
        return header, file
    voxels = _UNPACKERS[header["encoding"]].open(file).read(size + 1)
    if len(voxels) > size:
        raise InputError(f"{path} holds more voxels than its header says. Export it again.")
    return header | {"encoding": "raw"}, io.BytesIO(voxels)


def _not_a_volume(path: Path, shape: tuple[int, ...]) -> InputError:
    return InputError(
        f"{path} has {' × '.join(map(str, shape))} voxels, so it is not one volume. Save a single "
        "3D frame, at end-diastole if it is a series."
    )


def _in_lps(
    path: Path,
    affine: Floats,
    shape: tuple[int, ...],
    frames: tuple[str | None, str],
    units: tuple[str, str],
    notes: list[str],
) -> Floats:
    """`frames` and `units` are each the header's and the user's."""
    (frame, axes), (stated_unit, unit) = frames, units
    steps = affine[:3, :3]
    spacing = np.linalg.norm(steps, axis=0)
    if not np.isfinite(affine).all() or abs(np.linalg.det(steps)) <= 0.1 * spacing.prod():
        raise InputError(f"The voxels of {path} have no volume. Export it again.")
    span = float((spacing * shape).max())
    # Most tools state no unit and mean mm, whatever the unit of the surfaces beside the image.
    mm = _UNITS_MM.get(stated_unit.lower(), 1.0 if span >= 100 else mm_per(unit))
    if not _SPAN_MM[0] <= span * mm <= _SPAN_MM[1]:
        raise InputError(
            f"{path} spans {span * mm:.3g} mm, but an image of a chest spans {_SPAN_MM[0]} to "
            f"{_SPAN_MM[1]} mm. Correct the unit in its header, or set `unit` if it states none."
        )
    if frame is None:
        notes.append(f"The image states no frame, so it is read along {axes}.")
    elif axes.strip().upper() not in (frame, "LPS"):  # the default says nothing of the image
        notes.append(
            f"The image states its frame, {frame}, so `axes` ({axes}) does not apply to it."
        )
    if mm_per(unit) not in (mm, 1.0):
        notes.append(f"The image's header gives its size, so `unit` ({unit}) does not apply to it.")
    return np.vstack([mm * axes_matrix(frame or axes).T @ affine[:3], [0, 0, 0, 1]])


def _upright(image: Volume) -> Volume:
    """The same voxels in the order of L, P and S, and no closer together than is of use."""
    spacing = np.linalg.norm(image.affine[:3, :3], axis=0)
    order = linear_sum_assignment(-np.abs(image.affine[:3, :3] / spacing))[1]
    values, affine = image.values.transpose(order), image.affine[:, [*order, 3]]
    strides = np.maximum(FINEST_MM // spacing[order], 1).astype(int)
    for axis in np.flatnonzero(np.diag(affine) < 0):
        affine[:, 3] += affine[:, axis] * (values.shape[axis] - 1)
        strides[axis] *= -1
    kept = values[tuple(slice(None, None, stride) for stride in strides)]
    return replace(image, values=np.copy(kept, order="K"), affine=affine * [*strides, 1])
