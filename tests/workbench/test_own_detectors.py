"""Scoring a user's own detector, from columns of scores and from functions."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

from leadshift import workbench as ls
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.common.json_text import json_text
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.thresholds.measures import score_named
from leadshift.sensitivity.thresholds.own_detectors import named_detectors
from leadshift.sensitivity.thresholds.study import Criteria, parse_threshold
from leadshift.workbench.commands.thresholds import report
from leadshift.workbench.commands.thresholds.detector_files import load_detectors
from leadshift.workbench.commands.thresholds.sources import study_thresholds
from tests.support.known_beats import saved, torso_beat
from tests.support.manual import printed_by


@pytest.fixture
def labels():
    """40 subjects, each in place twice, slid by 25 mm, and with V2 one space up. Scores tie."""
    random, who = np.random.default_rng(0), np.repeat(np.arange(40), 4)
    up, left = np.tile([0, 0, 0, 42], 40), np.tile([0, 0, -25, 0], 40)
    score = np.hypot(up, left) / 15 - 3 + random.normal(size=40)[who] + random.normal(size=160)
    return pd.DataFrame(
        {
            "subject": [f"p{one}" for one in who],
            "recording": np.tile(list("abcd"), 40),
            "kind": np.tile(["control", "control", "slid", "<up>"], 40),
            "moved": np.where(up - left, "yes", "no"),
            "V2_up_mm": up,
            "V5_left_mm": left,
            "score": score.round(),
            "score_CNN_$_uv": random.normal(size=160).round(2),
        }
    )


@pytest.fixture
def studied(tmp_path):
    """The JSON of a table's study, without its figures."""

    def study(frame, detector=None, **criteria):
        frame.to_csv(tmp_path / "labels.csv", index=False)
        options = {"criteria": Criteria(**criteria), "detectors": named_detectors(detector)}
        found = study_thresholds(tmp_path / "labels.csv", tmp_path / "out", **options)
        return json.loads(json_text(report.to_json(found)))

    return study


def area(frame, column="score"):
    return pytest.approx(roc_auc_score(frame.moved == "yes", frame[column]))


def test_the_command_scores_each_column_and_opens_with_a_short_answer(labels, tmp_path):
    labels.to_csv(tmp_path / "labels.csv", index=False)
    printed = printed_by(
        ["thresholds", "labels.csv", "-o", "out", "--threshold=score=-2"], tmp_path
    )
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    for name in "score", "score_CNN_$_uv":
        own = summary["own"][name]
        assert own["auc"] == area(labels, name)
        assert own["auc_interval"][0] < own["auc"] < own["auc_interval"][1]
    assert [one["origin"] for one in summary["own"].values()] == ["recommended", "none"]
    (pair,) = summary["comparisons"]
    assert pair["auc_difference"]["value"] == pytest.approx(
        summary["own"]["score"]["auc"] - own["auc"]
    )
    assert pair["p"] < 0.001
    found = np.mean(labels.score[labels.moved == "yes"] > -2)
    assert f"Your threshold of -2 for score has a sensitivity of {found:.0%}" in printed
    assert len(printed.splitlines()) <= 15 and "Measured:" in printed and "Assumed:" in printed
    page = (tmp_path / "out" / "report.html").read_text()
    assert page.index(summary["answer"][0]) < page.index("<table")
    assert "&lt;up&gt;" in page and "<up>" not in page


def test_results_by_kind_and_size_are_those_of_the_rows(labels, studied):
    labels["split"] = np.repeat(["train", "test"], 80)
    summary, test = studied(labels), labels[80:]
    strata = {one["name"]: one for one in summary["strata"] if one["rule"] == "score"}
    assert list(strata) == ["<up>", "control", "slid", "0–10 mm", "20–35 mm", "35–50 mm"]
    called = test.score > summary["own"]["score"]["threshold"]
    for kind, size in ("slid", "20–35 mm"), ("<up>", "35–50 mm"):
        for one in strata[kind], strata[size]:
            assert one["auc"]["value"] == area(test[test.kind.isin([kind, "control"])])
            assert one["sensitivity"]["value"] == called[test.kind == kind].mean()
    assert strata["control"]["specificity"]["value"] == np.mean(~called[test.kind == "control"])


def test_a_detector_that_only_learnt_its_training_rows_is_not_recommended(labels, studied):
    labels["split"] = np.repeat(["train", "test"], [120, 40])
    labels["score"] = labels.pop("score_CNN_$_uv") + 20 * (labels.moved == "yes") * (
        labels.index < 120
    )
    summary = studied(labels, given=[parse_threshold("score=10")])
    own = summary["own"]["score"]
    assert (own["auc"], own["test_auc"]) == (area(labels), area(labels[120:]))
    assert own["auc_interval"][0] > 0.5 and own["origin"] == "none"
    assert summary["results"][0]["scores"][-1]["sensitivity"]["value"] == 0
    assert f"is {own['test_auc']:.2f}" in summary["answer"][0]
    with pytest.raises(ls.InputError, match="leave out --seed"):
        studied(labels, seed=1)


def test_the_answer_names_a_wrong_sign_and_virtual_rows(labels, studied):
    assert "check its sign" in studied(labels.assign(score=-labels.score))["answer"][0]
    virtual = studied(labels.assign(virtual="yes", split="test"))
    assert "validates no threshold" in virtual["answer"][0]
    assert "halved at random" in virtual["notes"][0]


@pytest.mark.parametrize(("mm", "is_useless"), [(3, True), (20, False)])
def test_a_threshold_finer_than_a_breath_is_called_useless(labels, studied, mm, is_useless):
    frame = labels.assign(distance_mm=np.hypot(labels.V2_up_mm, labels.V5_left_mm))
    answer = " ".join(studied(frame, given=(parse_threshold(f"distance={mm}"),))["answer"])
    assert "a quiet breath" in answer
    assert (f"{mm} mm, is finer than that breath" in answer) == is_useless


def test_the_order_of_rows_and_columns_changes_no_figure(labels, studied):
    first = studied(labels)["own"]
    for seed in range(3):
        shuffled = labels.sample(frac=1, random_state=seed).sample(
            frac=1, random_state=seed, axis=1
        )
        assert studied(shuffled)["own"] == first


def test_any_name_survives_as_a_heading_and_in_a_threshold():
    random = np.random.default_rng(0)
    for _ in range(200):
        name = "score_" + "".join(random.choice(list("aZ9µ.-$"), random.integers(1, 9)))
        assert score_named(f" S{name[1:]} (mV)").name == name
        assert parse_threshold(f"{name}=-1e3") == (score_named(name), -1000)
    assert not any(map(score_named, ["scores", "z_score", "scorer", ""]))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"split": ["train", "test"] * 80}, "line 3: this subject, or their cluster, is in both"),
        ({"split": "dev"}, "Write train or test"),
        ({"recording": "a"}, "also on line 2. Keep one, or add the column electrode"),
        ({"score": [np.nan] + [1] * 159}, "line 2: column score has no value"),
        ({"Score": 1}, "two columns named score"),
        ({"V2_up_mm": 4200}, "Check its unit"),
    ],
)
def test_bad_columns_are_refused(labels, studied, change, message):
    with pytest.raises(ls.InputError, match=message):
        studied(labels.assign(**change))


def test_a_detector_of_signals_gets_each_rows_ecg(labels, studied, tmp_path):
    labels, ecg = labels[:16].assign(ecg=[f"ecgs/{row}.hea" for row in range(16)]), torso_beat().ecg
    labels["gain"] = np.random.default_rng(0).permutation(np.linspace(0.5, 2, 16))
    for name, gain in zip(labels.ecg, labels.gain, strict=True):
        write_ecg(tmp_path / name, ls.Ecg(ecg.times_ms, ecg.leads, gain * ecg.values_mv))

    def spoiling(ecg):
        ecg.values_mv[:] = 0
        return 0

    own = studied(labels, {"flat": spoiling, "size": lambda ecg: np.ptp(ecg["V2"])})["own"]
    assert (own["score_flat"]["auc"], own["score_size"]["auc"]) == (0.5, area(labels, "gain"))
    for detector, message in [
        (lambda _: 1, "has a column score"),
        ({"a": lambda _: np.nan}, r"returned nan when given the Ecg of .*0\.hea"),
        ({"a": lambda _: np.ones(6)}, r"Return one finite number\."),
        ({"a": lambda _: None}, "returned None"),
        ({"a": lambda _: 1 / 0}, r"score_a raised ZeroDivisionError.* in <lambda>, line \d+"),
        ({"a": 3}, "A detector is a function"),
    ]:
        with pytest.raises(ls.InputError, match=message):
            studied(labels, detector)


def test_a_detector_of_positions_gets_what_was_measured_and_never_the_truth(labels, studied):
    with pytest.raises(ls.InputError, match="nothing to give a detector"):
        studied(labels, {"a": lambda _: 1})
    rows = labels.drop(columns="score").merge(pd.Series(["V5", "V2"], name="electrode"), "cross")
    true = np.where(rows.electrode == "V2", rows.V2_up_mm, rows.V5_left_mm)
    rows["moved"] = np.where(true, "yes", "no")
    rows["up_mm"] = true + np.random.default_rng(0).normal(0, 20, len(rows))
    each, whole = lambda seen: seen["up_mm"], lambda seen: np.nanmax(seen["up_mm"])
    summary = studied(rows, {"each": each, "whole": whole})
    labels["highest"] = rows.up_mm.to_numpy().reshape(-1, 2).max(axis=1)
    each, whole = summary["own"]["score_each"], summary["own"]["score_whole"]
    assert (each["unit"], each["auc"]) == ("electrode", area(rows, "up_mm"))
    assert (whole["unit"], whole["auc"]) == ("recording", area(labels, "highest"))
    assert summary["comparisons"][0]["auc_difference"]["value"] == 0
    sizes = {
        (one["rule"], one["name"]): one["positives"]
        for one in summary["strata"]
        if one["by"] == "size"
    }
    assert sizes["score_each", "35–50 mm"] == sizes["score_whole", "20–35 mm"] == 40


def test_a_function_in_a_file_is_scored_on_virtual_subjects(tmp_path):
    saved(torso_beat(), tmp_path / "run")
    source = "def far(seen):\n    return (seen['up_mm'] ** 2 + seen['left_mm'] ** 2) ** 0.5\n"
    (tmp_path / "mine.py").write_text(source)
    line = "thresholds run -o out --subjects 6 --camera-mm 5 --scatter-mm 15 --detector mine.py:far"
    assert len(printed_by(line.split(), tmp_path).splitlines()) <= 15
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    rows = pd.read_csv(tmp_path / "out" / "measurements-wenger.csv")
    assert list(rows.electrode[:6]) == list(CHEST)
    assert rows.score.to_numpy() == pytest.approx(rows.distance_mm)
    assert list(rows.move_mm > 16) == list(rows.moved == "yes")
    assert (summary["own"]["score"]["auc"], summary["own"]["score"]["origin"]) == (
        area(rows),
        "what-if",
    )
    for text, message in ("mine.py", "names no Python file"), ("mine.py:near", "no function near"):
        with pytest.raises(ls.InputError, match=message):
            load_detectors([str(tmp_path / text)])
