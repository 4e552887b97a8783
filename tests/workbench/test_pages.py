"""What every page must do in a browser: answer first, mark estimates, print, export and scroll."""

import re
import shlex
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from leadshift import workbench as ls
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.workbench.commands.assess.figures import corrected_figure
from leadshift.workbench.pages.blocks import ReportSection, ReportTable, write_page
from leadshift.workbench.pages.figures.ecg import paper_figure
from tests.support.browser import PHONE, downloaded, drag, middle, number, opened, swipe
from tests.support.manual import printed_by


@pytest.fixture
def page(browser, quick_run):
    with opened(browser, quick_run / "report.html") as page:
        yield page


@pytest.fixture
def phone(browser, quick_run):
    with opened(browser, quick_run / "report.html", **PHONE) as page:
        yield page


def picture(page):
    return page.evaluate("document.querySelector('#torso canvas').toDataURL()")


def texts_of(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def test_a_patients_page_opens_with_what_to_do_and_marks_each_estimate(
    browser, quick_run, tmp_path
):
    """V2 is 80 mm too high, and V4 has come off."""
    moved = ls.displace(quick_run, "V2=up:80")
    values = moved.ecg.values_mv * (np.array(moved.ecg.leads) != "V4")
    write_ecg(tmp_path / "ecg.csv", replace(moved.ecg, values_mv=values))
    name = 'Ann "</style><b>'
    result = ls.assess(
        ls.open_body(quick_run),
        tmp_path / "ecg.csv",
        tmp_path / "out",
        electrodes=moved.electrodes,
        patient=name,
    )
    with opened(browser, tmp_path / "out/report.html", **PHONE) as page:
        assert page.inner_text(".subtitle").startswith(name)
        assert page.inner_text("main h2").startswith("Record again")
        first, second = page.locator("#section-1 li").all()[:2]
        assert re.fullmatch(r"Reattach V4\..*flat.*", first.inner_text())
        mm = re.match(r"Move V2 (\d+) mm down", second.inner_text())[1]
        assert int(mm) == pytest.approx(80, abs=15)
        assert second.bounding_box()["y"] < PHONE["viewport"]["height"] / 2
        assert page.inner_text("#explorer mark") == "Estimated"
        assert "Original" not in page.inner_text("main")
        assert "changed V2 most: by an estimated" in page.inner_text("#section-2")
        rules = "Array.from(document.styleSheets[0].cssRules, (rule) => rule.cssText).join()"
        assert re.search(r"@top-left \{ content: .*Ann", page.evaluate(rules))
    figure = corrected_figure(result)
    assert {"Recorded", "estimated"} < set(texts_of(figure))
    black = [line.get_ydata() for line in figure.axes[0].lines if line.get_color() == "#1c2530"]
    assert sum(np.isnan(y).all() for y in black) == 1  # V4 has no recorded trace


def test_a_simulated_page_says_so_and_answers_first(page, quick_run):
    table = pd.read_csv(quick_run / "displacement.csv").query("distance_mm == 20")
    worst = table.loc[table.rmse_uv.idxmax()]
    answer = page.inner_text("#section-1 p")
    assert answer.startswith(f"{worst.electrode}'s place matters most")
    assert f"20 mm {worst.direction} changes its lead by {worst.rmse_uv:.0f} µV" in answer
    assert set(page.locator("h2 mark").all_text_contents()) == {"Simulated"}
    assert page.locator("h2").count() == page.locator("h2 mark").count()
    assert not re.search(r"`|\(s\)", page.inner_text("body"))
    assert "V4–V6 low" in page.get_by_role("button", name="van Dam 1").inner_text()


def test_two_simulations_are_not_called_measured(browser, quick_run, tmp_path):
    ls.compare(quick_run, quick_run, output=tmp_path / "out")
    with opened(browser, tmp_path / "out/report.html") as page:
        assert "Simulated 2" in page.text_content("main")
        assert "Measured" not in page.text_content("body")


def test_folded_sections_open_by_keyboard_by_their_link_and_in_print(page):
    zones, moves = (
        page.locator("section", has_text=text).last for text in ("Safe zones", "Worst way")
    )
    assert not zones.locator("table").is_visible()
    page.emulate_media(media="print")
    assert zones.bounding_box()["height"] > 300
    page.emulate_media(media="screen")
    zones.locator("summary").press("Enter")
    assert zones.locator("table").is_visible()
    page.get_by_role("link", name="Displacement").press("Enter")
    assert moves.locator("table").first.is_visible()
    assert page.get_by_role("link", name="Move an electrode").get_attribute("href") == "#explorer"


def test_a_long_beats_paper_fits_a4(quick_run):
    beat = ls.open_map(quick_run)
    slow = replace(beat.ecg, times_ms=1.6 * beat.ecg.times_ms)
    waves = replace(beat.waves, **{key: 1.6 * ms for key, ms in vars(beat.waves).items()})
    assert 25.4 * paper_figure(slow, waves).get_figwidth() <= 210 - 2 * 14


def test_a_pages_numbers_are_saved_and_text_stays_text(browser, tmp_path):
    table = ReportTable(["Case", "RMSE"], [["=SUM(A1)", "-1.5"], ['a,"b"', 2]], "In `µV`")
    write_page(tmp_path / "page.html", "Title", [ReportSection("Cases", ["It is 3 <b>.", table])])
    with opened(browser, tmp_path / "page.html") as page:
        saved = pd.read_csv(downloaded(page, "#save-numbers", tmp_path / "numbers.csv"))
    assert saved.value.tolist() == ["It is 3 <b>.", "-1.5", "2"]
    assert saved.row.tolist()[1:] == ["'=SUM(A1)", 'a,"b"']


def test_a_page_gives_the_command_that_repeats_it(browser, quick_run, tmp_path):
    (tmp_path / "my run").symlink_to(quick_run)
    words = ["best-lead", str(tmp_path / "my run"), "--slip", "10", "--wave", "T", "-o", "best"]
    printed = printed_by(words, tmp_path)
    with opened(browser, tmp_path / "best/report.html") as page:
        command, answer = page.inner_text("#repeat"), page.inner_text("#section-1")
    assert str(tmp_path) not in command
    assert printed_by(shlex.split(command)[1:], tmp_path) == printed
    assert re.search(r"\d+% more than \S+, the largest of the known", answer)
    assert "Kennedy" not in printed  # the table of all leads is left to the page


def test_a_pages_config_names_no_folder(quick_run, tmp_path):
    run = shutil.copytree(quick_run, tmp_path / "run")
    config = (run / "config.toml").read_text()
    stated = config.replace("[electrodes]", '[electrodes]\nfile = "/data/Ann Smith/sites.csv"')
    (run / "config.toml").write_text(stated)
    page = ls.report(run, tmp_path / "page.html").read_text()
    assert ("sites.csv" in page, "Smith" in page) == (True, False)


def test_a_typed_move_and_its_files_agree_with_displace(page, quick_run, tmp_path):
    page.select_option("#typed-name", "V4")
    page.select_option("#typed-way", "down-left")
    page.fill("#typed-mm", "35")
    page.keyboard.press("Enter")
    expected = ls.displace(quick_run, "V4=down-left:35")
    assert re.match(
        r"V4 moved 2[3-6] mm down and 2[3-6] mm to the left", page.inner_text("#status")
    )
    changes = pd.read_csv(downloaded(page, "#save-changes", tmp_path / "changes.csv"))
    assert changes.pop("lead").tolist() == ["V4"]
    wanted = [getattr(expected.leads["V4"], column) for column in changes]
    assert changes.iloc[0].tolist() == pytest.approx(wanted, rel=0.03, abs=3)
    assert number(page, "#changes td") == pytest.approx(changes.rmse_uv[0], abs=0.5)
    saved = ls.read_ecg(downloaded(page, "#save-ecg", tmp_path / "ecg.csv"))
    at = np.searchsorted(expected.ecg.times_ms, saved.times_ms)
    assert saved.values_mv == pytest.approx(expected.ecg.values_mv[at], abs=0.02)


@pytest.mark.parametrize("limit", ["", "0"])
def test_a_zones_limit_is_true_or_is_refused(page, quick_run, limit):
    page.fill("#limit", "2")
    least = np.nanmin(ls.safe_zones(quick_run, 2).distances_mm[5])
    assert number(page, "#radius-V3") == pytest.approx(least, abs=0.06)
    page.fill("#limit", limit)
    assert page.inner_text("#limit-message") == "Give a limit of 1 µV or more."


def test_after_going_back_the_controls_agree_with_the_map(page):
    page.select_option("#field", "T")
    page.fill("#limit", "20")
    at_20 = page.inner_text("#radius-V1")
    page.goto("about:blank")
    page.go_back()
    assert page.input_value("#field") in page.inner_text("#scale-label")
    assert (page.input_value("#limit") == "20") == (page.inner_text("#radius-V1") == at_20)


def test_an_electrode_stays_in_view_and_tab_leaves_the_view_as_it_was(page):
    page.locator("#torso").scroll_into_view_if_needed()
    before = picture(page)
    page.locator("#torso canvas").focus()
    for _ in range(page.locator(".electrode").count() + 1):
        page.keyboard.press("Tab")
    assert picture(page) == before
    drag(page, "#electrode-V2", 0, -400)
    assert number(page, "#up-V2") > 60
    assert page.locator("#electrode-V2.behind").count() == 0


def test_on_a_phone_nothing_is_cut_off_unsaid_or_too_small(phone):
    assert phone.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
    table = phone.locator("figure", has_text="Sensitivity in mV/mm")
    assert table.locator(".cut").get_attribute("tabindex") == "0"
    assert table.locator("figcaption").bounding_box()["width"] < PHONE["viewport"]["width"]
    shares = "[...document.images].filter((i) => i.width).map((i) => i.width / i.naturalWidth)"
    assert min(phone.evaluate(shares)) >= 0.49


def test_a_finger_scrolls_the_page_and_moves_the_nearest_electrode(phone):
    phone.locator("#torso").scroll_into_view_if_needed()
    before, start = picture(phone), phone.evaluate("scrollY")
    x, y = middle(phone, "#torso canvas")
    swipe(phone, (x + 120, y + 120), (x + 120, y + 60))
    assert phone.evaluate("scrollY") > start
    assert picture(phone) == before
    phone.wait_for_timeout(500)  # for the page to glide to a stop
    phone.locator("#torso").scroll_into_view_if_needed()
    x, y = middle(phone, "#electrode-V5")
    swipe(phone, (x + 2, y), (x + 2, y - 25))
    assert number(phone, "#up-V5") > 20
    assert number(phone, "#shift-V6") == 0
    assert phone.inner_text("#closeup b") == "V5"
