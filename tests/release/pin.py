"""Records a release's interface, and stores what it writes, in a folder named for its version.

    CHECKOUT/.venv/bin/python tests/release/pin.py CHECKOUT

CHECKOUT is an untouched clone of the release. Then write the folder's program.py, which uses all
that the release's docs/python.md names, and add the version to RELEASES in test_release.py. Never
pin a version again to make a test pass.
"""

import json
import re
import shutil
import socket
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from contextlib import chdir
from importlib.metadata import version
from pathlib import Path

import numpy as np
import tomli_w
from PIL import Image

from leadshift import workbench as ls

HERE = Path(__file__).resolve().parent
# The coarsest settings that still give a whole beat.
COARSE = {
    "extends": "quick",
    "mesh": {"heart_mm": 8, "skin_mm": 30, "far_mm": 70},
    "solver": {"tolerance_mv": 10, "linear_tolerance": 1e-2},
    "output": {"frame_ms": 5, "report": False},
}
CASES = [
    {"name": "standard"},
    {"name": "mason-likar", "electrodes.limbs": "mason-likar"},
    {"name": "outside", "anatomy.heart.left_mm": 400},  # fails
]
# With a run's config.toml, these give every key a value.
CONFIGS = {
    "coarse": COARSE,
    "one-case": COARSE | {"sweep": {"cases": CASES[:1], "report": False}},
    "three-cases": COARSE | {"sweep": {"cases": CASES, "report": False}},
    "sweep": tomllib.loads("""
        extends = "quick"
        [sweep]
        patients = "cohort"
        report = false
        cases = [{ name = "healthy" }, { name = "anterior scar", "scar.segments" = [7, 13] }]
        grid = { "electrodes.limbs" = ["standard", "mason-likar"] }
        samples.method = "sobol"
        samples.count = 2
        samples.seed = 1
        [sweep.samples.ranges]
        "tissue.blood.conductivity" = [0.5, 0.9]
        "tissue.lung.conductivity" = { low = 0.02, high = 0.2, log = true }
        "tissue.torso.conductivity" = { mean = 0.2, sd = 0.03, low = 0.1 }
        "beat.block" = { choices = ["none", "left", "right", "av"] }
        [sweep.resources]
        ranks = 1
        memory_mb = 2000
        minutes = 30
        jobs = 10
        queue = "compute"
        account = "cardio"
    """),
    "surfaces": tomllib.loads("""
        anatomy.torso = "../inputs/skin.ply"
        anatomy.lungs = ["../inputs/skin.ply"]
        anatomy.ventricles = "../inputs/skin.ply"
        anatomy.blood = ["../inputs/skin.ply"]
        electrodes = { file = "../inputs/moved.csv", unit = "cm", axes = "RAS" }
    """),
    "labelled-mesh": tomllib.loads("""
        anatomy.mesh = "../run/mesh.vtu"
        anatomy.label_array = "region"
        anatomy.fibre_array = "fibres"
        anatomy.labels = { 1 = "torso", 2 = "fat", 17 = "ventricles" }
        tissue.fat.conductivity = 0.04
    """),
    "paced": tomllib.loads("""
        anatomy = { body.shape = "box", heart.scale = 0.9 }
        beat.pacing_site = "rv-apex"
        solver = { step_ms = 0.5, linear_solver = "direct" }
        [waves]
        p_onset_ms = 20
        p_ms = 60
        p_end_ms = 110
        qrs_onset_ms = 170
        r_ms = 220
        j_ms = 280
        st_ms = 340
        t_ms = 510
        t_end_ms = 580
    """),
}


def leadshift(line, status=0):
    command = [Path(sys.executable).with_name("leadshift"), *line.split()]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == status, done.stderr


def store(checkout):
    """Fills the working folder with what a user of the release would have kept."""
    Path("configs/cohort").mkdir(parents=True)
    Path("configs/cohort/tall.toml").write_text("anatomy.body.height_mm = 700\n")
    for name, settings in CONFIGS.items():
        Path(f"configs/{name}.toml").write_text(tomli_w.dumps(settings))
    leadshift("init quick -o configs/init.toml")
    leadshift("init population -o configs/init-population.toml")
    for shipped in checkout.glob("configs/*.toml"):
        Path(f"configs/shipped-{shipped.name}").write_text(f'extends = "{shipped.stem}"\n')
    leadshift("run configs/coarse.toml -o run --set output.heart_frame_ms=120")
    leadshift("sweep configs/three-cases.toml -o sweep -j 1", status=1)
    write_inputs(ls.Run("run"))
    leadshift("scan inputs/skin.ply -o scan")
    Image.open("scan/fit.png").resize((64, 32)).save("scan/fit.png")  # large, and never read
    shutil.rmtree("sweep/.sweep/engine/.snakemake")
    Path("sweep/logs/snakemake.log").write_text("")  # these two describe the machine
    for log in Path("sweep/logs").iterdir():
        log.write_text(re.sub(rf"\b{re.escape(socket.gethostname())}\b", "host", log.read_text()))
    (profiles,) = checkout.glob("workbench/**/profiles")
    shutil.copytree(profiles, "profiles")


def write_inputs(run):
    def write_ecg(name, ecg, order=slice(None)):
        rows = np.column_stack([ecg.times_ms, ecg.values_mv[:, order]])
        header = ",".join(["time_ms", *ecg.leads])
        np.savetxt(f"inputs/{name}.csv", rows, "%.3f", ",", header=header, comments="")

    Path("inputs/labelled").mkdir(parents=True)
    ls.sensitivity_maps(run).save("inputs/skin.ply")
    moved = ls.displace(run, "V1-V2=up:42 V4=down-left:20")
    sites = zip(moved.electrodes.names, moved.electrodes.points, strict=True)
    rows = [f"{name},{x:.2f},{y:.2f},{z:.2f}\n" for name, (x, y, z) in sites]
    Path("inputs/moved.csv").write_text("name,x,y,z\n" + "".join(rows))
    write_ecg("swapped", run.body_map.ecg, [0, 1, 2, 3, 4, 5, 10, 7, 8, 9, 6, 11])
    write_ecg("high", ls.displace(run, "V1-V6=up:42").ecg)
    Path("inputs/recordings.csv").write_text("ecg,moves\n../run/ecg.csv,\nhigh.csv,V1-V6=up:42\n")
    for i in range(10):
        write_ecg(f"labelled/{i}", ls.displace(run, f"V1-V6=up:{4 * i + 4}").ecg)
    rows = [f"{i}.csv,{'RBBB' if i % 2 else 'Normal'}\n" for i in range(10)]
    Path("inputs/labelled/index.csv").write_text("path,label\n" + "".join(rows))


def config_keys(checkout):
    """The dotted keys of the config reference, having checked that a stored config sets each."""
    keys, table, tissues = [], None, [None]
    for line in next((checkout / "docs").rglob("config.md")).read_text().splitlines():
        if heading := re.fullmatch(r"## `\[(.+)\]`", line):
            table, tissues = heading[1], [None]
        elif line.startswith("### "):
            tissues = re.findall(r"`(\w+)`", line)[-1:]  # the last has all the keys
        elif table and (row := re.match(r"\| `(\w+)` \|", line)):
            keys += [".".join(filter(None, [table, tissue, row[1]])) for tissue in tissues]
    files = [Path("run/config.toml"), *Path("configs").glob("*.toml")]
    configs = [tomllib.loads(file.read_text()) for file in files]

    def has(table, key):
        first, _, rest = key.partition(".")
        return first in table and (not rest or has(table[first], rest))

    unset = [key for key in keys if not any(has(config, key) for config in configs)]
    assert not unset, f"Give these a value in CONFIGS: {unset}"
    return sorted(set(keys))


def pack(target, checkout):
    files = sorted(filter(Path.is_file, Path().rglob("*")), key=lambda file: (file.name, file))
    places = [Path.cwd(), checkout, Path(sys.prefix), Path(sys.base_prefix), Path.home() / ".cache"]
    for file in files:
        found = [place for place in places if bytes(place) in file.read_bytes()]
        assert not found, f"{file} names {found}"

    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(target, "w:xz", preset=9) as archive:
        for file in files:
            archive.add(file, filter=anonymous)


def shape(value):
    """JSON's keys and types. Keys of one shape are joined by |, and a list's items are merged."""
    if isinstance(value, list):
        shapes = [shape(item) for item in value if item is not None]
        return sorted(shapes, key=lambda item: len(str(item)))[-1:]  # the fullest
    if not isinstance(value, dict):
        return {bool: "bool", str: "text", type(None): None}.get(type(value), "number")
    groups = {}
    for key, item in value.items():
        if key == "versions":  # the others depend on how it was installed
            item = {name: item[name] for name in ("python", "leadshift", "numpy")}
        kept = shape(item)
        groups.setdefault(json.dumps(kept), []).append(key)
    return {"|".join(keys): json.loads(kept) for kept, keys in groups.items()}


def numbers(calls):
    """What follows from the stored files alone, and so must not change."""
    skin = ls.sensitivity_maps("run")
    displace = calls["displace"]["json"]
    return {
        "rd": displace["rd"],
        "rmse_uv": {lead: change["rmse_uv"] for lead, change in displace["leads"].items()},
        "maps": [name for name in skin.point_data if name.startswith("sensitivity_")],
        "cases": [
            {"name": case["name"], "parameters": case["parameters"]}
            for case in calls["sweep --dry-run"]["json"]["cases"]
        ],
    }


def lines(value, depth):
    """JSON with a line for each entry, down to `depth`."""
    if not depth or not isinstance(value, dict):
        return json.dumps(value, ensure_ascii=False)
    entries = (f"{json.dumps(key)}: {lines(item, depth - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + "\n}"


def pin(checkout):
    target = HERE / version("leadshift")
    target.mkdir(exist_ok=True)
    # Users copy these, so tests/workbench/sweeps/test_clusters.py runs sweeps through them.
    shutil.copytree(checkout / "workbench/sweeps/profiles", target / "profiles")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        store(checkout)
        keys = config_keys(checkout)
        pack(target / "stored.tar.xz", checkout)
        subprocess.run([sys.executable, HERE / "observe.py", ".", "seen.json"], check=True)
        seen = json.loads(Path("seen.json").read_text())
        for name, result in (seen["calls"] | seen["configs"]).items():
            assert result["status"] == 0, (name, result)
        uncalled = set(seen["commands"]) - {"", *seen["calls"]}
        assert not uncalled, f"Add these to CALLS in observe.py: {uncalled}"
        record = {
            "commands": seen["commands"],
            "signatures": seen["signatures"],
            "config_keys": keys,
            "configs": list(seen["configs"]),
            "json": {name: shape(result["json"]) for name, result in seen["calls"].items()},
            "numbers": numbers(seen["calls"]),
        }
    (target / "interface.json").write_text(lines(record, 2) + "\n")


if __name__ == "__main__":
    pin(Path(sys.argv[1]).resolve())
