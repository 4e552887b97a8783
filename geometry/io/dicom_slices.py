"""The slices of CT in DICOM files: where each lies, by its header, and its Hounsfield units.

A classic file holds one slice. An enhanced one holds many, and states for each, in functional
groups, what a classic file states once (PS3.3 C.7.6.16). What identifies a person is kept only to
tell series apart. The libraries' messages quote headers, so none is passed on.
"""

import logging
import re
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pydicom
from highdicom.spatial import create_affine_matrix_from_attributes
from pydicom import uid
from pydicom.pixels import apply_modality_lut, pixel_array

from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError

from .dicom_codecs import plugin_for

MAX_ROWS = 4096  # and columns
MAX_FILE_BYTES = 2_000_000_000
_PIXEL_MM = (0.05, 20.0)
_PROJECTIONS = {"MIP", "MINIP", "MIN_IP", "MAXIMUM", "MINIMUM", "VRT", "PJN", "PROJECTION"}
# What tells apart two passes over one place in a series, with the group that holds it.
_PASSES = (
    ("CardiacSynchronizationSequence", "NominalPercentageOfCardiacPhase"),
    ("RespiratorySynchronizationSequence", "NominalPercentageOfRespiratoryPhase"),
    ("FrameContentSequence", "TemporalPositionIndex"),
    ("FrameContentSequence", "TemporalPositionIdentifier"),
    ("FrameContentSequence", "StackID"),
    ("CTReconstructionSequence", "ConvolutionKernel"),
    ("PixelMeasuresSequence", "SliceThickness"),
    ("FrameContentSequence", "FrameAcquisitionNumber"),
    ("FrameContentSequence", "AcquisitionNumber"),
)


class Study(NamedTuple):
    patient: tuple[str, ...]
    date: str
    uid: str


@dataclass(frozen=True, eq=False)
class Slice:
    """`affine` (4, 4) takes a column, a row and mm along the normal to mm in LPS.

    `shape` is columns and rows. `frame` counts from 0 within the file. `pose` is the same wherever
    the patient lay alike in one frame of reference.
    """

    file: Path
    frame: int
    affine: Floats
    shape: tuple[int, int]
    instance: int
    is_original: bool
    kernel: str
    passes: tuple[str, ...]
    study: Study = field(repr=False)
    series: str = field(repr=False)
    pose: tuple[str, str] = field(repr=False)
    description: str = field(repr=False)


class _NoSliceError(Exception):
    """Says what the file holds instead."""


def read_slices(
    files: Sequence[Path], progress: Callable[[float], None]
) -> tuple[list[Slice], Counter[str]]:
    """From the headers alone. Also counts the other files, by what they hold."""
    slices, others = list[Slice](), Counter[str]()
    with _quietly():
        for done, file in enumerate(files, 1):
            try:
                slices += _slices_in(file)
            except _NoSliceError as kind:
                others[str(kind)] += 1
            except Exception:  # pydicom raises every kind on a damaged file
                others["a damaged header"] += 1
            progress(done / len(files))
    return slices, others


def hounsfield(slices: Sequence[Slice], finest_mm: float) -> Iterator[np.ndarray | None]:
    """Each one's pixels (columns, rows), at its `strides`, or None if they cannot be decoded."""
    file, dataset = None, pydicom.Dataset()
    for one in slices:
        with _quietly():
            try:
                if one.file != file:
                    # A file that fails is not read again for each of its frames.
                    file, dataset = one.file, pydicom.Dataset()
                    dataset = _with_pixels(file)
                across, down = strides(one, finest_mm)
                pixels = _rescaled(
                    dataset, one, (slice(None, None, down), slice(None, None, across))
                )
            except (InputError, ImportError, MemoryError):
                raise
            except Exception:  # as for a header
                pixels = None
        yield pixels


def strides(one: Slice, finest_mm: float) -> np.ndarray:
    """Columns and rows are skipped up to this spacing."""
    return np.maximum(finest_mm // np.linalg.norm(one.affine[:3, :2], axis=0), 1).astype(int)


def _slices_in(file: Path) -> list[Slice]:
    header = pydicom.dcmread(file, stop_before_pixels=True, force=True)
    modality = _text(header.get("Modality"))
    if modality != "CT" and (modality or header.get("SOPClassUID") != uid.CTImageStorage):
        kinds = {"MR": "MRI", "PT": "PET", "ECG": "an ECG", "CR": "an X-ray", "DX": "an X-ray"}
        raise _NoSliceError(kinds.get(modality, "a report or another kind of image"))
    if header.get("SamplesPerPixel") != 1 or header.BitsAllocated < 16:
        raise _NoSliceError("a report or another kind of image")
    if not 1 < min(header.Rows, header.Columns) <= max(header.Rows, header.Columns) <= MAX_ROWS:
        raise _NoSliceError(f"an image outside the limit of 2 to {MAX_ROWS} rows and columns")
    count = len(header.get("PerFrameFunctionalGroupsSequence") or [header])
    if count != int(header.get("NumberOfFrames") or 1):
        raise _NoSliceError("frames without positions")
    slices, refusal = [], None
    for frame in range(count):
        try:
            slices.append(_slice(file, header, frame))
        except _NoSliceError as kind:
            refusal = kind
    if refusal and not slices:
        raise refusal
    return slices


def _slice(file: Path, header: pydicom.Dataset, frame: int) -> Slice:
    def stated(group: str, keyword: str) -> Any:
        return _holder(header, frame, group, keyword).get(keyword)

    def texts(*keywords: str) -> tuple[str, ...]:
        return tuple(_text(header.get(keyword)) for keyword in keywords)

    kinds = stated("CTImageFrameTypeSequence", "FrameType") or header.get("ImageType")
    kind = set(re.split(r"[\\ ]", _text(kinds).upper()))  # Siemens writes CT_SOM5 MIP
    if kind & {"LOCALIZER", "SCOUT", "TOPOGRAM"}:
        raise _NoSliceError("a localizer")
    if kind & _PROJECTIONS:
        raise _NoSliceError("a projection")
    # US is for unspecified. Dual-energy scanners also store maps of iodine and atomic number.
    if _text(stated("PixelValueTransformationSequence", "RescaleType"))[:2] not in ("", "HU", "US"):
        raise _NoSliceError("other units than Hounsfield's")
    position = stated("PlanePositionSequence", "ImagePositionPatient")
    orientation = stated("PlaneOrientationSequence", "ImageOrientationPatient")
    spacing = stated("PixelMeasuresSequence", "PixelSpacing")
    if not (position and orientation and spacing):
        raise _NoSliceError("an image without a position or a pixel size")
    affine = create_affine_matrix_from_attributes(position, orientation, spacing)
    sizes = np.linalg.norm(affine[:3, :2], axis=0)
    is_square = np.allclose(np.linalg.norm(affine[:3, 2]), 1, atol=0.01)
    is_sized = _PIXEL_MM[0] <= sizes.min() <= sizes.max() <= _PIXEL_MM[1]
    if not (np.isfinite(affine).all() and is_square and is_sized):
        raise _NoSliceError("an impossible position or pixel size")
    patient = texts("PatientID", "PatientName", "PatientBirthDate")
    number, series, posture, reference = texts(
        "InstanceNumber", "SeriesInstanceUID", "PatientPosition", "FrameOfReferenceUID"
    )
    return Slice(
        file,
        frame,
        affine,
        (header.Columns, header.Rows),
        int(number) if number.isdecimal() else 0,
        "DERIVED" not in kind,
        _text(stated("CTReconstructionSequence", "ConvolutionKernel")),
        tuple(_text(stated(*key)) for key in _PASSES),
        Study(patient, *texts("StudyDate", "StudyInstanceUID")),
        series,
        (reference, posture),
        " ".join(texts("SeriesNumber", "SeriesDescription")).strip(),
    )


def _holder(dataset: pydicom.Dataset, frame: int, group: str, keyword: str) -> pydicom.Dataset:
    """Whichever states the keyword: the frame's own group, the shared one, or the file."""
    for name, index in ("PerFrame", frame), ("Shared", 0):
        groups = dataset.get(f"{name}FunctionalGroupsSequence")
        if groups and (items := groups[index].get(group)) and keyword in items[0]:
            return items[0]
    return dataset


def _text(value: Any) -> str:
    if isinstance(value, pydicom.multival.MultiValue):
        return "\\".join(map(_text, value))
    return "" if value is None else str(value).strip()


def _with_pixels(file: Path) -> pydicom.Dataset:
    if file.stat().st_size > MAX_FILE_BYTES:
        raise InputError(
            f"{file} is over the limit of {MAX_FILE_BYTES / 1e9:g} GB. Export thicker slices, or "
            "only those of the chest."
        )
    dataset = pydicom.dcmread(file, force=True)
    if not dataset.file_meta.get("TransferSyntaxUID"):  # it went with the preamble
        is_implicit = dataset.original_encoding[0]
        syntax = uid.ImplicitVRLittleEndian if is_implicit else uid.ExplicitVRLittleEndian
        dataset.file_meta.TransferSyntaxUID = syntax
    return dataset


def _rescaled(dataset: pydicom.Dataset, one: Slice, kept: tuple[slice, slice]) -> np.ndarray:
    syntax = dataset.file_meta.TransferSyntaxUID
    if (plugin := plugin_for(syntax)) is None:
        name = syntax.name if syntax in uid.AllTransferSyntaxes else "a maker's own way"
        raise InputError(
            f"{one.file} is compressed in a way that leadshift cannot decode ({name}). Export the "
            "series uncompressed."
        )
    stored = pixel_array(dataset, index=one.frame, decoding_plugin=plugin)[kept].T
    scale = _holder(dataset, one.frame, "PixelValueTransformationSequence", "RescaleIntercept")
    if "RescaleIntercept" in scale:
        scale.setdefault("RescaleSlope", 1)  # without which pydicom would not add the intercept
    return np.clip(np.rint(apply_modality_lut(stored, scale)), -32768, 32767).astype(np.int16)


@contextmanager
def _quietly() -> Iterator[None]:
    logger = logging.getLogger("pydicom")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)
