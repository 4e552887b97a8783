"""Whole runs, against what is known of real ECGs."""

import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
import pyvista as pv
from scipy.signal import find_peaks
from vtkmodules.vtkIOHDF import vtkHDFReader

from benchmarks.ecgsim_transfer import transfer
from leadshift import workbench
from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.geometry.electrodes import CHEST, Electrodes
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.heart_series import stored_vm
from leadshift.geometry.io.meshes import read_mesh
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.organs.ventricles import find_ventricles
from leadshift.geometry.regions import EXCITABLE, Region
from leadshift.sensitivity.displacement import displace
from leadshift.solvers.atria import sinoatrial_site
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.storage.runs import open_map
from tools.training.normal_beats import (
    MarkedBeat,
    amplitudes,
    normal_beats,
    p_amplitudes,
    p_likeness,
    p_limits,
    p_wave,
    st_t_misfit,
    t_notches,
    time_shapes,
)

COARSE = "mesh.heart_mm=3.6", "mesh.skin_mm=10", "mesh.far_mm=36"


@pytest.fixture(scope="module")
def run(cli, tmp_path_factory):
    def call(config, *settings, status=0):
        folder = tmp_path_factory.mktemp("run")
        flags = [part for one in ("output.report=false", *settings) for part in ("--set", one)]
        done = cli("run", config, "-o", folder, "--json", *flags, status=status)
        return folder, done.stderr if status else json.loads(done.stdout)

    return call


@pytest.fixture(scope="module")
def adult(run):
    return run("adult")


def test_the_adult_has_a_normal_ecg(adult):
    ecg, values = adult[1]["ecg"], open_map(adult[0]).ecg.values_mv
    leads = ecg["leads"]
    assert 60 <= ecg["rate_per_min"] <= 90
    assert 120 <= ecg["pr_ms"] <= 200
    assert 70 <= ecg["qrs_ms"] <= 110
    assert 330 <= ecg["qt_ms"] <= 450
    assert -30 <= ecg["axis_deg"] <= 90
    assert 0.8 <= np.abs(values).max() <= 3
    assert leads["I"]["p_mv"] > 0 and leads["II"]["p_mv"] >= 0.05
    assert all(leads[name]["t_mv"] >= 0.1 for name in ("I", "II", "V5"))
    assert all(leads[name]["qrs_area_mv_ms"] > 0 for name in ("I", "II", "V5", "V6"))
    assert all(leads[name]["qrs_area_mv_ms"] < 0 for name in ("aVR", "V1"))


def marked(folder):
    body_map = open_map(folder)
    return MarkedBeat(body_map.ecg, body_map.waves)


@pytest.fixture(scope="module")
def people(data):
    """The normal people whom the fit left out."""
    return normal_beats(data / "ecg")[1]


def test_no_t_wave_is_notched(adult, quick_run):
    assert t_notches(marked(adult[0])).max() < 0.025  # a quarter of a millimetre on paper
    assert t_notches(marked(quick_run)).max() < 0.035


def test_the_adults_waves_are_shaped_and_sized_as_peoples_are(adult, quick_run, people):
    shapes = time_shapes(people)
    assert st_t_misfit(marked(adult[0]), shapes) < 0.1
    assert st_t_misfit(marked(quick_run), shapes) < 0.1
    low, high = np.quantile([amplitudes(beat) for beat in people], [0.02, 0.98], axis=0)
    sizes, resolution = amplitudes(marked(adult[0])), 0.005
    assert np.all((low - resolution <= sizes) & (sizes <= high + resolution), axis=1).sum() >= 11


def test_p_is_upright_in_v1_and_v2_until_they_are_moved_up(adult, quick_run):
    for folder in adult[0], quick_run:
        body_map = open_map(folder)
        p = dict(zip(TWELVE_LEADS, p_wave(marked(folder)).T, strict=True))
        for lead in "I", "II", "aVF", "V2":
            assert p[lead].max() > 0.03 and p[lead].min() > -0.015
        assert p["aVR"].min() < -0.03 and p["aVR"].max() < 0.015
        assert p["V1"].max() > 0.025 and p["V1"].argmax() < p["V1"].argmin()
        assert 90 <= body_map.waves.p_end - body_map.waves.p_onset <= 120
        for up_mm in 42, 84:
            high = MarkedBeat(displace(body_map, [f"V1-V2=up:{up_mm}"]).ecg, body_map.waves)
            peaks, troughs = p_amplitudes(high)[6:8].T
            assert np.all(peaks < 0.025) and np.all(troughs > 0.025)


def test_the_ecg_check_sees_high_v1_and_v2_only_once_they_are_high(adult):
    body_map = open_map(adult[0])
    assert workbench.check_ecg(body_map.ecg).high_v1_v2_signs == ()
    high = displace(body_map, ["V1-V2=up:42"]).ecg
    assert "Negative P in V1 or V2" in workbench.check_ecg(high).high_v1_v2_signs


def test_atria_without_a_node_start_where_the_template_has_it(quick_run):
    mesh = read_mesh(quick_run / "mesh.vtu")[0]
    is_node = mesh.regions == Region.SAN
    without = replace(mesh, regions=np.where(is_node, Region.ATRIA, mesh.regions))
    site = sinoatrial_site(without, find_ventricles(mesh))
    assert np.linalg.norm(site - mesh.centres[is_node].mean(axis=0)) < 4  # the node's radius


def test_the_adults_p_is_shaped_and_sized_as_peoples_is(adult, people):
    beat, usual = marked(adult[0]), np.median([p_wave(one) for one in people], axis=0)
    assert p_likeness(beat, usual) > np.median([p_likeness(one, usual) for one in people])
    (low, high), sizes, resolution = p_limits(people), p_amplitudes(beat), 0.005
    assert np.all((low - resolution <= sizes) & (sizes <= high + resolution))


def test_the_beat_passes_the_regions_in_order_and_reaches_all_muscle(adult):
    cells = pv.read(adult[0] / "mesh.vtu").cell_data
    times = [cells["activation_ms"][cells["region"] == region] for region in EXCITABLE]
    assert not np.isnan(np.concatenate(times)).any()
    for statistic in np.min, np.mean:
        assert np.all(np.diff([statistic(own) for own in times]) > 0)


def test_one_space_matters_most_over_the_heart_as_in_measured_maps(adult):
    body_map = open_map(adult[0])
    moved = [displace(body_map, [f"V1-V6={way}:42"]).leads for way in ("up", "down")]
    rmse = {name: np.mean([leads[name].rmse_uv for leads in moved]) for name in CHEST}
    print(rmse)
    assert max(rmse, key=rmse.get) in ("V2", "V3", "V4")
    assert min(rmse, key=rmse.get) in ("V5", "V6")
    assert 70 <= max(rmse.values()) <= 300


def blocked(run, side):
    """The summary's ECG, and each lead's QRS at 1 kHz."""
    folder, summary = run("quick", f"beat.block={side}", "beat.duration_ms=720")
    beat = marked(folder)
    qrs = beat.at(np.arange(beat.waves.qrs_onset, beat.waves.j))
    size = np.linalg.norm(qrs, axis=1)
    assert size[round(beat.waves.r - beat.waves.qrs_onset)] > 0.5 * size.max()
    return summary["ecg"], dict(zip(TWELVE_LEADS, qrs.T, strict=True))


def test_a_left_block_meets_strausss_criteria(run):
    ecg, qrs = blocked(run, "left")
    assert ecg["qrs_ms"] >= 140
    for lead in "V1", "V2":  # QS or rS, up to where it rises into ST
        assert qrs[lead][30:-40].max() < 0.025 and qrs[lead].min() < -0.4
    middle = (qrs[lead][40:-40] for lead in ("I", "aVL", "V1", "V2", "V5", "V6"))
    notches = [len(find_peaks(-np.abs(lead), prominence=0.03)[0]) > 0 for lead in middle]
    assert sum(notches) >= 2
    assert qrs["V6"].argmax() > 60 and qrs["V6"][80:].mean() > 0.05
    assert ecg["leads"]["V1"]["t_mv"] > 0.05
    assert 1.2 < -qrs["V1"].min() < 2.4  # 1.67 mV is the median of 16 patients


def test_a_right_block_meets_the_ahas_criteria(run):
    ecg, qrs = blocked(run, "right")
    assert ecg["qrs_ms"] >= 120
    r, r_prime = find_peaks(qrs["V1"], height=0.15, prominence=0.15)[0]
    assert qrs["V1"][r:r_prime].min() < 0 and qrs["V1"][80:].mean() > 0.15
    assert qrs["V1"][r_prime] > qrs["V1"][r]
    for lead in "I", "V6":
        assert np.sum(qrs[lead][qrs[lead].argmax() :] < -0.02) > 40  # ms of S


def test_a_wide_septal_scar_gives_one_beat_and_no_re_entry(run):
    _, summary = run("quick", "scar.segments=[1,2,3,8,9,13,14,15]", "scar.depth=0.75")
    assert summary["ecg"]["qrs_ms"] < 130  # and a second firing would have failed the run


def test_a_blocked_beat_is_reported_and_never_mapped(run):
    folder, message = run("quick", "beat.block=av", "beat.duration_ms=300", status=1)
    assert "blocked" in message and "pacing_site" in message
    assert not any(folder.iterdir())


def test_a_beat_that_an_ischaemic_zone_starts_is_reported_too(run):
    zone = "ischaemia.segments=[7,8,13,14]", "ischaemia.rest_rise_mv=25"
    assert "injury current" in run("quick", *zone, "beat.duration_ms=300", status=1)[1]


def test_a_later_beat_at_a_quicker_rate_keeps_its_qrs_and_shortens_its_qt(run, quick_run):
    folder, summary = run("quick", "tissue.san.e=0.15", "beat.duration_ms=1240")
    first, second, period = open_map(quick_run), open_map(folder), summary["beat"]["period_ms"]
    assert second.waves.r - first.waves.r == pytest.approx(period, abs=10)
    around = np.arange(-40, 40)
    one, two = (m.ecg.values_mv[round(m.waves.r) + around].ravel() for m in (first, second))
    assert np.corrcoef(one, two)[0, 1] > 0.98
    before, after = read_summary(quick_run)["ecg"], summary["ecg"]
    assert after["rate_per_min"] > 100
    assert after["qrs_ms"] == pytest.approx(before["qrs_ms"], abs=4)
    by_fridericia = before["qt_ms"] * np.cbrt(before["rate_per_min"] / after["rate_per_min"])
    assert after["qt_ms"] == pytest.approx(by_fridericia, abs=12)


def test_the_papers_study(run):
    folder, summary = run("paper", "mesh.heart_mm=3", "mesh.skin_mm=14", "mesh.far_mm=45")
    body_map, skin = open_map(folder), pv.read(folder / "skin.vtp")
    assert body_map.ecg.times_ms == pytest.approx(np.arange(1601) / 2)
    waves = summary["waves"]
    assert waves["p"] < waves["qrs_onset"] < waves["r"] < waves["j"] < waves["t"]
    lead_ii = body_map.ecg.values_mv[:, 1]
    assert waves["r"] == pytest.approx(lead_ii.argmax() / 2, abs=1)  # the paper's rule
    at_r = skin["potential_R"]
    assert 0.2 < -at_r.min() / at_r.max() < 5
    alike = np.corrcoef([skin[f"sensitivity_{wave}"] for wave in "PRT"])
    assert alike[np.triu_indices(3, 1)].max() < 0.98


def test_a_patients_surfaces(run, data):
    given = data / "ecgsim-normal-male"
    folder, summary = run(given / "patient.toml", *COARSE)
    torso, skin = read_surface(given / "model/thorax.tri", axes="ALS"), pv.read(folder / "skin.vtp")
    assert torso.distance(skin.points).mean() < 3
    assert "sensitivity_P" not in skin.point_data and "P" not in summary["maps"]
    heart = read_surface(given / "model/ventricle.tri", axes="ALS").points
    left, back, up = skin.points[skin["sensitivity_R"].argmax()]
    assert back < heart[:, 1].min() + 10
    assert heart[:, 0].min() < left < heart[:, 0].max()
    assert heart[:, 2].min() < up < heart[:, 2].max()
    assert 0.7 < workbench.compare(folder, given).median_lead.qrs_gain < 1.4
    assert any("most_working_ml" in note for note in summary["notes"])


def test_a_labelled_mesh_with_further_tissues(run, data, tmp_path):
    names = "fat", "torso", "torso", "lung", "ventricles", "blood", "fat", "blood", "rib"
    labels = "\n".join(f'{number} = "{name}"' for number, name in enumerate(names, 1))
    config = tmp_path / "utah.toml"
    config.write_text(
        f'extends = "quick"\ntissue.fat.conductivity = 0.045\ntissue.rib.conductivity = 0.013\n'
        f'anatomy.mesh = "{data}/utah-torso/torso.vtu"\n[anatomy.labels]\n{labels}'
    )
    folder, summary = run(config, "beat.duration_ms=480")
    assert summary["mesh"]["volumes_ml"]["rib"] > 100
    assert summary["activation_ms"]["ventricles"]["share"] > 0.98
    assert summary["ecg"]["leads"]["V6"]["qrs_area_mv_ms"] > 0
    assert 0.8 < np.abs(open_map(folder).ecg.values_mv).max() < 3
    assert Region.PURKINJE in pv.read(folder / "mesh.vtu")["region"]


@pytest.fixture(scope="module")
def paced(run):
    fibres = "tissue.ventricles.fibre_ratio_i=4", "tissue.ventricles.fibre_ratio_e=2"
    beat = "beat.pacing_site=rv-apex", "beat.duration_ms=560", "output.heart_frame_ms=4"
    return run("quick", *fibres, *beat)


def test_a_beat_paced_at_the_right_apex_is_wide_and_runs_upwards(paced):
    ecg = paced[1]["ecg"]
    assert ecg["pr_ms"] is None and ecg["qrs_ms"] > 120
    assert ecg["leads"]["aVF"]["qrs_area_mv_ms"] < 0 < ecg["leads"]["aVL"]["qrs_area_mv_ms"]


def test_vtk_reads_the_heart_over_time(paced):
    reader = vtkHDFReader(file_name=str(paced[0] / "heart.vtkhdf"))

    def frame(step):
        reader.SetStep(step)
        reader.Update()
        return pv.wrap(reader.GetOutput())

    assert frame(0)["Vm"] == pytest.approx(-85)
    heart = frame(50)
    assert (reader.GetNumberOfSteps(), reader.GetTimeValue()) == (141, 200)
    assert np.median(heart["Vm"]) > -20 and np.ptp(heart["Ve"]) > 1


def test_a_replay_matches_the_run_and_a_full_solve(cli, paced, tmp_path):
    def replay(*flags, status=0):
        return cli("replay", paced[0], "-o", tmp_path / "ecg.csv", "--json", *flags, status=status)

    assert json.loads(replay().stdout)["rd"] < 0.01
    changed = json.loads(replay("--set", "tissue.lung.conductivity=0.12", "--check").stdout)
    print(changed)
    assert changed["error_rd"] < changed["rd"] / 4
    assert "new beat" in replay("--set", "mesh.heart_mm=3", status=2).stderr


def test_a_replay_takes_the_excitable_cells_from_the_stored_heart(paced, tmp_path):
    """A paced run of 0.1.0 kept its bundles excitable; here the config is the one that has them."""
    folder = shutil.copytree(paced[0], tmp_path / "run")
    config = (folder / "config.toml").read_text().replace('"rv-apex"', '"sinus"')
    (folder / "config.toml").write_text(config)
    assert workbench.replay(folder).ecg["V2"].min() < -0.5


def test_the_time_of_recovery_is_that_of_the_stored_action_potentials(paced):
    with stored_vm(paced[0] / "heart.vtkhdf") as (heart, times, vm):
        frames = np.array([vm(index) for index in range(len(times))])
    muscle = np.unique(heart.tetrahedra[heart.regions == Region.VENTRICLES])
    last_raised = len(times) - 1 - (frames[::-1, muscle] > -85 + 12.5).argmax(axis=0)
    half, whole = paced[1]["beat"]["heart_ms"]["recovered"]
    assert half == pytest.approx(np.median(times[last_raised]), abs=25)
    assert whole == pytest.approx(np.quantile(times[last_raised], 0.99), abs=15)


@pytest.fixture
def misplaced(paced, tmp_path):
    """The paced run as if made with V1 and V2 high, from a table that is no longer there."""
    folder = shutil.copytree(paced[0], tmp_path / "run")
    high = displace(open_map(folder), ["V1-V2=up:42"]).electrodes
    write_electrodes(folder / "electrodes.csv", high)
    config = folder / "config.toml"
    config.write_text(config.read_text().replace("[electrodes]", '[electrodes]\nfile = "gone.csv"'))
    return folder, high


def test_a_replay_keeps_the_runs_sites_and_tells_an_electrode_from_a_lead(misplaced, tmp_path):
    folder, high = misplaced
    part = Electrodes(("V4", "I"), high.select(["V4", "V6"]).points)
    write_electrodes(tmp_path / "part.csv", part)
    settings = {"electrodes.file": tmp_path / "part.csv"}
    result = workbench.replay(folder, tmp_path / "ecg.csv", settings)
    assert result.rd < 0.01
    assert result.ecg.leads[-1] == "electrode_I"
    assert result.ecg.values_mv[:, -1] == pytest.approx(result.ecg.values_mv[:, 11], abs=1e-3)
    assert workbench.read_ecg(tmp_path / "ecg.csv").leads[:12] == TWELVE_LEADS
    assert workbench.replay(folder).rd < 0.01


def test_a_replay_of_too_few_frames_solves_the_beat_again(paced, tmp_path):
    folder = shutil.copytree(paced[0], tmp_path / "run")
    with h5py.File(folder / "heart.vtkhdf", "r+") as file:
        file["VTKHDF/Steps/Values"][...] *= 10
    ecg = workbench.replay(folder).ecg
    assert ecg["V5"] == pytest.approx(open_map(folder).ecg["V5"], abs=0.01)


def test_ecgsims_source_gives_ecgsims_potentials(data):
    sizes = {"mesh.heart_mm": 5, "mesh.skin_mm": 14, "mesh.far_mm": 40}
    result = transfer(data / "ecgsim-normal-male", sizes)
    print(result)
    assert result["rd"] < 0.14 and result["gain"] == pytest.approx(1, abs=0.07)
