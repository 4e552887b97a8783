import json
from dataclasses import asdict, astuple, replace

import numpy as np
import pytest

from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.ecg import Ecg
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.io.maps import read_measured_map
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.potentials import SurfacePotentials
from leadshift.geometry.surface import Surface
from leadshift.sensitivity.comparison.compare import compare
from leadshift.sensitivity.comparison.moved_recordings import read_moved_recordings
from leadshift.sensitivity.comparison.published import disagreements
from leadshift.sensitivity.comparison.similarity import at_times
from leadshift.sensitivity.displacement import displace
from leadshift.sensitivity.misplacements import VAN_DAM
from tests.support.known_beats import WAVES, beat_on, bump, saved, sphere, torso_beat

PROTOCOL = {"standard": [], "high": ["V1-V6=up:43"], "low": ["V1-V6=down:42"]}


def test_a_larger_copy_on_another_clock_differs_only_in_gain():
    ours, fine = torso_beat(), torso_beat(times=np.arange(0.0, 700.0))
    skin, sites = fine.potentials.surface, fine.electrodes
    theirs = BodyMap(
        SurfacePotentials(
            Surface(1.1 * skin.points - 500, skin.triangles),
            fine.potentials.times_ms - 333,
            2 * fine.potentials.values_mv,
        ),
        Electrodes(sites.names, 1.1 * sites.points - 500),
        Waves(**{name: time - 333 for name, time in asdict(WAVES).items()}),
    )
    result = compare(ours, theirs)
    assert "torsos differ" in result.notes[0]
    for one in result.maps.values():
        assert min(one.correlation, one.rms_correlation, one.potential_correlation) > 0.995
        assert one.peak_distance_mm < 3
        assert one.peak_mv_per_mm.ratio == pytest.approx(1.1 / 2, rel=1e-3)
    assert astuple(result.median_lead) == pytest.approx((1, 1, 1, 1, 0.5), abs=0.005)
    assert result.rmse_by_distance[10].ratio == pytest.approx(1.1 / 2, rel=0.03)
    assert any("0.50 times the second side's size" in line for line in disagreements(result))


def test_dipoles_at_a_known_angle_correlate_by_its_cosine():
    ball = sphere(3)

    def dipole(degrees):
        axis = [np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees))]
        return beat_on(ball, np.outer(bump(244, 44) + bump(450, 130), ball.points @ axis))

    result = compare(dipole(0), dipole(60))
    assert set(result.maps) == {"P", "R", "T", "ST"}
    assert result.maps["R"].potential_correlation == pytest.approx(0.5, abs=0.005)
    assert result.maps["R"].correlation < 0
    assert any(line.startswith("The R map correlates") for line in disagreements(result))


def record(beat, folder):
    """The paper's protocol, as noisy recordings at 500 Hz that differ in timing and offset."""
    random, ecg, start = np.random.default_rng(0), beat.ecg, beat.waves.qrs_onset
    times = np.arange(0.0, 6000.0, 2.0)
    for name, moves in PROTOCOL.items():
        moved = displace(beat, moves)
        period = random.uniform(850, 950)
        phase = (times + random.uniform(0, 100)) % period - 350
        signals = at_times(moved.ecg, np.clip(start + phase, ecg.times_ms[0], ecg.times_ms[-1]))
        signals += random.normal(0, 0.005, signals.shape) + random.normal(0, 0.2, 12)
        write_ecg(folder / f"{name}.csv", Ecg(times, ecg.leads, signals))
        # A camera has its own origin.
        sites = replace(moved.electrodes, points=moved.electrodes.points + 700)
        write_electrodes(folder / f"{name}-sites.csv", sites)


def listed(folder, text):
    (folder / "recordings.csv").write_text(text)
    return read_moved_recordings(folder / "recordings.csv")


BY_MOVES = "ecg,moves\nstandard.csv,\nhigh.csv,V1-V6=up:43\nlow.csv,V1-V6=down:42\n"
BY_POSITIONS = "ecg,electrodes\n" + "".join(f"{n}.csv,{n}-sites.csv\n" for n in PROTOCOL)


@pytest.mark.parametrize(
    ("name", "text"), [("ecgsim-normal-male", BY_MOVES), ("cinc2007-dalhousie", BY_POSITIONS)]
)
def test_recordings_sampled_from_a_measured_map_give_back_its_effects(data, tmp_path, name, text):
    beat = read_measured_map(data / name)
    record(beat, tmp_path)
    result = compare(beat, listed(tmp_path, text))
    assert [(e.move.electrode, e.move.direction) for e in result.moves.effects] == [
        (f"V{n}", way) for way in ("up", "down") for n in range(1, 7)
    ]
    assert [e.rmse_uv.ratio for e in result.moves.effects] == pytest.approx([1] * 12, abs=0.08)
    assert list(result.rmse_by_distance) == [40]
    assert result.median_lead.qrs_correlation > 0.99
    assert 1 < result.moves.noise_uv < 12
    for case in VAN_DAM:
        rd = displace(beat, case.moves()).rd
        assert astuple(result.moves.cases[case.name].rd) == pytest.approx((rd, rd), abs=0.02)
    assert np.isnan(result.moves.cases["Bond"].rd.measured)


@pytest.fixture(scope="module")
def protocol(tmp_path_factory):
    folder = tmp_path_factory.mktemp("protocol")
    record(torso_beat(), folder)
    return folder


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("standard.csv,,", "lists 1 recording"),
        ("high.csv,V1=up:4,\nlow.csv,V1=up:4,", "line 2: Remove the moves"),
        ("standard.csv,,\nhigh.csv,V9=up:4,", "line 3: There is no electrode V9"),
        ("standard.csv,,\nhigh.csv,higher,", "line 3: Cannot read the move"),
        ("standard.csv,,\ngone.csv,V1=up:4,", r"line 3: .*gone\.csv"),
        ("standard.csv,,\nhigh.csv,,high-sites.csv", "line 3: The reference needs"),
        ("standard.csv,,\nhigh.csv,LL=up:40,", "No recording moves chest electrodes alone"),
    ],
)
def test_a_faulty_list_is_refused_with_its_line(protocol, rows, message):
    with pytest.raises(InputError, match=message):
        compare(torso_beat(), listed(protocol, f"ecg,moves,electrodes\n{rows}\n"))


def test_the_command_writes_its_folder_and_prints_json(cli, protocol, tmp_path):
    (protocol / "recordings.csv").write_text(BY_MOVES)
    beat, out = saved(torso_beat(), tmp_path / "beat"), tmp_path / "out"
    result = json.loads(cli("compare", beat, protocol, "-o", out, "--json").stdout)
    assert result == json.loads((out / "comparison.json").read_text())
    assert result["rmse_uv"]["correlation"] > 0.99
    assert {row["source"][:4] for row in result["published"]} == {"van ", "Bond", "Kani"}
    assert len((out / "moves.csv").read_text().splitlines()) == 13
    assert "In brief" in (out / "report.html").read_text()
