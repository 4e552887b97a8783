"""One DICOM series: every voxel must hold what the body has at the place that it is given."""

from contextlib import suppress
from copy import deepcopy

import numpy as np
import pydicom
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydicom import uid
from scipy.spatial.transform import Rotation

from leadshift.common.errors import InputError
from leadshift.geometry.io import images
from leadshift.geometry.io.images import read_image
from tests.support import ct_series as ct
from tests.support.ct_series import assert_shows, series, write
from tests.support.fuzzing import damaged, edits, seeded

FINE = range(-50, 51, 5)
CORONAL, SAGITTAL = (1, 0, 0, 0, 0, -1), (0, 1, 0, 0, 0, -1)


def read(folder, slices=()):
    write(folder, slices)
    (image,) = read_image(folder)
    return image


def breathed_in(points):
    return ct.small_chest(points / (1.05, 1.15, 1.1))


@pytest.mark.parametrize("numbers", [[1] * 21, range(21, 0, -1), [None] * 21])
def test_slices_are_ordered_by_position_and_not_by_number_or_name(tmp_path, numbers):
    slices = series(heights=np.random.default_rng(0).permutation(np.arange(-100, 101, 10)))
    for one, number in zip(slices, numbers, strict=True):
        one.InstanceNumber = number
    image = read(tmp_path, slices)
    assert_shows(image)
    assert image.values.shape[2] == 21 and not image.notes


@pytest.mark.parametrize("stated", [{}, {"SpacingBetweenSlices": -7}])
def test_the_step_comes_from_the_positions(tmp_path, stated):
    image = read(tmp_path, series(heights=range(0, 40, 2), SliceThickness=5, **stated))
    assert image.affine[2, 2] == pytest.approx(2)
    assert_shows(image)


@pytest.mark.parametrize(
    "heights",
    [[z for z in FINE if z != 10], [*range(-60, 0, 3), *range(0, 61, 8)]],
    ids=["missing", "varied"],
)
def test_uneven_steps_are_interpolated(tmp_path, heights):
    image = read(tmp_path, series(heights=heights))
    assert_shows(image, within_hu=40)
    assert ct.ends_of(image) == pytest.approx((heights[0], heights[-1]))
    assert "interpolated" in image.notes[0]


def test_a_gap_that_could_hide_a_rib_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"missing.*gap of 15 mm"):
        read(tmp_path, series(heights=[z for z in FINE if z not in (10, 15)]))


def test_rounded_positions_are_even_and_fine_voxels_are_skipped(tmp_path):
    heights = np.round(np.arange(40) * 0.625, 2)
    image = read(tmp_path, series(heights=heights, spacing=(6, 0.7), shape=(44, 500)))
    assert np.diag(image.affine)[:3] == pytest.approx((1.4, 6, 1.25), abs=0.001)
    assert_shows(image, within_hu=2)
    assert not image.notes


def test_copies_of_slices_count_once(tmp_path):
    slices = series()
    again = series(SeriesInstanceUID=slices[0].SeriesInstanceUID)
    write(tmp_path / "copy", [*slices[3:9], *again[5:]])
    image = read(tmp_path, slices)
    assert_shows(image)
    assert image.values.shape[2] == 21


@pytest.mark.parametrize("offset", [0, 4])
@pytest.mark.parametrize("tag", ["AcquisitionNumber", "TemporalPositionIdentifier"])
def test_two_phases_in_a_series_are_never_mixed(tmp_path, tag, offset):
    one = series(**{tag: 1})
    same = {tag: 2, "SeriesInstanceUID": one[0].SeriesInstanceUID}
    files = write(tmp_path, [*one, *series(breathed_in, range(offset - 100, 101, 10), **same)])
    with pytest.raises(InputError, match="lies differently"):
        read_image(tmp_path)
    assert_shows(read_image(files[4])[0])
    assert_shows(read_image(files[-4])[0], breathed_in)


@pytest.mark.parametrize("offset", [0, 4])
def test_phases_that_nothing_tells_apart_are_refused(tmp_path, offset):
    one = series()
    heights = range(offset - 100, 101, 10)
    other = series(breathed_in, heights, SeriesInstanceUID=one[0].SeriesInstanceUID)
    with pytest.raises(InputError, match=r"Export one phase|unlike their neighbours"):
        read(tmp_path, [*one, *other])


def test_blocks_with_their_own_acquisition_numbers_are_one_stack(tmp_path):
    slices = series(heights=[*range(-100, 1, 10), *range(0, 101, 10)])
    for index, one in enumerate(slices):
        one.AcquisitionNumber = index // 11
    assert ct.ends_of(read(tmp_path, slices)) == pytest.approx((-100, 100))


@pytest.mark.parametrize(
    "stray",
    [
        {"orientation": CORONAL, "ImageType": ["ORIGINAL", "PRIMARY", "LOCALIZER"]},
        {"orientation": SAGITTAL},
        {"shape": (30, 30)},
        {"heights": [400]},
        {"heights": [5], "along": (8, 0, 1)},
    ],
)
def test_a_stray_image_in_the_series_is_left_out(tmp_path, stray):
    first = series(**{"heights": [0]} | stray)
    image = read(tmp_path, [*first, *series(SeriesInstanceUID=first[0].SeriesInstanceUID)])
    assert_shows(image)
    assert image.values.shape == (52, 44, 21)


def test_orientations_may_differ_in_their_last_digits(tmp_path):
    slices, random = series(), np.random.default_rng(0)
    for one in slices:
        one.ImageOrientationPatient = ct.decimals(ct.AXIAL + random.uniform(-5e-5, 5e-5, 6))
    image = read(tmp_path, slices)
    assert_shows(image, within_hu=3)
    assert image.values.shape[2] == 21 and not image.notes


@pytest.mark.parametrize("degrees, stated", [(20, 20), (20, -20), (-12, 0)])
def test_a_tilt_comes_from_the_positions_and_is_levelled(tmp_path, degrees, stated):
    tilt = np.radians(degrees)
    tilted = {"orientation": (1, 0, 0, 0, np.cos(tilt), np.sin(tilt)), "GantryDetectorTilt": stated}
    image = read(tmp_path, series(heights=range(-100, 101, 5), **tilted))
    assert_shows(image, within_hu=40)
    np.testing.assert_allclose(image.affine[2, :2], 0)
    # The body is 200 mm deep, and no level may leave a part of it out.
    assert np.ptp(ct.ends_of(image)) == pytest.approx(200 - 200 * abs(np.tan(tilt)), abs=10)
    assert f"tilted by {abs(degrees)}°" in image.notes[0]


def test_pixel_spacing_gives_the_step_between_rows_first(tmp_path):
    image = read(tmp_path, series(spacing=(4, 8), shape=(60, 60)))
    assert np.diag(image.affine)[:2] == pytest.approx((8, 4))
    assert_shows(image)


def test_each_slice_has_its_own_scale_and_sign(tmp_path):
    slices = series()
    ways = [(0.5, -1100, False, 16), (1, 0, True, 12), (2, 500, True, 16), (1, -2048, False, 12)]
    for index, one in enumerate(slices):
        units = ct.units_in(one)
        units[:3, :3] = -1100 if index % 4 == 0 else -2000
        ct.store(one, units, *ways[index % 4])
    image = read(tmp_path, slices)
    assert set(image.values[0, 0]) == {-1100, -2000} and not image.notes
    image.values[:3, :3] = -1000
    assert_shows(image, within_hu=2)


def test_values_that_are_not_hounsfield_units_are_refused(tmp_path):
    slices = series()
    for one in slices:
        del one.RescaleIntercept, one.RescaleSlope
    with pytest.raises(InputError, match="not Hounsfield units"):
        read(tmp_path, slices)


@pytest.mark.parametrize("syntax", [None, uid.JPEGLosslessSV1])
def test_an_enhanced_file_has_frames_in_any_order(tmp_path, syntax):
    slices = series(heights=np.random.default_rng(1).permutation(np.arange(-100, 101, 10)))
    for index, one in enumerate(slices):
        ct.store(one, ct.units_in(one), intercept=-1024 - 100 * index)
    whole = ct.enhanced(slices)
    if syntax:
        ct.compress(whole, syntax)
    (file,) = write(tmp_path, [whole])
    assert_shows(read_image(tmp_path)[0])
    assert read_image(file)[0].values.shape[2] == 21


def test_an_enhanced_file_that_is_cut_short_is_refused(tmp_path):
    (file,) = write(tmp_path, [ct.enhanced(series())])
    file.write_bytes(file.read_bytes()[:-50_000])
    with pytest.raises(InputError, match="damaged"):
        read_image(file)


def test_of_the_phases_in_one_file_one_is_taken_with_a_note(tmp_path):
    phases = series(TemporalPositionIndex=1), series(breathed_in, TemporalPositionIndex=2)
    image = read(
        tmp_path, [ct.enhanced([one for pair in zip(*phases, strict=True) for one in pair])]
    )
    assert_shows(image)
    assert "several phases" in image.notes[1]


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize(
    "syntax",
    [
        *(uid.JPEGLosslessSV1, uid.JPEGLossless, uid.JPEGLSLossless),
        *(uid.JPEG2000Lossless, uid.HTJ2KLossless, uid.RLELossless),
    ],
    ids=lambda syntax: syntax.keyword,
)
def test_compressed_slices_are_decoded(tmp_path, syntax, signed):
    slices = series(heights=range(0, 80, 10))
    for one in slices:
        ct.store(one, ct.units_in(one), intercept=0 if signed else -1024, signed=signed)
        ct.compress(one, syntax)
    assert_shows(read(tmp_path, slices))


def test_lossy_jpeg_and_the_rarer_plain_encodings_are_read(tmp_path):
    slices = series(heights=range(0, 80, 10))
    ct.compress(slices[0], uid.JPEGExtended12Bit)
    slices[1].file_meta.TransferSyntaxUID = uid.DeflatedExplicitVRLittleEndian
    slices[2].file_meta.TransferSyntaxUID = uid.ImplicitVRLittleEndian
    slices[3].file_meta.TransferSyntaxUID = uid.ExplicitVRBigEndian
    slices[3].PixelData = ct.stored_in(slices[3]).astype(">u2").tobytes()
    image = read(tmp_path, slices)
    assert_shows(image, within_hu=3)
    assert image.values.shape[2] == 8 and not image.notes


def test_a_compression_without_a_decoder_is_named(tmp_path):
    slices = series()
    ct.compress(slices[3], uid.JPEGLosslessSV1)
    slices[3].file_meta.TransferSyntaxUID = uid.MPEG2MPML
    with pytest.raises(InputError, match=r"MPEG2.*uncompressed"):
        read(tmp_path, slices)


def zeroed(one, start=0):
    one.PixelData = one.PixelData[:start].ljust(len(one.PixelData), b"\0")


DAMAGE = {
    "zeros": zeroed,
    "half zeros": lambda one: zeroed(one, 2000),
    "noise": lambda one: ct.store(one, np.random.default_rng(0).uniform(-1000, 3000, (44, 52))),
    "short pixels": lambda one: setattr(one, "PixelData", one.PixelData[:3000]),
    "no pixels": lambda one: delattr(one, "PixelData"),
    "no position": lambda one: delattr(one, "ImagePositionPatient"),
    "no intercept": lambda one: delattr(one, "RescaleIntercept"),
    "short JPEG": lambda one: ct.compress(one, uid.JPEGLosslessSV1, lambda s: s[:-300]),
    "holed JPEG": lambda one: ct.compress(one, uid.JPEGLosslessSV1, lambda s: s[:300] + s[400:]),
    "short JPEG 2000": lambda one: ct.compress(one, uid.JPEG2000Lossless, lambda s: s[:500]),
}


@pytest.mark.parametrize("index", [0, 9])
@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_slice_is_left_out(tmp_path, damage, index):
    slices = series(heights=FINE)
    DAMAGE[damage](slices[index])
    image = read(tmp_path, slices)
    assert_shows(image, within_hu=40)
    assert ct.ends_of(image) == pytest.approx((-50 if index else -45, 50))
    assert image.notes or (damage, index) == ("no position", 0)


@pytest.mark.parametrize("indices", [(9, 10), range(1, 21, 3), range(21)])
@pytest.mark.parametrize("damage", ["zeros", "half zeros"])
def test_too_much_damage_is_refused_with_a_file_to_look_at(tmp_path, damage, indices):
    slices = series(heights=FINE)
    for index in indices:
        DAMAGE["zeros" if len(indices) == 21 else damage](slices[index])
    with pytest.raises(InputError, match=f"damaged.*{slices[indices[0]].SOPInstanceUID}"):
        read(tmp_path, slices)


@pytest.mark.parametrize("implicit", [True, False])
def test_files_need_neither_suffix_nor_preamble(tmp_path, implicit):
    for index, one in enumerate(series()):
        del one.file_meta
        pydicom.dcmwrite(tmp_path / f"I{index}", one, implicit_vr=implicit, little_endian=True)
    assert (tmp_path / "I0").read_bytes()[:2] == b"\x08\0"
    assert_shows(read_image(tmp_path)[0])
    assert_shows(read_image(tmp_path / "I3")[0])


def test_a_series_past_the_limit_is_refused_before_it_is_decoded(tmp_path, monkeypatch):
    monkeypatch.setattr(images, "MAX_IMAGE_BYTES", 2 * 44 * 52 * 20)
    slices = series()
    for one in slices:
        del one.PixelData
    with pytest.raises(InputError, match="the limit is"):
        read(tmp_path, slices)


def test_progress_rises_to_its_end(tmp_path):
    write(tmp_path, series())
    read_image(tmp_path, progress=(shares := []).append)
    assert shares == sorted(shares) and len(set(shares)) == 42 and shares[-1] == 1


@seeded(20)
@given(
    # Supine, feet first, prone, on the side, and reformats.
    orientation=st.sampled_from(
        [
            ct.AXIAL,
            (-1, 0, 0, 0, 1, 0),
            (-1, 0, 0, 0, -1, 0),
            (0, 1, 0, -1, 0, 0),
            CORONAL,
            SAGITTAL,
        ]
    ),
    turn=st.tuples(*[st.sampled_from((0, -0.1, 0.15))] * 3),
    spacing=st.tuples(*[st.floats(7, 9)] * 2),
    step=st.sampled_from((-5, -4, 4, 5)),
    order=st.permutations(range(24)),
    lost=st.integers(0, 1),
)
def test_a_voxel_keeps_its_place_however_the_series_lies(
    tmp_path_factory, orientation, turn, spacing, step, order, lost
):
    edges = Rotation.from_rotvec(turn).apply(np.reshape(orientation, (2, 3)))
    heights = step * (np.array(order[lost:]) - 12)
    lie = {"orientation": edges.ravel(), "along": np.cross(*edges), "spacing": spacing}
    image = read(tmp_path_factory.mktemp("ct"), series(heights=heights, shape=(50, 48), **lie))
    # Levelling interpolates, which errs at the skin's kinks by a quarter of 9 mm at 62 HU/mm.
    assert_shows(image, within_hu=140)
    assert np.abs(ct.errors_of(image)).mean() < 8  # a shift of 2 mm gives more


@pytest.fixture(scope="module")
def sound():
    return series(heights=range(-25, 26, 5))


@seeded(25)
@given(damage=edits(1100), compressed=st.booleans())
def test_a_file_with_any_damage_gives_the_right_volume_or_an_error(
    tmp_path_factory, sound, damage, compressed
):
    slices, folder = deepcopy(sound), tmp_path_factory.mktemp("ct")
    if compressed:
        ct.compress(slices[5], uid.JPEGLosslessSV1)
    file = write(folder, slices)[5]
    file.write_bytes(damaged(file.read_bytes(), damage))
    with suppress(InputError):
        image = read_image(folder)[0]
        assert np.mean(np.abs(ct.errors_of(image)) > 300) < 0.005
