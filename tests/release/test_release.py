"""Holds leadshift to each release that pin.py recorded here.

Programs written against a release keep working, and what was stored with it opens whole. Numbers
that a better method may change, such as a new beat's or a verdict, are pinned only by their keys.
"""

import csv
import json
import os
import subprocess
import sys
import tarfile
import tomllib
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pytest
import pyvista as pv
import yaml

from leadshift import workbench as ls

HERE = Path(__file__).parent
RELEASES = ["0.1.0"]
RECORDS = {name: json.loads((HERE / name / "interface.json").read_text()) for name in RELEASES}
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"
# Another verdict of these may leave null where the release had a value.
VERDICTS = "check-ecg", "check-placement", "classify", "convergence", "doctor", "infarct"
VERDICTS += ("thresholds",)

every_release = pytest.mark.parametrize("release", RELEASES)


def each(part):
    pairs = [(release, name) for release, record in RECORDS.items() for name in record[part]]
    return pytest.mark.parametrize(("release", "name"), pairs)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """Gives the folder of what a release stored."""

    @cache
    def unpack(release):
        folder = tmp_path_factory.mktemp("stored")
        with tarfile.open(HERE / release / "stored.tar.xz") as archive:
            archive.extractall(folder, filter="data")
        return folder

    return unpack


@pytest.fixture(scope="module")
def today(stored):
    """Gives what observe.py sees when this version works on a release's files."""

    @cache
    def run(release):
        arguments = HERE / "observe.py", stored(release), stored(release) / "seen.json"
        command = [sys.executable, *arguments, HERE / release / "program.py"]
        return subprocess.run(command, capture_output=True, text=True)

    def observe(release):
        assert run(release).returncode == 0, run(release).stderr
        return json.loads((stored(release) / "seen.json").read_text())

    return observe


def printed(result):
    assert result["status"] == 0, result["stderr"]
    return result["json"]


def rows(file):
    return list(csv.DictReader(file.read_text().splitlines()))


def flat(table, prefix=""):
    found = {}
    for key, value in table.items():
        is_table = isinstance(value, dict)
        found |= flat(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return found


def lacks(shape, value, nullable, path=""):
    """The paths in a recorded shape that `value` lacks, or holds with another type."""
    if shape is None or (value is None and nullable):
        return []
    if isinstance(shape, str):
        kinds = {"bool": (bool,), "text": (str,), "number": (int, float)}[shape]
        return [] if type(value) in kinds else [path]
    if type(value) is not type(shape):
        return [path]
    if isinstance(shape, list):  # the shape is that of its fullest item
        items = [lacks(kind, item, nullable, f"{path}[]") for kind in shape for item in value]
        emptied = not nullable and any(isinstance(kind, dict | list) for kind in shape)
        return min(items, key=len, default=[f"{path}[]"] if emptied else [])
    return [
        missing
        for keys, inner in shape.items()
        for key in keys.split("|")
        for missing in (
            lacks(inner, value[key], nullable, f"{path}.{key}")
            if key in value
            else [f"{path}.{key}"]
        )
    ]


def assert_accepts(now, then, label):
    """A parameter takes what it took, and means the same when left out."""
    assert now.get("switch") == then.get("switch"), label
    assert now.get("many") or not then.get("many"), label
    assert then.get("required") or not now.get("required"), label
    assert "choices" not in now or set(then.get("choices", ())) <= set(now["choices"]), label
    if "default" in then:
        assert now.get("default") == then["default"], label


def assert_run_is_whole(folder):
    """Against the files themselves, read without leadshift."""
    run = ls.Run(folder)
    assert flat(json.loads((folder / "summary.json").read_text())).items() <= (
        flat(run.summary).items()
    )
    grid, beat = pv.read(folder / "mesh.vtu"), run.body_map
    np.testing.assert_array_equal(run.mesh.points, grid.points)
    assert run.mesh.n_cells == grid.n_cells
    for name in grid.cell_data:
        np.testing.assert_array_equal(run.mesh[name], grid[name], name)
    with h5py.File(folder / "potentials.h5") as file:
        np.testing.assert_allclose(beat.potentials.times_ms, file["time_ms"])
        np.testing.assert_allclose(beat.potentials.values_mv, file["potential_mv"])
    for row in rows(folder / "electrodes.csv"):
        np.testing.assert_allclose(beat.electrodes[row["name"]], [float(row[x]) for x in "xyz"])
    for wave in "p", "qrs_onset", "r", "j", "t", "t_end":
        assert getattr(beat.waves, wave) == run.summary["waves"][wave]
    table = np.genfromtxt(folder / "ecg.csv", delimiter=",", names=True)
    for ecg in beat.ecg, ls.read_ecg(folder / "ecg.csv"):
        for lead in table.dtype.names[1:]:
            np.testing.assert_allclose(ecg[lead], table[lead], atol=1e-3, err_msg=lead)


@each("commands")
def test_a_command_keeps_its_arguments_flags_and_defaults(today, release, name):
    then, now = RECORDS[release]["commands"][name], today(release)["commands"][name]
    count = len(then["arguments"])
    for place, (old, new) in enumerate(
        zip(then["arguments"], now["arguments"][:count], strict=True)
    ):
        assert_accepts(new, old, f"argument {place + 1}")
    for flag, old in then["options"].items():
        assert_accepts(now["options"][flag], old, flag)
    added = [new for flag, new in now["options"].items() if flag not in then["options"]]
    assert not any(new.get("required") for new in added + now["arguments"][count:])


@each("json")
def test_a_command_keeps_its_json_keys(today, release, name):
    value = printed(today(release)["calls"][name])
    assert lacks(RECORDS[release]["json"][name], value, name in VERDICTS) == []


@each("signatures")
def test_a_call_keeps_its_parameters(today, release, name):
    then, now = RECORDS[release]["signatures"][name], today(release)["signatures"][name]
    ordered = [p[:2] for p in then if p[1] in POSITIONAL]
    assert [p[:2] for p in now[: len(ordered)]] == ordered
    defaults = {parameter: default for parameter, _, default in now}
    for parameter, _, default in then:
        assert parameter in defaults
        assert default in (None, defaults.pop(parameter)), parameter
    variadic = {parameter for parameter, kind, _ in now if kind.startswith("VAR_")}
    assert {new for new, default in defaults.items() if default is None} <= variadic


@every_release
def test_a_program_written_against_the_release_runs(today, release):
    assert not (failures := today(release)["failures"]), failures[0]


@each("configs")
def test_a_stored_config_is_accepted(today, release, name):
    """With the run's config.toml, these set every key in the record's `config_keys`."""
    printed(today(release)["configs"][name])


@every_release
def test_a_runs_config_repeats_it_with_the_same_values_and_files(today, stored, release):
    printed(today(release)["calls"]["run"])
    old, new = stored(release) / "run", stored(release) / "new/run"
    then, now = (flat(tomllib.loads((run / "config.toml").read_text())) for run in (old, new))
    assert {key: now.get(key) for key in then} == then
    assert {file.name for file in old.iterdir()} <= {file.name for file in new.iterdir()}
    for table in old.glob("*.csv"):
        assert set(rows(table)[0]) <= set(rows(new / table.name)[0])


@every_release
def test_a_sweeps_config_gives_the_same_cases(today, release):
    cases = printed(today(release)["calls"]["sweep --dry-run"])["cases"]
    found = [{key: case[key] for key in ("name", "parameters")} for case in cases]
    assert found == RECORDS[release]["numbers"]["cases"]


@every_release
def test_a_stored_run_opens_whole(stored, release):
    assert_run_is_whole(stored(release) / "run")


@every_release
def test_a_stored_run_gives_the_same_maps(stored, release):
    folder = stored(release) / "run"
    then, now = pv.read(folder / "skin.vtp"), ls.sensitivity_maps(folder)
    for name in RECORDS[release]["numbers"]["maps"]:
        np.testing.assert_allclose(now[name], then[name], atol=1e-4 * then[name].max())


@every_release
def test_a_stored_run_gives_the_same_effects_of_a_move(today, release):
    then, now = RECORDS[release]["numbers"], printed(today(release)["calls"]["displace"])
    rmse_uv = {lead: now["leads"][lead]["rmse_uv"] for lead in then["rmse_uv"]}
    assert rmse_uv == pytest.approx(then["rmse_uv"], rel=1e-4, abs=1e-3)
    assert now["rd"] == pytest.approx(then["rd"], rel=1e-4)


@every_release
def test_a_stored_run_gets_its_report(today, stored, release):
    printed(today(release)["calls"]["report"])
    page = (stored(release) / "new/report.html").read_text()
    assert "<script" in page
    assert "<img" in page


@every_release
def test_a_stored_sweep_opens_whole(stored, release):
    folder = stored(release) / "sweep"
    sweep, cases = ls.open_sweep(folder), json.loads((folder / "summary.json").read_text())["cases"]
    for status, found in ("finished", sweep), ("failed", sweep.failed):
        expected = [(c["name"], c["parameters"]) for c in cases if c["status"] == status]
        assert [(case.name, dict(case.parameters)) for case in found] == expected
    for case in sweep:
        assert_run_is_whole(case.folder)
        np.testing.assert_array_equal(case.body_map().ecg["II"], ls.open_map(case.folder).ecg["II"])


@every_release
def test_a_stored_scan_is_meshed_with_its_own_torso(today, stored, release):
    printed(today(release)["calls"]["mesh"])
    torso, mesh = (pv.read(stored(release) / f) for f in ("scan/torso.ply", "new/patient.vtu"))
    np.testing.assert_allclose(mesh.bounds, torso.bounds, atol=10)
    assert mesh.volume == pytest.approx(torso.volume, rel=0.04)


@every_release
def test_a_new_scan_replaces_a_stored_one(today, stored, release):
    printed(today(release)["calls"]["scan"])
    assert not list(stored(release).glob("new/scan/*-kept*"))


@every_release
def test_a_stored_scans_electrodes_are_read(stored, release, tmp_path):
    scan = stored(release) / "scan"
    # The scan saw no electrode, so its rows are only standard sites, which get no verdict.
    with pytest.raises(ls.InputError, match=r"V1, V2, V3, V4, V5, V6, .* were not measured"):
        ls.check_placement(scan / "torso.ply", scan / "electrodes.csv")
    picked = tmp_path / "picked.csv"
    picked.write_text((scan / "electrodes.csv").read_text().replace("standard", "picked"))
    findings = ls.check_placement(scan / "torso.ply", picked).findings
    assert {f"V{i}" for i in range(1, 7)} <= set(findings)


@every_release
@pytest.mark.parametrize("scheduler", ["pbs", "slurm"])
def test_a_copied_profile_plans_the_stored_sweep(cli, stored, release, scheduler):
    arguments = "configs/three-cases.toml", "-o", "sweep", "--profile", f"profiles/{scheduler}"
    done = cli("sweep", *arguments, "--dry-run", "--json", cwd=stored(release))
    names = [case["name"] for case in json.loads(done.stdout)["cases"]]
    assert names == [row["case"] for row in rows(stored(release) / "sweep/results.csv")]


@every_release
@pytest.mark.parametrize(
    ("state", "exit_status", "expected"),
    [("R", 0, "running"), ("F", 0, "success"), ("F", 1, "failed")],
)
def test_a_copied_pbs_profile_gets_a_jobs_status(
    stored, tmp_path, release, state, exit_status, expected
):
    qstat = tmp_path / "qstat"
    qstat.write_text(f"#!/bin/sh\necho 'job_state = {state}'\necho 'Exit_status = {exit_status}'\n")
    qstat.chmod(0o755)
    profile = yaml.safe_load((stored(release) / "profiles/pbs/config.yaml").read_text())
    command = f"{profile['cluster-generic-status-cmd']} 1.server"
    environment = os.environ | {"PATH": str(tmp_path), "LEADSHIFT_PYTHON": sys.executable}
    done = subprocess.run(
        command, shell=True, env=environment, cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == f"{expected}\n", done.stderr
