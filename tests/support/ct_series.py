"""CTs of known geometry, written as the DICOM files that scanners and archives export.

Each pixel's place is worked out here from PS3.3 C.7.6.2.1.1, without the libraries under test.
"""

from itertools import count

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid
from pydicom.encaps import encapsulate

from . import label_maps
from .ecg_files import item

AXIAL = (1, 0, 0, 0, 1, 0)
ROOT = "1.2.826.0.1.3680043.8.498.77"
PERSON = {
    "PatientName": "Quillfeather^Zenobia",
    "PatientID": "MRN4471902",
    "PatientBirthDate": "19570823",
    "AccessionNumber": "ACC8830127",
    "StudyDate": "20190614",
    "StudyInstanceUID": f"{ROOT}.1",
    "FrameOfReferenceUID": f"{ROOT}.2",
    "SeriesDescription": "Thorax for Dr Wexcombe",
}
_serial = count(100)


def new_uid():
    return f"{ROOT}.{next(_serial)}"


def small_chest(points):
    """Hounsfield units of a trunk with unequal lungs. No turn or mirror leaves it the same."""
    x, y, z = points.T
    body = ((x - 8 - 0.1 * z) / 150) ** 2 + ((y + 5) / 100) ** 2
    left = ((x - 75) / 45) ** 2 + ((y - 10) / 60) ** 2 + ((z - 5) / 110) ** 2
    right = ((x + 55) / 55) ** 2 + ((y + 10) / 65) ** 2 + ((z + 15) / 125) ** 2
    return -1000 + 1040 * _inside(body, 6) - 880 * (_inside(left, 3) + _inside(right, 3))


def _inside(squared_radius, sharpness):
    return np.clip(0.5 + sharpness * (1 - np.sqrt(squared_radius)), 0, 1)


def whole_chest(points):
    """Hounsfield units of the label maps' phantom, with its ribs and sternum."""
    labels = label_maps.Phantom().labels(points)
    units = np.full(256, 40)
    units[[0, label_maps.LUNG, label_maps.FAT, label_maps.CARTILAGE]] = -1000, -850, -100, 110
    units[label_maps.STERNUM] = units[label_maps.RIB_0 :] = 500
    return units[labels]


def errors_of(image, body=small_chest):
    """Each voxel's value, less the body's at its place. Padding is passed over."""
    points = np.indices(image.values.shape).reshape(3, -1).T @ image.affine[:3, :3].T
    values = image.values.ravel()
    return (values - body(points + image.affine[:3, 3]))[values > -1500]


def assert_shows(image, body=small_chest, within_hu=1):
    """The skin of `small_chest` rises by 40 to 60 HU in each mm."""
    assert np.mean(image.values > -1500) > 0.8
    assert np.quantile(np.abs(errors_of(image, body)), 0.998) <= within_hu


def ends_of(image):
    """z of the first and the last slice."""
    return image.affine[2, 3], image.affine[2] @ (0, 0, image.values.shape[2] - 1, 1)


def series(
    body=small_chest,
    heights=range(-100, 101, 10),
    *,
    orientation=AXIAL,
    spacing=(6, 7),
    shape=(44, 52),
    along=(0, 0, 1),
    **elements,
):
    """A dataset for each slice, centred at `height * along`. `spacing` and `shape`: rows first."""
    right, down = np.reshape(orientation, (2, 3)).astype(float)
    rows, columns = np.indices(shape).reshape(2, -1)
    offsets = np.outer(columns * spacing[1], right) + np.outer(rows * spacing[0], down)
    shared = PERSON | {
        "SOPClassUID": uid.CTImageStorage,
        "Modality": "CT",
        "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"],
        "SeriesInstanceUID": new_uid(),
        "PatientPosition": "HFS",
        "ImageOrientationPatient": decimals(orientation),
        "PixelSpacing": decimals(spacing),
        "Rows": shape[0],
        "Columns": shape[1],
        "SamplesPerPixel": 1,
        "PhotometricInterpretation": "MONOCHROME2",
    }
    slices = []
    for number, height in enumerate(heights, 1):
        corner = height * np.array(along) - offsets[-1] / 2
        one = item(**shared | {"InstanceNumber": number} | elements)
        one.SOPInstanceUID, one.ImagePositionPatient = new_uid(), decimals(corner)
        one.file_meta = pydicom.FileMetaDataset()
        one.file_meta.TransferSyntaxUID = uid.ExplicitVRLittleEndian
        store(one, body(corner + offsets).reshape(shape))
        slices.append(one)
    return slices


def decimals(numbers):
    return [f"{number:.6f}" for number in numbers]


def store(one, units, slope=1, intercept=-1024, signed=False, bits=12):
    """Bits above those that are stored are left at 0, even in negative numbers."""
    one.RescaleSlope, one.RescaleIntercept = slope, intercept
    one.BitsAllocated, one.BitsStored, one.HighBit = 16, bits, bits - 1
    one.PixelRepresentation = int(signed)
    stored = np.rint((units - intercept) / slope).astype(int) & (2**bits - 1)
    one.PixelData = stored.astype("<u2").tobytes()


def stored_in(one):
    return np.frombuffer(one.PixelData, "<u2").reshape(-1, one.Rows, one.Columns)


def units_in(one):
    """Of a slice as `series` made it."""
    return stored_in(one)[0] - 1024.0


def compress(one, syntax, spoil=lambda stream: stream):
    if syntax == uid.RLELossless:
        one.compress(syntax, encoding_plugin="pydicom", generate_instance_uid=False)
        return
    streams = [spoil(bytes(_encoded(frame, one, syntax))) for frame in stored_in(one)]
    one.PixelData, one.file_meta.TransferSyntaxUID = encapsulate(streams), syntax
    one["PixelData"].VR = "OB"


def _encoded(frame, one, syntax):
    bits = one.BitsStored
    if syntax in uid.JPEGLSTransferSyntaxes:
        return imagecodecs.jpegls_encode(frame)
    if syntax == uid.JPEGExtended12Bit:
        return imagecodecs.jpeg8_encode(frame, level=100, bitspersample=12)
    if syntax in uid.JPEGTransferSyntaxes:
        predictor = 1 if syntax == uid.JPEGLosslessSV1 else 6
        return imagecodecs.jpeg8_encode(
            frame, lossless=True, predictor=predictor, bitspersample=bits
        )
    if one.PixelRepresentation:
        frame = (frame << (16 - bits)).view("<i2") >> (16 - bits)
    if syntax == uid.HTJ2KLossless:
        return imagecodecs.htj2k_encode(frame, reversible=True)
    return imagecodecs.jpeg2k_encode(frame, codecformat="j2k", reversible=True, bitspersample=bits)


def enhanced(slices):
    """One file that holds them all, in this order."""
    whole = item(**{element.keyword: element.value for element in slices[0]})
    whole.file_meta, whole.SOPClassUID = slices[0].file_meta, uid.EnhancedCTImageStorage
    shared = {
        "PlaneOrientationSequence": ["ImageOrientationPatient"],
        "PixelMeasuresSequence": ["PixelSpacing"],
    }
    own = {
        "PlanePositionSequence": ["ImagePositionPatient"],
        "PixelValueTransformationSequence": ["RescaleSlope", "RescaleIntercept"],
        "FrameContentSequence": ["TemporalPositionIndex"],
    }

    def groups(one, table):
        items = {g: {key: one.get(key) for key in keys if key in one} for g, keys in table.items()}
        return item(**{group: [item(**elements)] for group, elements in items.items()})

    whole.SharedFunctionalGroupsSequence = [groups(slices[0], shared)]
    whole.PerFrameFunctionalGroupsSequence = [groups(one, own) for one in slices]
    for keyword in (key for keys in (shared | own).values() for key in keys):
        whole.pop(keyword, None)
    whole.NumberOfFrames = len(slices)
    whole.PixelData = b"".join(one.PixelData for one in slices)
    return whole


def write(folder, slices, suffix=".dcm"):
    """Each is named by its UID, as archives do. Returns the files."""
    folder.mkdir(parents=True, exist_ok=True)
    files = [folder / f"{one.SOPInstanceUID}{suffix}" for one in slices]
    for file, one in zip(files, slices, strict=True):
        pydicom.dcmwrite(file, one, enforce_file_format=True)
    return files
