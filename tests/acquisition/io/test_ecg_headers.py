"""What EDF, DICOM and WFDB allow, and what devices write in spite of them."""

import numpy as np
import pydicom
import pytest

from leadshift.acquisition.io.ecgs import read_leads
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.common.errors import InputError
from tests.support.ecg_files import dicom, dicom_group, edf, microvolts, wfdb


def assert_holds(path, ecg, leads=None):
    found, notes = read_leads(path)
    assert set(found.leads) == set(leads or ecg.leads)
    np.testing.assert_allclose(found.times_ms, ecg.times_ms)
    for lead in found.leads:
        np.testing.assert_allclose(found[lead], ecg[lead], atol=1e-6)
    return " ".join(notes)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"16383.5", b"16383,5"),
        (b"  ", b"\0\0"),
        (b"uV ", "µV".encode()),
        (b"uV", "µV".encode("latin-1")),
        (b"32767  ", b"32767.0"),
    ],
)
def test_an_edf_header_with_a_common_fault_is_read(ecg, tmp_path, old, new):
    edf(path := tmp_path / "e.edf", ecg)
    header, data = path.read_bytes()[: 13 * 256], path.read_bytes()[13 * 256 :]
    assert old in header
    path.write_bytes(header.replace(old, new) + data)
    assert_holds(path, ecg)


def test_an_edf_without_a_scale_asks_for_one(ecg, tmp_path):
    edf(path := tmp_path / "e.edf", ecg)
    path.write_bytes(path.read_bytes().replace(b"16383.5", b"-16384 "))
    with pytest.raises(InputError, match="no unit or scale"):
        read_leads(path)
    found = read_leads(path, TableOptions(signal_unit="0.5uV"))[0]
    np.testing.assert_allclose(found.values_mv, ecg.values_mv, atol=1e-9)


@pytest.mark.parametrize("form", ["ECG-{}", "Lead-{}", "ECG {}-Ref", "EKG_{}", "{} ECG"])
def test_labels_are_read_in_their_usual_spellings(ecg, tmp_path, form):
    edf(tmp_path / "e.edf", ecg, [form.format(lead) for lead in ecg.leads])
    assert_holds(tmp_path / "e.edf", ecg)


def test_eeg_sites_and_bipolar_leads_are_no_chest_leads(ecg, tmp_path):
    labels = ["ECG I", "ECG II", "Fp1", "Fp2", "O1", "O2", "V1-V2", "Cz", "C3", "C4", "EOG", "EMG"]
    edf(tmp_path / "e.edf", ecg, labels)
    assert "C3, C4 seem to be EEG" in assert_holds(tmp_path / "e.edf", ecg, ["I", "II"])


def test_cabreras_inverted_avr_is_turned_back(ecg, tmp_path):
    edf(tmp_path / "e.edf", ecg, [lead.replace("aVR", "-aVR") for lead in ecg.leads])
    np.testing.assert_allclose(read_leads(tmp_path / "e.edf")[0]["aVR"], -ecg["aVR"], atol=1e-6)


@pytest.mark.parametrize(("padding", "count"), [(-32768, 3), (0, 210)])
def test_dicom_padding_is_a_gap_but_a_signal_that_passes_zero_is_not(ecg, tmp_path, padding, count):
    counts = microvolts(ecg) | 1
    counts[8, 100 : 100 + count], counts[7, 50:60] = padding, 0
    group = dicom_group(ecg.leads, counts, 500)
    group.add_new("WaveformPaddingValue", "OW", np.array(padding, "<i2").tobytes())
    dicom(tmp_path / "e.dcm", ecg, [group])
    gaps = np.argwhere(np.isnan(read_leads(tmp_path / "e.dcm")[0].values_mv))
    assert gaps.tolist() == [[row, 8] for row in range(100, 100 + count)]


def test_dicom_gives_the_rhythm_from_all_its_groups(rhythm, tmp_path):
    ecg = type(rhythm)(rhythm.times_ms, rhythm.leads, rhythm.values_mv.round(3))
    counts, leads, path = microvolts(ecg), ecg.leads, tmp_path / "e.dcm"
    limbs, chest = dicom_group(leads[:2], counts[:2], 500), dicom_group(leads[6:], counts[6:], 500)
    median = dicom_group(leads, counts[:, :400], 500, MultiplexGroupLabel="MEDIAN BEAT")
    dicom(path, ecg, [median, limbs, chest])
    assert "another group" in assert_holds(path, ecg, leads[:2] + leads[6:])
    limbs.MultiplexGroupTimeOffset, chest.MultiplexGroupTimeOffset = 0, 10_000
    dicom(path, ecg, [limbs, chest])
    np.testing.assert_allclose(read_leads(path)[0]["V1"], np.r_[[np.nan] * 5000, ecg["V1"]])
    dicom(path, ecg, [median])
    assert "median beat was read" in read_leads(path)[1][0]


def test_big_endian_dicom_is_read(ecg, tmp_path):
    group = dicom_group(ecg.leads, microvolts(ecg), 500, order=">")
    dicom(tmp_path / "e.dcm", ecg, [group], pydicom.uid.ExplicitVRBigEndian)
    assert_holds(tmp_path / "e.dcm", ecg)


def test_a_dicom_channel_is_scaled_and_then_shifted(ecg, tmp_path):
    group = dicom_group(ecg.leads, microvolts(ecg), 500)
    second = group.ChannelDefinitionSequence[1]
    second.ChannelSensitivityCorrectionFactor, second.ChannelBaseline = "2", "0.25"
    dicom(tmp_path / "e.dcm", ecg, [group])
    np.testing.assert_allclose(read_leads(tmp_path / "e.dcm")[0]["II"], 2 * ecg["II"] + 0.25)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("e 12", "records/00/e 12"),
        ("e.dat", "records/00/e.dat"),
        ("500 500", "500 0"),
        ("500 500", "500"),
        ("500 500", "5e2 500 10:00:00 2020-01-31"),
        ("1/uV", "1e3/mV"),
        ("1/uV", "1,0(0)/µV"),
    ],
)
def test_a_wfdb_header_is_read_in_its_other_forms(ecg, tmp_path, old, new):
    wfdb(path := tmp_path / "e.hea", ecg)
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new), "utf-8")
    assert_holds(path, ecg)


def test_wfdb_keeps_every_sample_of_a_frame(ecg, tmp_path):
    wfdb(path := tmp_path / "e.hea", ecg)
    path.write_text(path.read_text().replace("500 500", "100 100").replace("dat 16", "dat 16x5"))
    microvolts(ecg).reshape(12, 100, 5).transpose(1, 0, 2).tofile(tmp_path / "e.dat")
    assert_holds(path, ecg)


def test_claimed_sizes_are_refused_before_reading(ecg, tmp_path):
    wfdb(header := tmp_path / "huge.hea", ecg)
    header.write_text(header.read_text().replace("500 500", "500 9000000000"))
    group = dicom_group(ecg.leads, microvolts(ecg), 500)
    group.NumberOfWaveformSamples = 4_000_000_000
    dicom(tmp_path / "huge.dcm", ecg, [group])
    edf(cut := tmp_path / "cut.edf", ecg)
    cut.write_bytes(cut.read_bytes()[:-2000])
    for name, cause in {"huge.hea": "limit", "huge.dcm": "limit", "cut.edf": "cut short"}.items():
        with pytest.raises(InputError, match=cause):
            read_leads(tmp_path / name)
