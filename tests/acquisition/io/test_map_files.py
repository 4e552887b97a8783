import shutil
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadshift.acquisition.ecg import Ecg
from leadshift.acquisition.io.ecgsim import read_ecgsim_matrix
from leadshift.acquisition.io.maps import read_measured_map
from leadshift.acquisition.quality.maps import usable_beat
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.common.tables import write_table
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import read_electrodes, write_electrodes
from leadshift.geometry.io.surfaces import write_surface
from leadshift.geometry.surface import Surface
from tests.support.fuzzing import damaged, edits, generators, seeded
from tests.support.known_beats import TIMES, WAVES, beat_on, heart_vector, sphere

SKIN = sphere(2, 150)
BEAT = beat_on(SKIN, heart_vector() @ SKIN.points.T / 150)
GRID = Electrodes(tuple(f"E{i}" for i in range(42)), sphere(1, 150).points)
SIGNALS = BEAT.potentials.at_points(GRID.points)


@pytest.fixture
def plain(tmp_path):
    """Writes the plain form. The nine standard electrodes have positions, but no signals."""
    write_surface(tmp_path / "torso.ply", SKIN)
    names, points = GRID.names + BEAT.electrodes.names, np.r_[GRID.points, BEAT.electrodes.points]
    write_electrodes(tmp_path / "electrodes.csv", Electrodes(names, points))

    def write(signals=SIGNALS, header=GRID.names):
        rows = np.c_[signals, 2.0 * np.arange(len(signals))].round(4).tolist()
        write_table(tmp_path / "signals.csv", [*header, "time_ms"], rows)
        return tmp_path

    return write


def test_the_plain_form_is_interpolated_over_the_skin(plain):
    found = read_measured_map(plain(1000 * SIGNALS, [f"{n.lower()} [µV]" for n in GRID.names]))
    np.testing.assert_allclose(found.potentials.values_mv, BEAT.potentials.values_mv, atol=0.03)
    np.testing.assert_allclose(found.potentials.times_ms, TIMES)
    assert found.waves.r == pytest.approx(WAVES.r, abs=3)


def test_a_strip_lettered_c_is_not_the_chest_leads(plain):
    folder = plain(header=(names := [f"{'ABC'[i // 14]}{i % 14 + 1}" for i in range(42)]))
    sites = read_electrodes(folder / "electrodes.csv")
    write_electrodes(
        folder / "electrodes.csv", Electrodes((*names, *sites.names[42:]), sites.points)
    )
    found = read_measured_map(folder).potentials.values_mv
    np.testing.assert_allclose(found, BEAT.potentials.values_mv, atol=0.03)
    write_electrodes(folder / "electrodes.csv", Electrodes(("V1", "C1"), sites.points[:2]))
    with pytest.raises(InputError, match="V1 and C1 name the same electrode"):
        read_measured_map(folder)


def test_several_beats_give_their_median(plain):
    found = read_measured_map(plain(np.tile(SIGNALS, (4, 1))))
    assert np.ptp(found.potentials.times_ms) < 900
    at_r = found.potentials.at_time(found.waves.r)
    np.testing.assert_allclose(at_r, BEAT.potentials.at_time(WAVES.r), atol=0.05)


def test_another_frame_is_refused_until_map_toml_states_it(plain):
    folder, sites = plain(), read_electrodes(plain() / "electrodes.csv")
    for scale, cause in (([-0.1, -0.1, 0.1], "turned or mirrored"), ([0.1] * 3, "30 mm long")):
        write_surface(folder / "torso.ply", Surface(SKIN.points * scale, SKIN.triangles))
        write_electrodes(folder / "electrodes.csv", Electrodes(sites.names, sites.points * scale))
        with pytest.raises(InputError, match=cause):
            read_measured_map(folder)
    (folder / "map.toml").write_text('unit = "cm"\n[waves]\nj = 301', encoding="utf-8-sig")
    found = read_measured_map(folder)
    np.testing.assert_allclose(found.electrodes.points, BEAT.electrodes.points, atol=0.01)
    assert found.waves.j == 301
    (folder / "map.toml").write_text('units = "cm"')
    with pytest.raises(InputError, match="may hold only"):
        read_measured_map(folder)


def test_a_map_too_large_to_hold_is_refused(plain, monkeypatch):
    monkeypatch.setattr("leadshift.geometry.surfaces.laplacian.MAX_MAP_VALUES", 1000)
    with pytest.raises(InputError, match="350 frames on 162 nodes"):
        read_measured_map(plain())


def test_faulty_signals_are_named(plain):
    for message, arguments in {
        "flat: E3": [SIGNALS * (np.arange(42) != 3)],
        "too many faulty.*empty: E5": [np.where(np.arange(42) >= 5, np.nan, SIGNALS)],
        "State its unit": [1000 * SIGNALS],
        "X9 has no position": [SIGNALS, ("X9", *GRID.names[1:])],
        "too few": [SIGNALS[:, :5], GRID.names[:5]],
    }.items():
        with pytest.raises(InputError, match=message):
            read_measured_map(plain(*arguments))


@seeded(8)
@given(order=st.permutations(range(42)), gain=st.floats(0.5, 2))
def test_any_sound_signal_table_gives_its_map(plain, order, gain):
    folder = plain(gain * SIGNALS[:, order], [GRID.names[i] for i in order])
    found = read_measured_map(folder).potentials.values_mv
    np.testing.assert_allclose(found / gain, BEAT.potentials.values_mv, atol=0.03)


def test_a_damaged_signal_table_is_read_or_refused(plain):
    file = plain(SIGNALS[:, :12], GRID.names[:12]) / "signals.csv"
    raw = file.read_bytes()

    @seeded(60)
    @given(edits(200))
    def check(damage):
        file.write_bytes(damaged(raw, damage))
        with suppress(LeadshiftError):
            assert np.isfinite(read_measured_map(file).potentials.values_mv).all()

    check()


@seeded(20)
@given(st.tuples(st.integers(1, 9), st.integers(1, 9)), generators())
def test_any_sound_ecgsim_matrix_gives_its_values(tmp_path, shape, random):
    values = random.normal(size=shape).astype("<f4")
    (tmp_path / "m").write_bytes(np.array(shape, "<i4").tobytes() + values.tobytes())
    np.testing.assert_array_equal(read_ecgsim_matrix(tmp_path / "m"), values)


@seeded(100)
@given(edits(12))
def test_a_damaged_ecgsim_matrix_is_read_or_refused(tmp_path, damage):
    raw = damaged(np.int32([2, 3]).tobytes() + np.ones(6, np.float32).tobytes(), damage)
    (tmp_path / "m").write_bytes(raw)
    with suppress(InputError):
        assert read_ecgsim_matrix(tmp_path / "m").size * 4 + 8 == len(raw)


def test_the_ecgsim_map_gives_the_twelve_leads_measured_beside_it(data, tmp_path):
    case = data / "ecgsim-normal-male"
    found = read_measured_map(case)
    measured = read_ecgsim_matrix(case / "ecgs/standard_12.refECG")
    for row, lead in enumerate(("I", "II", "III", "V1", "V2", "V3", "V4", "V5", "V6")):
        assert np.corrcoef(found.ecg[lead], measured[row])[0, 1] > 0.9
    # As ECGSIM exports a case, nothing lists the rows' nodes.
    for part in ("ecgs", "model"):
        shutil.copytree(case / part, tmp_path / part)
    np.testing.assert_allclose(read_measured_map(tmp_path).ecg.values_mv, found.ecg.values_mv)


def test_the_dalhousie_map_keeps_its_marks_and_survives_damage(data, tmp_path):
    source = data / "cinc2007-dalhousie"
    found, raw = read_measured_map(source), (source / "case0001.dat").read_bytes()
    marks = [float(word) for word in raw.split()[3:6]]
    assert [found.waves.qrs_onset, found.waves.j, found.waves.t_end] == marks
    microvolts = np.loadtxt(source / "case0001.dat", skiprows=4)[:, 6:]
    np.testing.assert_allclose(found.potentials.values_mv, microvolts / 1000)
    assert found.electrodes["V6"][0] > found.electrodes["V2"][0] > found.electrodes["V1"][0]
    assert found.electrodes["RA"][2] > found.electrodes["LL"][2]
    for name in ("daltorso.pts", "daltorso.fac"):
        shutil.copyfile(source / name, tmp_path / name)

    @seeded(40)
    @given(edits(60))
    def check(damage):
        (tmp_path / "case.dat").write_bytes(damaged(raw, damage))
        with suppress(LeadshiftError):
            assert np.isfinite(read_measured_map(tmp_path).ecg.values_mv).all()

    check()


@pytest.mark.parametrize("dead", [np.nan, np.random.default_rng(0).normal(0, 0.003, (350, 1))])
def test_a_dead_electrode_is_named_and_left_out(plain, dead):
    found = read_measured_map(plain(np.where(np.arange(42) == 5, dead, SIGNALS)))
    without = read_measured_map(plain(np.delete(SIGNALS, 5, 1), np.delete(GRID.names, 5)))
    assert ": E5)" in found.notes[0]
    assert without.notes == ()
    np.testing.assert_allclose(found.potentials.values_mv, without.potentials.values_mv)


def test_offsets_are_removed_and_a_wrong_unit_is_noted(plain):
    found = read_measured_map(plain(SIGNALS + np.random.default_rng(0).normal(0, 2, 42)))
    assert "baseline" in found.notes[0]
    clean = read_measured_map(plain())
    np.testing.assert_allclose(found.ecg.values_mv, clean.ecg.values_mv, atol=0.002)
    small = read_measured_map(plain(SIGNALS, [f"{name} [µV]" for name in GRID.names]))
    assert "unit or gain may be wrong" in small.notes[0]


@pytest.mark.parametrize("name", ["ecgsim-normal-male", "cinc2007-dalhousie"])
def test_the_public_maps_are_judged_sound(data, name):
    found = read_measured_map(data / name)
    assert found.notes == ()
    times, values = found.potentials.times_ms, found.potentials.values_mv[:, ::3]
    signals = Ecg(times, tuple(map(str, range(values.shape[1]))), values)
    assert usable_beat(data / name, signals)[1] == []
