"""Every key of a config either changes what is computed, or is refused."""

import contextlib
import dataclasses
import functools
from pathlib import Path

import numpy as np
import pytest

from leadshift import workbench
from leadshift.common.errors import InputError
from leadshift.geometry.io.meshes import read_mesh, to_grid, write_vtk
from leadshift.geometry.regions import Region
from leadshift.solvers.bidomain import Numerics
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.workbench.config.idle import tissues_in, why_idle
from leadshift.workbench.config.load import FILE_KEYS, dotted, idle_notes, load_config
from leadshift.workbench.simulation import problem
from leadshift.workbench.simulation.body import mesh_sizes, read_body
from leadshift.workbench.simulation.timing import simulated_waves
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.storage.runs import open_map

KEYS = dotted(load_config("quick").model_dump())
OTHER_VALUES = {
    "anatomy.unit": "cm",
    "anatomy.axes": "RAS",
    "anatomy.place_heart": True,
    "anatomy.dextrocardia": True,
    "anatomy.posture": "upright",
    "anatomy.label_array": "other",
    "anatomy.fibre_array": "other",
    "anatomy.labels": {"1": "lung"},
    "anatomy.body.shape": "box",
    "anatomy.body.sex": "female",
    "anatomy.body.breast_mm": 20,
    "anatomy.heart.scale": 0.9,
    "beat.block": "right",
    "beat.fit_notes": ["A note."],
    "beat.pacing_site": "rv-apex",
    "beat.sites": [{"chamber": "atria", "point_mm": [-50, 0, -20]}],
    "tissue.ventricles.regional_recovery": [0.1],
    "tissue.ventricles.regional_plateau": [0, 0.1],
    "tissue.ventricles.regional_coupling": [0, 0, 0.1],
    **{key: Path("absent.cellml") for key in KEYS if key.endswith(".cell")},  # test_ionic.py
    **{key: {"g": 0.5} for key in KEYS if key.endswith((".set", ".scale")) and "tissue" in key},
    "scar.segments": [4],
    "ischaemia.segments": [5],
    "solver.step_ms": 0.5,
    "solver.linear_solver": "direct",
    "electrodes.unit": "cm",
    "electrodes.axes": "RAS",
    "electrodes.limbs": "mason-likar",
    "electrodes.breast": "under",
    "waves.instants": "lead-ii",
}
EVERYTHING_ON = {
    "beat.block": "left",
    "beat.pacing_site": "right-atrium",
    "scar.segments": [1],
    "ischaemia.segments": [8],
}


def keys_in(*tables):
    return [key for key in KEYS if key.split(".")[0] in tables]


def changed(key, base):
    value = dotted(base.model_dump()).get(key)
    return OTHER_VALUES[key] if key in OTHER_VALUES else 0.9 * value or 0.1


def numbers(thing):
    """All that a tree of dataclasses and containers holds, in a form that can be compared."""
    if dataclasses.is_dataclass(thing):
        return [numbers(getattr(thing, field.name)) for field in dataclasses.fields(thing)]
    if isinstance(thing, dict | list | tuple):
        return [numbers(part) for part in (thing.values() if isinstance(thing, dict) else thing)]
    return hash(thing.tobytes()) if isinstance(thing, np.ndarray) else repr(thing)


def in_vain(keys, settings, effect, values=None):
    """The keys that `load_config` accepts, although they leave `effect(config)` as it is."""
    base = load_config("quick", settings)
    before, found = numbers(effect(base)), []
    for key in keys:
        value = values[key] if key in (values or {}) else changed(key, base)
        with contextlib.suppress(InputError):
            if numbers(effect(load_config("quick", settings | {key: value}))) == before:
                found.append(key)
    return found


@pytest.fixture(scope="module")
def mesh(quick_run):
    return read_mesh(quick_run / "mesh.vtu")[0]


@pytest.fixture(scope="module")
def given_mesh(mesh, tmp_path_factory):
    """Atria and ventricles with no nodes or bundles, as a patient's heart is; and its settings."""
    regions = np.where(mesh.regions == Region.SAN, Region.ATRIA, mesh.regions)
    regions[mesh.cells_in([Region.AVN, Region.HIS, Region.BRANCHES])] = Region.BLOOD
    own = dataclasses.replace(mesh, regions=regions)
    file = tmp_path_factory.mktemp("mesh") / "own.vtu"
    write_vtk(file, to_grid(own, {}))
    return own, {"anatomy.mesh": file}


@pytest.fixture
def plan(monkeypatch):
    """`plan_heartbeat`, which finds only once what depends on the mesh alone."""
    monkeypatch.setattr(problem, "heart_layout", functools.cache(problem.heart_layout))

    def planned(config, mesh):
        heartbeat = problem.plan_heartbeat(config, mesh)
        return heartbeat.problem, heartbeat.schedule

    return planned


def test_these_tests_know_every_table():
    tried = keys_in("anatomy", "mesh", "tissue", "beat", "scar", "ischaemia", "solver")
    # test_heartbeats.py and test_zones.py read what the output's keys store.
    stored = ["output.frame_ms", "output.heart_frame_ms", "output.report", "output.zone_uv"]
    assert tried + keys_in("electrodes", "leads", "waves") + stored == list(KEYS)


def test_the_keys_of_the_heartbeat(mesh, plan):
    keys = keys_in("tissue", "beat", "scar", "ischaemia")
    label = "beat.fit_notes"  # test_fit.py reads them in a run
    assert in_vain(keys, {}, lambda config: plan(config, mesh)) == [label]


def test_keys_that_wait_for_another_act_once_it_is_set(mesh, plan):
    plain, full = load_config("quick"), load_config("quick", EVERYTHING_ON)
    waiting = [key for key in KEYS if why_idle(plain, key) and not why_idle(full, key)]
    assert {"scar.depth", "beat.pacing_rate_per_min", "ischaemia.rest_rise_mv"} < {*waiting}
    silenced = [key for key in KEYS if key.startswith("tissue.san.")]
    assert in_vain(waiting + silenced, EVERYTHING_ON, lambda config: plan(config, mesh)) == []


def test_the_keys_of_a_given_meshs_heartbeat(given_mesh, plan):
    """What its tissues leave idle can only be told once the mesh is read."""
    own, settings = given_mesh
    keys = [key for key in keys_in("tissue", "beat") if key.endswith((".e", "_i", "_ms", "_min"))]
    base, tissues = load_config("quick", settings), tissues_in(own)
    idle = in_vain(keys, settings, lambda config: plan(config, own))
    assert [key for key in idle if not why_idle(base, key, tissues)] == []
    assert "beat.av_delay_ms" not in idle


def test_the_keys_of_the_body(tmp_path):
    unreadable = tmp_path / "unreadable.csv"
    unreadable.write_text("A file that is read will be refused.")
    keys, files = (
        keys_in("anatomy", "electrodes", "leads", "mesh"),
        dict.fromkeys(FILE_KEYS, unreadable),
    )

    def body(config):
        return read_body(config), mesh_sizes(config), problem.motion_of(config)

    assert in_vain(keys, {}, body, files) == []


def test_the_keys_of_a_given_meshs_body(given_mesh):
    keys = [key for key in KEYS if key.startswith(("anatomy.body.", "anatomy.heart."))]
    assert in_vain(keys, given_mesh[1], read_body) == []


def test_the_keys_of_the_solver(mesh):
    early = {"beat.pacing_site": "rv-apex", "beat.first_ms": 1}
    paced = problem.plan_heartbeat(load_config("quick", early), mesh).problem

    def skin(config):
        frames = []
        probe = Probe(np.array([3.0]), mesh.skin_nodes, lambda *frame: frames.append(frame))
        solve_beat(paced, Numerics(**config.solver.model_dump()), 3.0, [probe], (0, 3))
        return frames

    others = {"solver.tolerance_mv": 0.1, "solver.linear_tolerance": 0.1}
    assert in_vain(keys_in("solver"), {}, skin, others) == []


def test_the_keys_of_the_waves(quick_run):
    run, beat = open_map(quick_run), read_summary(quick_run)["beat"]
    times = {f"waves.{name}_ms": ms + 2 for name, ms in dataclasses.asdict(run.waves).items()}
    keys = keys_in("waves")
    assert in_vain(keys, {}, lambda config: simulated_waves(config, run.ecg, beat), times) == []


def test_an_idle_setting_is_refused_with_its_cause_and_one_in_a_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"scar.depth would have no effect, because no scar.seg"):
        load_config("quick", {"scar.depth": 0.5})
    (tmp_path / "old.toml").write_text('extends = "quick"\nscar.depth = 0.5')
    [note] = idle_notes(load_config(tmp_path / "old.toml"))
    assert note.startswith("scar.depth has no effect")
    for name in "adult", "quick", "paper", "woman":
        assert idle_notes(load_config(name)) == []


def test_a_setting_of_a_tissue_that_the_mesh_lacks_is_refused(given_mesh, tmp_path):
    with pytest.raises(InputError, match="the body has no his"):
        workbench.run("quick", tmp_path / "run", settings=given_mesh[1] | {"tissue.his.e": 0.004})


def test_a_command_that_solves_no_beat_names_a_setting_of_the_beat(tmp_path):
    [note] = workbench.mesh("quick", tmp_path / "mesh.vtu", {"beat.block": "left"})["notes"]
    assert note == "`mesh` simulates no beat, so beat.block has no effect."


def test_a_lesion_or_a_kind_of_site_that_another_setting_hides_is_refused(
    mesh, quick_run, tmp_path
):
    hidden = {"scar.segments": [7, 8], "ischaemia.segments": [7]}
    with pytest.raises(InputError, match="no living muscle"):
        problem.plan_heartbeat(load_config("quick", hidden), mesh)
    given = {"electrodes.file": quick_run / "electrodes.csv", "electrodes.limbs": "mason-likar"}
    with pytest.raises(InputError, match=r"electrodes\.file gives their places"):
        workbench.run("quick", tmp_path / "run", given)
