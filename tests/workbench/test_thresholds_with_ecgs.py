import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

from leadshift import workbench as ls
from leadshift.acquisition.io.ecgs import read_recording, write_ecg
from leadshift.workbench.commands.sample.patient import _recording
from leadshift.workbench.commands.thresholds import sources as threshold_sources
from leadshift.workbench.commands.thresholds.bodies import skins_of_configs
from leadshift.workbench.config.load import load_config
from tests.support.manual import blocks, commands, printed_by

OPTIONS = {"camera_mm": [5], "scatter_mm": [15], "scans": 1}


@pytest.fixture(scope="module")
def folder(quick_run, tmp_path_factory):
    """Five people's ECGs, a copy of one, a swapped one and a damaged one; and their study."""
    folder, ecg = tmp_path_factory.mktemp("people"), _recording(ls.open_map(quick_run).ecg)
    for name, size in zip("bcdef", (0.9, 1, 1.1, 1.2, 1.2), strict=True):
        write_ecg(folder / "ecgs" / f"{name}.csv", replace(ecg, values_mv=size * ecg.values_mv))
    gapped = 0.8 * ecg.values_mv
    gapped[4000:4200, 8] = np.nan
    write_ecg(header := folder / "ecgs" / "Jane_Roe.hea", replace(ecg, values_mv=gapped))
    header.write_text(f"{header.read_text()}# Name: Jane Roe\n")
    swapped = ecg.values_mv[:, [0, 1, 2, 3, 4, 5, 10, 7, 8, 9, 6, 11]]
    write_ecg(folder / "ecgs" / "swapped.csv", replace(ecg, values_mv=swapped))
    (folder / "ecgs" / "damaged.hea").write_text("damaged 12")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(folder / "cache"))
        ls.thresholds(quick_run, folder / "study", ecgs=folder / "ecgs", export=True, **OPTIONS)
        yield folder


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def files(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}


@pytest.fixture(scope="module")
def labels(folder):
    with (folder / "study" / "dataset" / "labels.csv").open() as file:
        return list(csv.DictReader(file))


def offsets(row):
    return np.array([[float(row[f"V{n}_{w}_mm"]) for w in ("up", "left")] for n in range(1, 7)])


def test_the_data_sets_labels_follow_from_its_offsets(labels):
    assert len({row["recording"] for row in labels}) == len(labels) == 5 * 14
    assert len({(row["subject"], row["source"], row["split"]) for row in labels}) == 5
    assert {(row["split"], row["virtual"]) for row in labels} == {("train", "yes"), ("test", "yes")}
    for row in labels:
        furthest = np.hypot(*offsets(row).T).max()
        assert row["moved"] == ("yes" if furthest > 16 else "no")
        if row["kind"] == "in-place":
            assert 0 < furthest < 10.1
        if row["kind"] == "one-space":
            assert np.abs(offsets(row)[:, 1]).max() <= 10 < np.abs(offsets(row)[:, 0]).max()
    kinds = np.reshape([row["kind"] for row in labels], (5, 14))
    assert (np.sum(kinds == "in-place", axis=1) == 2).all()
    assert len(set(map(tuple, kinds))) == 5  # so neither row nor name tells the kind


def test_each_exported_lead_changes_with_its_own_offset(folder, labels):
    pairs, sources = (
        [],
        {path: read_recording(Path(path)) for path in {r["source"] for r in labels}},
    )
    for row in labels:
        record = wfdb.rdrecord(folder / "study" / "dataset" / row["ecg"].removesuffix(".hea"))
        change = record.p_signal - sources[row["source"]].ecg.values_mv
        assert np.nanmax(np.abs(change[:, :6])) < 0.00051
        lost = np.isnan(record.p_signal).sum(axis=0).tolist()
        assert lost == [0] * 8 + [200 * ("Jane" in row["source"])] + [0] * 3
        pairs.append([np.hypot(*offsets(row).T), np.nanstd(change[:, 6:], axis=0)])
    for distances, changes in np.transpose(pairs, (2, 1, 0)):
        assert np.corrcoef(distances, changes)[0, 1] > 0.6
    assert sum("NaN" in note for note in summary(folder / "study")["notes"]) == 1


def test_only_the_source_column_of_a_data_set_names_anyone(folder):
    written = files(folder / "study" / "dataset")
    assert [name for name, text in written.items() if b"Jane" in text] == [Path("labels.csv")]
    assert "Jane" not in str(list(written))
    assert written[Path("labels.csv")].count(b"Jane") == 14


def test_exported_recordings_are_not_taken_for_people(folder, tmp_path):
    with pytest.raises(ls.InputError, match="--export made the ECGs"):
        ls.thresholds("population", tmp_path / "out", ecgs=folder / "study" / "dataset" / "ecgs")


def test_scores_that_were_added_to_a_data_set_are_not_replaced(folder, tmp_path):
    shutil.copytree(folder / "study", tmp_path / "study")
    table = tmp_path / "study" / "dataset" / "labels.csv"
    header, *rows = table.read_text().splitlines()
    table.write_text(scored := "\n".join([f"{header},score", *(f"{row},1" for row in rows)]))
    with pytest.raises(ls.InputError, match="to which score was added"):
        ls.thresholds("population", tmp_path / "study")
    assert table.read_text() == scored


def test_an_export_needs_ecgs(tmp_path):
    with pytest.raises(ls.InputError, match="--ecgs"):
        ls.thresholds("population", tmp_path / "out", export=True)
    assert not (tmp_path / "out").exists()


def test_bad_ecgs_are_named_and_left_out(folder):
    readings = summary(folder / "study")["readings"]
    reasons = {one["path"].rsplit("/")[-1]: one["reason"] for one in readings["left_out"]}
    assert (readings["people"], len(reasons)) == (5, 3)
    assert "V1-V5" in reasons.pop("swapped.csv")
    assert reasons.pop("damaged.hea")
    assert "same signals" in reasons.popitem()[1]
    shares = readings["changed_share"]
    assert list(shares) == ["slip-10mm", "one-space-up", "one-space-down", "bond", "everyday"]
    assert shares["slip-10mm"] < shares["bond"] <= 1


def test_the_scan_finds_what_was_worn(folder):
    chain = summary(folder / "study")["chain"]
    assert (chain["frames"], chain["refused"], sum(chain["invented"].values())) == (2, 0, 0)
    assert sum(chain["missed"].values()) <= 3
    assert chain["median_error_mm"] < 5


def test_a_virtual_study_claims_no_validation_and_its_table_gives_its_results(folder):
    page = (folder / "study" / "report.html").read_text()
    assert "what-if" in page
    assert "significance" not in page
    table = folder / "study" / "measurements-wenger.csv"
    again = threshold_sources.study_thresholds(table, folder / "again").results[None]
    areas = [
        one["auc"]["value"]
        for one in summary(folder / "study")["results"]
        if (one["errors"], one["truth"]) == ("wenger", "reading")
    ]
    expected = np.array(areas, float)
    assert np.isfinite(expected[:8]).all()
    assert [p.auc.value for p in again if p.truth == "reading"] == pytest.approx(
        expected, nan_ok=True
    )


def test_a_repeat_measures_nothing_again_unless_an_ecg_changed(folder, quick_run, monkeypatch):
    def refuse(*_):
        raise ls.InputError("read again")

    monkeypatch.setattr(threshold_sources, "_read_people", refuse)
    options = OPTIONS | {"ecgs": folder / "ecgs", "threshold": "distance=25", "export": True}
    study = ls.thresholds(quick_run, folder / "repeat", **options)
    assert set(ls.list_figures(study)) == {f.stem for f in folder.glob("repeat/figures/*.png")}
    assert [axes.get_title() for axes in ls.plot_figure(study, "distances").axes][1] == "V2"
    first, second = summary(folder / "study"), summary(folder / "repeat")
    assert (second["readings"], second["notes"]) == (first["readings"], first["notes"])
    assert files(folder / "repeat" / "dataset") == files(folder / "study" / "dataset")
    assert second["chain"]["scores"][-1]["threshold"] == 25
    (folder / "ecgs" / "damaged.hea").write_text("damaged 13")
    with pytest.raises(ls.InputError, match="read again"):
        ls.thresholds(quick_run, folder / "repeat", **options)


def test_too_few_ecgs_are_refused(tmp_path):
    with pytest.raises(ls.InputError, match="0 usable ECGs"):
        ls.thresholds("population", tmp_path / "out", ecgs=tmp_path)
    assert not (tmp_path / "out").exists()


def test_women_get_a_womans_body_where_a_config_has_none():
    configs = {str(up): load_config("quick", {"anatomy.heart.up_mm": up}) for up in (0, 10)}
    man, woman = skins_of_configs(configs, {"female"}, notes := [])
    assert (man.sex, woman.sex, len(notes)) == ("male", "female", 1)
    assert np.ptp(woman.skin.points[:, 2]) < 0.96 * np.ptp(man.skin.points[:, 2])


def test_the_tutorial_on_ones_own_detector_can_be_followed(folder, labels, tmp_path):
    first, choose, validate = commands("detector")
    assert {"--ecgs", "--export"} < set(first) and first[-1] == "study"  # as the fixture did
    (source,) = blocks("detector", "python")
    assert len(source.splitlines()) <= 10
    (tmp_path / "mine.py").write_text(source)
    few = pd.DataFrame(labels).groupby(["subject", "moved"]).head(1)
    few["ecg"] = [folder / "study" / "dataset" / name for name in few.ecg]
    (tmp_path / "study" / "dataset").mkdir(parents=True)
    few.to_csv(tmp_path / "study" / "dataset" / "labels.csv", index=False)
    few[["subject", "moved", "ecg"]].to_csv(tmp_path / "people.csv", index=False)
    assert "what-if" in printed_by(choose, tmp_path)
    assert list(summary(tmp_path / "scored")["own"]) == ["score_rough", "score_high"]
    printed = printed_by(validate, tmp_path)
    assert "Your threshold of 0.84" in printed
    assert "chosen on" not in printed
    assert summary(tmp_path / "validated")["own"]["score"]["given"][0]["threshold"] == 0.84
    with pytest.raises(ls.InputError, match=r"what ls\.thresholds returns"):
        ls.list_figures(tmp_path / "validated")
    assert summary(tmp_path / "validated")["evidence"] == "measured"
