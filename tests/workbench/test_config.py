import codecs
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leadshift.common.errors import InputError
from leadshift.workbench.config.describe import key_tables
from leadshift.workbench.config.load import (
    MAX_CONFIG_BYTES,
    MAX_EXTENDS,
    config_text,
    load_config,
    parse_assignments,
)
from leadshift.workbench.config.schema import Config
from tests.support.fuzzing import damaged, edits, seeded

ROOT = Path(__file__).parents[2]
STUDY = """# Herz höher
extends = "quick"
[anatomy.heart]
up_mm = 15.5
[beat]
block = "Left"
pacing_site = [30, -40.5, 0]
[scar]
segments = [1, 2]
"""
KEYS = [f"{table.name}.{key.name}" for table in key_tables(Config, {}) for key in table.keys]


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, "utf-8")
    return path


def with_set(*assignments):
    return load_config("quick", parse_assignments(assignments))


def test_a_config_changes_only_what_it_names(tmp_path):
    config, quick = load_config(write(tmp_path / "a.toml", STUDY)), load_config("quick")
    assert (config.anatomy.heart.up_mm, config.beat.block) == (15.5, "left")
    assert config.anatomy.heart.down_deg == load_config("adult").anatomy.heart.down_deg
    assert config.mesh == quick.mesh != load_config("adult").mesh


@pytest.mark.parametrize(
    "raw",
    [
        codecs.BOM_UTF8 + STUDY.encode(),
        STUDY.replace("\n", "\r\n").encode("utf-8-sig"),
        STUDY.replace("\n", "\r\n").encode("utf-16"),
        STUDY.encode("cp1252"),
    ],
    ids=["mark", "mark and CRLF", "UTF-16", "Windows-1252"],
)
def test_a_config_saved_on_windows_reads_the_same(tmp_path, raw):
    (tmp_path / "saved.toml").write_bytes(raw)
    assert load_config(tmp_path / "saved.toml") == load_config(write(tmp_path / "a.toml", STUDY))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[mesh]\nhart_mm = 3", "Unknown key mesh.hart_mm. Did you mean heart_mm"),
        ("[mehs]\nheart_mm = 3", "Unknown key mehs. Did you mean mesh"),
        ("[tissue.lung]\nsigma = 1", "Unknown key tissue.lung.sigma. .* conductivity"),
        ("[tissue.lungs]\nconductivity = 1", "tissue.lungs is no known tissue"),
        ("[mesh]\nheart_mm = 0.003", "mesh.heart_mm is 0.003.*Lengths are in mm"),
        ("[mesh]\nheart_mm = nan", "mesh.heart_mm is nan"),
        ("[mesh]\nheart_mm = 2,5", "line 2.*decimals with a point"),
        ("mesh = 3", "mesh is a table"),
        ("extends = 3", "must be one name or path"),
        ("extends = 'quik'", "does not exist.*quick"),
        ("[anatomy]\ntorso = 'absent.stl'", "anatomy.torso: .*absent.stl does not exist"),
        ("[anatomy]\nunit = 'feet'", "feet"),
        ("[beat]\nduration_ms = 60000\n[output]\nframe_ms = 0.05", "over 100,000 frames"),
        ("[sweep.grid]\n'mesh.far_mm' = [20]", "leadshift sweep"),
        pytest.param("#" * (MAX_CONFIG_BYTES + 1), "over the limit", id="large"),
        pytest.param("a = " + "[" * 5000, "not valid TOML", id="nested"),
        pytest.param(f"[mesh]\nfar_mm = {'9' * 5000}", "not valid TOML", id="long number"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load_config(write(tmp_path / "a.toml", text))


def test_extends_goes_as_deep_as_its_limit_and_no_deeper(tmp_path):
    write(tmp_path / "1.toml", "mesh.far_mm = 31")  # this extends the default
    for depth in range(2, MAX_EXTENDS + 2):
        write(tmp_path / f"{depth}.toml", f"extends = '{depth - 1}.toml'")
    assert load_config(tmp_path / f"{MAX_EXTENDS}.toml").mesh.far_mm == 31
    with pytest.raises(InputError, match=f"over {MAX_EXTENDS} deep"):
        load_config(tmp_path / f"{MAX_EXTENDS + 1}.toml")


def test_a_circle_is_spelled_out(tmp_path):
    write(tmp_path / "a.toml", "extends = 'sub/b.toml'")
    write(tmp_path / "sub/b.toml", "extends = '../a.toml'")
    with pytest.raises(InputError, match=r"a\.toml extends b\.toml extends a\.toml"):
        load_config(tmp_path / "a.toml")


def test_paths_are_relative_to_whatever_names_them(tmp_path, monkeypatch):
    torso, sites = write(tmp_path / "one/data/t.stl", ""), write(tmp_path / "here/12", "")
    write(tmp_path / "one/patient.toml", r"anatomy.torso = 'data\t.stl'")
    study = write(tmp_path / "two/study.toml", "extends = '../one/patient.toml'")
    monkeypatch.chdir(sites.parent)
    config = load_config(study, parse_assignments(["electrodes.file=12"]))
    assert (config.anatomy.torso, config.electrodes.file) == (torso, sites)
    assert load_config(write(tmp_path / "run/config.toml", config_text(config))) == config


def test_set_reads_numbers_lists_truth_and_bare_words():
    config = with_set(
        "mesh.far_mm=20", " mesh.far_mm = 30 ", "scar.segments=[3, 4]", "beat.block=av"
    )
    assert (config.mesh.far_mm, config.scar.segments, config.beat.block) == (30, [3, 4], "av")
    assert with_set("output.report=false").output.report is False


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("mesh.far_mm", "not KEY=VALUE"),
        ("mesh.far_mm=", "not KEY=VALUE"),
        ("mesh.far_mm=2,5", "'2,5'"),
        ("mesh.far_mm=true", "mesh.far_mm is True"),
        ("mesh.far_mm=20\nskin_mm=5", "mesh.far_mm is"),
        ("mesh.far=20", "Did you mean far_mm"),
        ("mesh.far_mm.x=20", "mesh.far_mm is"),
    ],
)
def test_a_bad_set_is_named(assignment, message):
    with pytest.raises(InputError, match=message):
        with_set(assignment)


def test_settings_may_be_numpy_values_and_tuples():
    config = load_config("quick", {"mesh.far_mm": np.int64(30), "scar.segments": (np.int8(3), 4)})
    assert (config.mesh.far_mm, config.scar.segments) == (30, [3, 4])


@seeded(20)
@given(st.floats(2, 100))
def test_set_gives_back_any_allowed_number(size):
    assert with_set(f"mesh.far_mm={size!r}").mesh.far_mm == size


@seeded(300)
@given(
    st.sampled_from(KEYS) | st.text(".amesh", max_size=8),
    st.text(max_size=8)
    | st.sampled_from(["[]", "[[1]]", "{}", "{a=1}", "''", "-1", "inf", "1979-05-27", "x" * 300]),
)
def test_any_set_gives_a_config_that_survives_saving_or_a_refusal(key, value):
    try:
        config = with_set(f"{key}={value}")
    except InputError:
        return
    assert Config.model_validate(tomllib.loads(config_text(config))) == config


@seeded(200)
@given(edits(len(STUDY)))
def test_a_damaged_config_is_read_as_toml_reads_it_or_refused(tmp_path, damage):
    raw = damaged(STUDY.encode(), damage)
    (tmp_path / "a.toml").write_bytes(raw)
    try:
        config = load_config(tmp_path / "a.toml")
    except InputError:
        return
    stated = tomllib.loads(raw.decode("latin-1").replace("\r", "\n")) if b"\0" not in raw else {}
    assert config.anatomy.heart.up_mm == stated.get("anatomy", {}).get("heart", {}).get("up_mm", 0)


def test_init_changes_nothing_and_each_of_its_lines_can_be_switched_on(cli, tmp_path):
    base = write(tmp_path / "base" / "a.toml", STUDY)
    cli("init", base, cwd=tmp_path)
    study = tmp_path / "study.toml"
    assert load_config(study) == load_config(base)

    lines = study.read_text("utf-8").splitlines()
    settings = [line[2:] for line in lines if line.startswith("# ") and " = " in line]
    assert len(settings) == len(KEYS)
    live = [s[2:] if s[2:] in settings and "= ..." not in s else s for s in lines]
    alone = write(tmp_path / "b.toml", "\n".join(s for s in live if not s.startswith("extends")))
    assert load_config(alone) == load_config(base)


def test_init_overwrites_neither_a_study_nor_its_base(cli, tmp_path):
    study = write(tmp_path / "study.toml", STUDY)
    assert "exists already" in cli("init", cwd=tmp_path, status=2).stderr
    assert "would replace" in cli("init", study, "-o", study, status=2).stderr
    assert study.read_text("utf-8") == STUDY
