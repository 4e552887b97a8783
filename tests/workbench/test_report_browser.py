"""A run's report, opened as a file in headless Chromium and used as a reader would."""

import json
from importlib.resources import files
from itertools import compress

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from scipy.interpolate import make_interp_spline

from leadshift import workbench as ls
from leadshift.acquisition.beats.measures import FEATURES, lead_features
from leadshift.acquisition.beats.readings import WHOSE, read, readings
from leadshift.acquisition.beats.waves import Waves
from leadshift.acquisition.ecg import TWELVE_LEADS
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.surfaces.skin_paths import walk_each
from leadshift.sensitivity.displacement import displace
from leadshift.sensitivity.misplacements import MISPLACEMENTS
from leadshift.workbench.storage.runs import open_map
from tests.support.browser import drag, number, opened, save_positions


@pytest.fixture
def page(browser, quick_run):
    with opened(browser, quick_run / "report.html") as page:
        yield page


def picture(page):
    return page.evaluate("document.querySelector('#torso canvas').toDataURL()")


def test_dragging_v2_agrees_with_displace(page, quick_run, cli, tmp_path):
    drag(page, "#electrode-V2", 8, -28)
    positions = save_positions(page, tmp_path / "moved.csv")
    result = json.loads(cli("displace", quick_run, "--electrodes", positions, "--json").stdout)
    assert result["moved"]["V2"]["shift_mm"] > 30
    assert number(page, "#shift-V2") == pytest.approx(result["moved"]["V2"]["shift_mm"], abs=0.5)
    assert number(page, "#rmse-V2") == pytest.approx(result["leads"]["V2"]["rmse_uv"], rel=0.02)
    assert number(page, "#rd") == pytest.approx(result["rd"], rel=0.02)
    assert page.inner_text("#rmse-V3") == ""


def test_presets_agree_with_displace_and_reset_undoes_them(page, quick_run):
    beat = open_map(quick_run)
    for case in MISPLACEMENTS:
        page.get_by_role("button", name=case.name).click()
        assert number(page, "#rd") == pytest.approx(displace(beat, case.moves()).rd, abs=1e-3)
    page.get_by_role("button", name="Mason-Likar").click()
    assert number(page, "#shift-LL") > 100
    assert number(page, "#shift-V1") == 0
    assert number(page, "#rmse-II") > 1
    page.click("#reset")
    assert page.inner_text("#rmse-II") == ""


def test_a_zones_edge_is_where_the_worst_move_reaches_the_limit(page, quick_run):
    beat, distances = open_map(quick_run), np.arange(1.0, 15.0)
    starts = np.tile(beat.electrodes["V3"], (24, 1))
    ends = walk_each(beat.potentials.surface, starts, np.arange(0, 360, 15.0), distances)
    change = beat.potentials.at_points(ends.reshape(-1, 3)) - beat.potentials.at_points(starts[0])
    times = beat.potentials.times_ms
    qrst = (times >= beat.waves.qrs_onset) & (times <= beat.waves.t_end)
    worst = 1000 * np.sqrt(np.mean(change[qrst] ** 2, axis=0)).reshape(24, -1).max(axis=0)
    page.fill("#limit", f"{np.interp(12, distances, worst):.1f}")
    assert number(page, "#radius-V3") == pytest.approx(12, abs=1)


def test_the_page_shows_the_zones_of_the_folder(page, quick_run):
    zones, table = ls.safe_zones(quick_run), pd.read_csv(quick_run / "zones.csv")
    assert table.mm.tolist() == pytest.approx(
        [mm for own in zones.mm.values() for mm in own.values()], abs=0.02, nan_ok=True
    )
    for name, distances in zip(zones.mm, zones.distances_mm, strict=True):
        least = np.fmin.reduce(distances)
        assert page.inner_text(f"#radius-{name}") == ("far" if np.isnan(least) else f"{least:.0f}")
    outlines = pv.read(quick_run / "zones.vtp")
    v2 = outlines.extract_cells(outlines["electrode"] == "V2").points
    assert v2 == pytest.approx(zones.outline("V2"), abs=0.05)


def test_the_keyboard_moves_an_electrode_and_puts_it_back(page, quick_run, tmp_path):
    page.focus("#electrode-V4")
    for _ in range(4):
        page.keyboard.press("ArrowUp")
    moved = read_electrodes(save_positions(page, tmp_path / "moved.csv"))["V4"]
    assert (moved - open_map(quick_run).electrodes["V4"])[2] == pytest.approx(20, abs=0.1)
    page.focus("#electrode-V4")
    page.keyboard.press("Home")
    assert number(page, "#shift-V4") == 0


def test_turning_scrubbing_and_each_map_change_the_picture(page):
    pictures = [picture(page)]
    for wave in ("P", "T", "ST"):
        page.select_option("#field", wave)
        assert page.inner_text("#scale-label") == f"Sensitivity at {wave} (mV/mm)"
        pictures.append(picture(page))
    page.press("#time", "ArrowLeft")
    assert page.inner_text("#scale-label").startswith(f"Potential at {page.inner_text('#clock')}")
    pictures.append(picture(page))
    drag(page, "#torso canvas", 150, 0)
    pictures.append(picture(page))
    assert len(set(pictures)) == len(pictures)


def test_the_page_prints_its_paper_true_to_scale(page):
    page.emulate_media(media="print")
    paper = page.locator("img.paper")
    width_mm = paper.bounding_box()["width"] * 25.4 / 96
    assert width_mm == pytest.approx(paper.evaluate("image => image.naturalWidth") / 10, abs=0.2)
    assert not page.is_visible("#save")


def test_the_pages_script_reads_random_beats_as_python_does(page):
    data = json.loads(page.text_content("#explorer-data"))
    limits, times = data["readings"], np.array(data["times"])
    waves, random = Waves(**limits["waves"]), np.random.default_rng(0)
    corners = np.linspace(times[0], times[-1], 50)
    sizes = random.choice([0.03, 0.2, 1.5], (20, 12, len(corners)))
    beats = make_interp_spline(corners, random.normal(0, sizes), k=1, axis=-1)(times)
    script = files("leadshift.workbench.pages") / "templates/explorer_readings.js"
    shown = page.evaluate(
        f"""([times, limits, [first, ...others]]) => {{
          const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
          {script.read_text()}
          const readings = new Readings({{ times }}, limits, first);
          return others.map((ecg) => [readings.features(ecg.V2), readings.changes(ecg, null, "")]);
        }}""",
        [data["times"], limits, [dict(zip(TWELVE_LEADS, x.tolist(), strict=True)) for x in beats]],
    )
    first, *others = lead_features(times, beats, waves)
    for features, (of_v2, changes) in zip(others, shown, strict=True):
        expected = dict(zip(FEATURES, features[TWELVE_LEADS.index("V2")], strict=True))
        assert of_v2 == pytest.approx({name: expected[name] for name in of_v2}, abs=1e-9)
        for sex in WHOSE:
            differs = read(features, sex) != read(first, sex)
            keys = [one.key for one in compress(readings(sex), differs)]
            assert [one["key"] for one in changes if one.get("sex", sex) == sex] == keys
    assert any("sex" in one for _, changes in shown for one in changes)
