from dataclasses import replace

import numpy as np
import pytest

from leadshift.acquisition.ecg import CHEST_LEADS, TWELVE_LEADS, Ecg
from leadshift.acquisition.io.ecgs import read_ecg, read_recording, write_ecg
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.common.errors import InputError


@pytest.fixture(scope="module")
def ecg(rhythm):
    """Not rounded, so that the limb leads follow exactly from I and II."""
    return Ecg(rhythm.times_ms[:500], rhythm.leads, rhythm.values_mv[:500])


def save(path, header, values, title=""):
    np.savetxt(path, values, "%.6g", ",", header=title + ",".join(header), comments="")
    return path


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


def test_a_time_column_may_count_samples_or_be_a_clock(ecg, tmp_path):
    path = save(tmp_path / "e.csv", ["Time", *ecg.leads], np.c_[np.arange(500), ecg.values_mv])
    assert "1000 Hz was assumed" in read_recording(path).notes[0]
    np.testing.assert_allclose(read_ecg(path, TableOptions(500)).times_ms, ecg.times_ms)
    header, *rows = path.read_text().splitlines()
    stamps = np.datetime64("2020-01-01T23:59:59.500") + 2 * np.arange(500)
    for times in ([f"'0:{ms / 1000:06.3f}'" for ms in ecg.times_ms], stamps):
        lines = (f"{t},{row.partition(',')[2]}" for t, row in zip(times, rows, strict=True))
        path.write_text("\n".join([header, *lines]))
        np.testing.assert_allclose(read_ecg(path).times_ms, ecg.times_ms)


def test_faulty_leads_are_named(ecg, tmp_path):
    values = ecg.values_mv[:, :11].copy()
    values[:, 6], values[50:53, 7] = 0.2, np.nan
    write_ecg(tmp_path / "e.csv", Ecg(ecg.times_ms, TWELVE_LEADS[:11], values))
    faults = {"V1": "flat", "V6": "missing"}
    recording = read_recording(tmp_path / "e.csv")
    assert recording.faults == faults
    assert "Left out as NaN or empty: V2 in 3 samples from 100 ms." in recording.notes
    with pytest.raises(InputError, match=r"flat: V1; NaN.*V2; missing: V6"):
        read_ecg(tmp_path / "e.csv")


def test_eight_leads_give_twelve_and_mislabelled_limb_leads_are_noted(ecg, tmp_path):
    eight = ("I", "II", *CHEST_LEADS)
    write_ecg(tmp_path / "e.csv", Ecg(ecg.times_ms, eight, np.array([ecg[a] for a in eight]).T))
    np.testing.assert_allclose(read_ecg(tmp_path / "e.csv").values_mv, ecg.values_mv, atol=1e-5)
    mixed = ("I", "II", "III", "aVR", "aVF", "aVL", *CHEST_LEADS)
    write_ecg(tmp_path / "e.csv", replace(ecg, leads=mixed))
    assert "Einthoven" in read_recording(tmp_path / "e.csv").notes[0]


def test_public_exports_are_read_or_refused_with_their_cause(data):
    formats = data / "ecg/formats"
    for name in ("ECG_12L.csv", "Example.dcm"):
        recording = read_recording(formats / name)
        assert (recording.faults, recording.notes) == ({}, ())
    assert "gain may be wrong" in read_recording(formats / "E00015.mat").notes[0]
    with pytest.raises(InputError, match="no header"):
        read_recording(formats / "0000050.ECG.csv")
    # The same recording, exported twice.
    edf = read_recording(formats / "0000050.ECG.edf")
    table = read_recording(formats / "0000050.ECG.csv", TableOptions(800, "uV", TWELVE_LEADS))
    assert tuple(edf.faults) == tuple(table.faults) == CHEST_LEADS
    count = min(len(edf.ecg.times_ms), len(table.ecg.times_ms))
    assert np.corrcoef(edf.ecg["II"][:count], table.ecg["II"][:count])[0, 1] > 0.999
