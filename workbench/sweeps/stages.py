"""The stages of a sweep's case: their dependencies, their estimated cost, and their work.

benchmarks/sweeps.py prints the estimates beside measurements. They are for an adult's size.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict

from leadshift.common.cache import digest, file_digest
from leadshift.common.errors import InputError
from leadshift.common.json_text import json_text
from leadshift.geometry.io.companions import companions
from leadshift.geometry.io.dicom_files import dicom_files
from leadshift.geometry.io.images import image_files, is_image, is_series
from leadshift.geometry.io.meshes import read_mesh, to_grid, write_vtk
from leadshift.jobs.graph import Cost, Stage
from leadshift.jobs.store import link, read_receipt
from leadshift.workbench.config.idle import OF_THE_STATE
from leadshift.workbench.config.load import Settings, validate
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.body import mesh_body, mesh_sizes, read_body
from leadshift.workbench.simulation.sizes import (
    cells_1e5,
    driven_seconds,
    heart_cells,
    heart_mb,
    skin_mb,
    skin_nodes,
)

from .outcomes import OUTCOMES, case_outcomes

_BEAT = "beat.json"
_MEASURES = OUTCOMES, "summary.json", "config.toml", "displacement.csv", "zones.csv"
_KEPT = {"measures": _MEASURES, "maps": (*_MEASURES, "skin.vtp", "ecg.csv", "electrodes.csv")}
_START_S = 4  # of a job's time, which goes into starting Python and its libraries
_PARALLEL_SHARE = 0.8  # of a beat's time


@dataclass(frozen=True, eq=False)
class CaseInputs:
    """A case's config, the same as plain data, and the digest of each file with its key."""

    config: Config
    plain: Settings
    files: list[tuple[str, str]]
    keep: str


class Payload(TypedDict):
    """What a job gets: its config as plain data, and the digest that each file had when planned.

    `keep` is the value of sweep.keep.
    """

    config: Settings
    digests: Mapping[str, str]
    keep: str


def files_of(path: Path) -> list[Path]:
    """All that is read for a file or folder that a config names. One path stands for a series."""
    return list(image_files(path)) if is_image(path) else [path, *companions(path)]


def input_digest(path: Path) -> str:
    """Of a file that a config names. An image's name can say what it shows, so that counts."""
    if is_image(path):
        return digest([_image_digest(file) for file in files_of(path)])
    return " ".join(map(file_digest, files_of(path)))


def _image_digest(path: Path) -> tuple[str, str]:
    if not is_series(path):
        return path.name, file_digest(path)
    chosen = "" if path.is_dir() else file_digest(path)
    return chosen, digest(sorted(map(file_digest, dicom_files(path))))


def _mesh_inputs(case: CaseInputs) -> Any:
    config, files = case.config, dict(case.files)
    apart = *files, *OF_THE_STATE
    anatomy = {k: v for k, v in case.plain["anatomy"].items() if f"anatomy.{k}" not in apart}
    anatomy["files"] = [entry for entry in case.files if entry[0].startswith("anatomy.")]
    if config.anatomy.segmentation:  # which labels become tissues of their own
        anatomy["tissues"] = sorted(config.tissue.model_extra or ())
    sizes = None if config.anatomy.mesh else sorted(mesh_sizes(config).heart.items())
    return anatomy, case.plain["mesh"], sizes


def _mesh_cost(case: CaseInputs, _: int) -> Cost:
    cells = cells_1e5(case.config)
    return Cost(7 + 1.6 * cells, 450 + 50 * cells, 2 * cells)


def _mesh(payload: Payload, _: None, folder: Path) -> None:
    config = validate(payload["config"])
    write_vtk(folder / "mesh.vtu", to_grid(mesh_body(config, read_body(config))))
    _require_unchanged(payload)


def _beat_inputs(case: CaseInputs) -> Any:
    """A setting counts for the beat unless it is known not to."""
    rest = {
        k: v for k, v in case.plain.items() if k not in ("anatomy", "electrodes", "leads", "waves")
    }
    rest["cells"] = [entry for entry in case.files if entry[0].startswith("tissue.")]
    rest["state"] = case.config.anatomy.posture, case.config.anatomy.breath
    return rest | {"output": case.plain["output"] | {"report": None, "zone_uv": None}}


def _beat_cost(case: CaseInputs, ranks: int) -> Cost:
    config, duration = case.config, case.config.beat.duration_ms
    cells = cells_1e5(config)
    solve_s = 3.6 * cells**1.2 * duration / 680
    if config.tissue.ionic:  # as for ToR-ORd, the larger of the usual models, with its pacing
        solve_s += driven_seconds(config) + 4e-4 * heart_cells(config) * duration / 1000 + 30
    solve_s *= 1 - _PARALLEL_SHARE + _PARALLEL_SHARE / ranks
    return Cost(
        7 + solve_s, 550 * ranks + 60 * cells, 2 * cells + skin_mb(config) + heart_mb(config)
    )


def _beat(payload: Payload, meshed: Path, folder: Path) -> None:
    from leadshift.workbench.simulation import pipeline, ranks  # these start MPI

    def work() -> None:
        mesh = read_mesh(meshed / "mesh.vtu")[0]
        beat = pipeline.simulate(validate(payload["config"]), mesh, folder)
        (folder / _BEAT).write_text(json_text(beat))
        _require_unchanged(payload)

    ranks.run_on_root(work)


def _analysis_inputs(case: CaseInputs) -> Any:
    """The paths count here, because config.toml records them."""
    return case.plain, case.files


def _analysis_cost(case: CaseInputs, _: int) -> Cost:
    config, draws = case.config, case.config.output.report
    return Cost(
        6 + 0.05 * skin_mb(config) + draws * (5 + cells_1e5(config)),
        (850 if draws else 500) + 8 * skin_mb(config),
        0.2 + 2.5e-4 * skin_nodes(config) + 5 * draws,
    )


def _analysis(payload: Payload, simulated: Path, folder: Path) -> None:
    from leadshift.workbench.simulation.pipeline import analyse

    config, receipt = validate(payload["config"]), read_receipt(simulated)
    if receipt is None:
        raise InputError(f"{simulated} was removed while the sweep ran. Repeat the sweep.")
    for name in receipt.files.keys() - {_BEAT}:
        link(simulated / name, folder / name)
    beat = json.loads((simulated / _BEAT).read_bytes())
    beat["timings_s"] = {"mesh": receipt.seconds["mesh"]} | beat["timings_s"]
    summary = analyse(config, read_body(config), beat, folder)
    (folder / OUTCOMES).write_text(json_text(case_outcomes(summary, folder)))
    _require_unchanged(payload)


def _whole_inputs(case: CaseInputs) -> Any:
    return case.plain, case.files, case.keep


def _whole_cost(case: CaseInputs, ranks: int) -> Cost:
    mesh, beat, analysis = costs = [stage.cost(case, ranks) for stage in STAGES]
    disk_mb = {"all": beat.disk_mb + analysis.disk_mb, "maps": analysis.disk_mb, "measures": 0.07}
    return Cost(
        sum(cost.seconds for cost in costs) - 2 * _START_S,
        max(mesh.memory_mb, beat.memory_mb, analysis.memory_mb) + 150,
        disk_mb[case.keep],
    )


def _whole(payload: Payload, _: None, folder: Path) -> None:
    from leadshift.workbench.simulation import pipeline, ranks  # these start MPI

    def work() -> None:
        config, clock = validate(payload["config"]), pipeline.Clock()
        with clock("mesh"):
            mesh = mesh_body(config, body := read_body(config))
        with clock("beat"):
            beat = pipeline.simulate(config, mesh, folder)
        beat["timings_s"] = {"mesh": clock.seconds["mesh"]} | beat["timings_s"]
        with clock("analysis"):
            outcomes = case_outcomes(pipeline.analyse(config, body, beat, folder), folder)
        outcomes |= {f"{stage}_s": seconds for stage, seconds in clock.seconds.items()}
        (folder / OUTCOMES).write_text(json_text(outcomes))
        drop_unkept(folder, payload["keep"])
        _require_unchanged(payload)

    ranks.run_on_root(work)


def drop_unkept(folder: Path, keep: str) -> None:
    for file in list(folder.rglob("*")) if keep in _KEPT else ():
        if file.is_file() and file.name not in _KEPT[keep]:
            file.unlink()


STAGES = (
    Stage("mesh", "meshes", _mesh_inputs, _mesh_cost, _mesh),
    Stage("beat", "beats", _beat_inputs, _beat_cost, _beat, is_parallel=True),
    Stage("analysis", "analyses", _analysis_inputs, _analysis_cost, _analysis),
)
# In their place, where each case is one job.
UNSPLIT = (Stage("run", "runs", _whole_inputs, _whole_cost, _whole, is_parallel=True),)


def _require_unchanged(payload: Payload) -> None:
    for file, planned in payload["digests"].items():
        if input_digest(Path(file)) != planned:
            raise InputError(f"{file} changed while the sweep ran. Repeat the sweep.")
