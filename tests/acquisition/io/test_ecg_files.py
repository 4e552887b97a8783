from contextlib import suppress
from dataclasses import replace

import edfio
import numpy as np
import pydicom
import pytest
import wfdb
from hypothesis import given
from pydicom.dataset import Dataset

from leadshift.acquisition.ecg import CHEST_LEADS, TWELVE_LEADS, Ecg
from leadshift.acquisition.io.ecgs import read_ecg, read_recording, write_ecg
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.common.errors import InputError
from tests.support.fuzzing import damaged, edits, seeded

FILES = {"e.csv": 200, "e.hea": 300, "e.edf": 3400, "e.dcm": 900}  # and their headers' sizes


@pytest.fixture(scope="module")
def ecg(rhythm):
    return Ecg(rhythm.times_ms[:500], rhythm.leads, rhythm.values_mv[:500])


def item(**values):
    dataset = Dataset()
    dataset.update(values)
    return dataset


@pytest.fixture(scope="module")
def folder(ecg, tmp_path_factory):
    """One ECG in every format, each written by that format's library, with its leads reversed."""
    folder = tmp_path_factory.mktemp("formats")
    leads, uv = list(ecg.leads[::-1]), 1000 * ecg.values_mv[:, ::-1]
    write_ecg(folder / "e.csv", ecg)
    lower = [lead.lower() for lead in leads]
    wfdb.wrsamp("e", 500, ["uV"] * 12, lower, uv, fmt=["16"] * 12, write_dir=str(folder))
    signals = [
        edfio.EdfSignal(values, 500, label=f"ECG {lead}", physical_dimension="uV")
        for lead, values in zip(leads, uv.T, strict=True)
    ]
    edfio.Edf(signals).write(folder / "e.edf")
    channels = [
        item(
            ChannelSourceSequence=[item(CodeMeaning=f"Lead {lead}")],
            ChannelSensitivity="0.5",
            ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
        )
        for lead in leads
    ]
    group = item(
        NumberOfWaveformChannels=12,
        NumberOfWaveformSamples=500,
        SamplingFrequency="500",
        ChannelDefinitionSequence=channels,
        WaveformBitsAllocated=16,
        WaveformSampleInterpretation="SS",
        WaveformData=(2 * uv).round().astype("<i2").tobytes(),
    )
    pydicom.dcmwrite(folder / "e.dcm", item(WaveformSequence=[group]), implicit_vr=True)
    return folder


def save(path, header, values, title=""):
    np.savetxt(path, values, "%.6g", ",", header=title + ",".join(header), comments="")
    return path


@pytest.mark.parametrize("name", [*FILES, "e", "e.dat"])
def test_every_format_gives_the_same_ecg(ecg, folder, name):
    found = read_ecg(folder / name)
    np.testing.assert_allclose(found.values_mv, ecg.values_mv, atol=3e-4)
    np.testing.assert_allclose(found.times_ms, ecg.times_ms)


@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_is_read_or_refused(folder, name):
    raw, copy = (folder / name).read_bytes(), folder / f"damaged-{name}"

    @seeded(80)
    @given(edits(FILES[name]))
    def check(damage):
        copy.write_bytes(damaged(raw, damage))
        with suppress(InputError):
            found = read_recording(copy).ecg
            assert np.isfinite(found.values_mv).all()
            assert (np.diff(found.times_ms) > 0).all()

    check()


def test_rate_and_unit_come_from_the_file_or_the_options(ecg, tmp_path):
    path, uv = tmp_path / "e.csv", 1000 * ecg.values_mv
    iec = [f"{lead.replace('V', 'C') if lead in CHEST_LEADS else lead} [µV]" for lead in ecg.leads]
    title = "Sampling Rate (Hz): 500\nGain (digit/millivolt): 1000\n"
    for found in (
        read_ecg(save(path, ["Time (s)", *iec], np.c_[ecg.times_ms / 1000, uv])),
        read_ecg(save(path, ecg.leads, uv, title)),
        read_ecg(save(path, [], uv / 5), TableOptions(500, "5uV", ecg.leads)),
    ):
        np.testing.assert_allclose(found.values_mv, ecg.values_mv, atol=1e-5)
        np.testing.assert_allclose(found.times_ms, ecg.times_ms)


def test_what_a_table_leaves_unsaid_is_not_guessed(ecg, tmp_path):
    path, timed = tmp_path / "e.csv", np.c_[ecg.times_ms, ecg.values_mv]
    header = ["time_ms", *ecg.leads]
    for message, arguments in {
        "no header": ([], ecg.values_mv),
        "no sampling rate": (ecg.leads, ecg.values_mv),
        "State its unit": (header, timed * [1, *[1000] * 12]),
        "line 102: time goes from 198 to 202": (header, np.delete(timed, 100, axis=0)),
        "V1 twice": ([*header[:-1], "C1"], timed),
    }.items():
        with pytest.raises(InputError, match=message):
            read_ecg(save(path, *arguments))


def test_faulty_leads_are_named(ecg, tmp_path):
    values = ecg.values_mv[:, :11].copy()
    values[:, 6], values[50:53, 7] = 0.2, np.nan
    write_ecg(tmp_path / "e.csv", Ecg(ecg.times_ms, TWELVE_LEADS[:11], values))
    faults = {"V1": "flat", "V2": "NaN or empty in 3 samples from 100 ms", "V6": "missing"}
    assert read_recording(tmp_path / "e.csv").faults == faults
    with pytest.raises(InputError, match=r"flat: V1; NaN.*V2; missing: V6"):
        read_ecg(tmp_path / "e.csv")


def test_eight_leads_give_twelve_and_mislabelled_limb_leads_are_noted(ecg, tmp_path):
    eight = ("I", "II", *CHEST_LEADS)
    write_ecg(tmp_path / "e.csv", Ecg(ecg.times_ms, eight, np.array([ecg[a] for a in eight]).T))
    np.testing.assert_allclose(read_ecg(tmp_path / "e.csv").values_mv, ecg.values_mv, atol=1e-5)
    mixed = ("I", "II", "III", "aVR", "aVF", "aVL", *CHEST_LEADS)
    write_ecg(tmp_path / "e.csv", replace(ecg, leads=mixed))
    assert "Einthoven" in read_recording(tmp_path / "e.csv").notes[0]


def test_claimed_sizes_are_refused_before_reading(folder):
    header = (folder / "e.hea").read_text().replace("500 500", "500 9000000000", 1)
    (folder / "huge.hea").write_text(header)
    dataset = pydicom.dcmread(folder / "e.dcm", force=True)
    dataset.WaveformSequence[0].NumberOfWaveformSamples = 4_000_000_000
    dataset.save_as(folder / "huge.dcm")
    (folder / "cut.edf").write_bytes((folder / "e.edf").read_bytes()[:-2000])
    for name, cause in {"huge.hea": "limit", "huge.dcm": "limit", "cut.edf": "cut short"}.items():
        with pytest.raises(InputError, match=cause):
            read_recording(folder / name)


def test_public_exports_are_read_or_refused_with_their_cause(data):
    formats = data / "ecg/formats"
    for name in ("ECG_12L.csv", "Example.dcm"):
        recording = read_recording(formats / name)
        assert (recording.faults, recording.notes) == ({}, ())
    assert "gain is doubtful" in read_recording(formats / "E00015.mat").notes[0]
    with pytest.raises(InputError, match="no header"):
        read_recording(formats / "0000050.ECG.csv")
    # The same recording, exported twice.
    edf = read_recording(formats / "0000050.ECG.edf")
    table = read_recording(formats / "0000050.ECG.csv", TableOptions(800, "uV", TWELVE_LEADS))
    assert tuple(edf.faults) == tuple(table.faults) == CHEST_LEADS
    count = min(len(edf.ecg.times_ms), len(table.ecg.times_ms))
    assert np.corrcoef(edf.ecg["II"][:count], table.ecg["II"][:count])[0, 1] > 0.999
