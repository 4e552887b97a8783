"""Whole runs, against what is known of real ECGs."""

import json

import numpy as np
import pytest
import pyvista as pv
from vtkmodules.vtkIOHDF import vtkHDFReader

from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.regions import EXCITABLE, Region
from leadshift.sensitivity.displacement import displace
from leadshift.workbench.storage.runs import open_map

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


@pytest.mark.parametrize(("side", "sign_in_v1"), [("left", -1), ("right", 1)])
def test_a_bundle_branch_block_ends_towards_its_own_side(run, side, sign_in_v1):
    """Left: a deep S in V1, a late R in V6. Right: R' in V1, a wide S in V6."""
    folder, summary = run("quick", f"beat.block={side}")
    assert summary["ecg"]["qrs_ms"] >= 120
    body_map = open_map(folder)
    ecg, waves = body_map.ecg, body_map.waves
    late = (ecg.times_ms > waves.qrs_onset + 80) & (ecg.times_ms < waves.j)
    assert sign_in_v1 * ecg["V1"][late].mean() > 0.15
    assert sign_in_v1 * ecg["V6"][late].mean() < -0.05


def test_a_blocked_beat_is_reported_and_never_mapped(run):
    folder, message = run("quick", "beat.block=av", "beat.duration_ms=300", status=1)
    assert "blocked" in message and "pacing_site" in message
    assert not any(folder.iterdir())


def test_a_beat_that_an_ischaemic_zone_starts_is_reported_too(run):
    zone = "ischaemia.segments=[7,8,13,14]", "ischaemia.rest_rise_mv=25"
    assert "injury current" in run("quick", *zone, "beat.duration_ms=300", status=1)[1]


def test_the_second_sinus_beat_follows_one_period_later_and_looks_like_the_first(run, quick_run):
    folder, summary = run("quick", "beat.duration_ms=1560")
    first, second = open_map(quick_run), open_map(folder)
    assert second.waves.r - first.waves.r == pytest.approx(summary["beat"]["period_ms"], abs=25)
    around = np.arange(-40, 40)
    one, two = (m.ecg.values_mv[round(m.waves.r) + around].ravel() for m in (first, second))
    assert np.corrcoef(one, two)[0, 1] > 0.95


def test_the_papers_study(run):
    folder, summary = run("paper", "mesh.heart_mm=3", "mesh.skin_mm=14", "mesh.far_mm=45")
    body_map, skin = open_map(folder), pv.read(folder / "skin.vtp")
    assert body_map.ecg.times_ms == pytest.approx(np.arange(1601) / 2)
    waves = summary["waves"]
    assert waves["p"] < waves["qrs_onset"] < waves["r"] < waves["j"] < waves["t"]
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
    assert Region.PURKINJE in pv.read(folder / "mesh.vtu")["region"]


@pytest.fixture(scope="module")
def paced(run):
    fibres = "tissue.ventricles.fibre_ratio_i=4", "tissue.ventricles.fibre_ratio_e=2"
    beat = "beat.pacing_site=rv-apex", "beat.duration_ms=560", "output.heart_frame_ms=4"
    return run("quick", *fibres, *beat)


def test_a_beat_paced_at_the_right_apex_runs_upwards(paced):
    ecg = paced[1]["ecg"]
    assert ecg["pr_ms"] is None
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
