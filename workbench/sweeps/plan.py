"""A sweep's checked cases, and the jobs that they share."""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leadshift.common.errors import InputError
from leadshift.geometry.images.segmentation import read_segmentation
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.images import is_image, read_image
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.meshing.labelled_mesh import read_labelled_mesh
from leadshift.geometry.organs.fit_to_chest import heart_axes
from leadshift.workbench.config.load import Settings, input_files, validate
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.body import mesh_sizes

from .costs import Cost, estimate
from .design import PATIENT, Design, Variant, read_design
from .digests import code_version, digest, input_digest
from .store import STAGES, SweepFolder, holds


@dataclass(frozen=True, eq=False)
class Job:
    """One stage for all cases that agree in what it depends on. `variant` is one of them."""

    name: str
    stage: str
    needs: "Job | None"
    variant: Variant
    cost: Cost


@dataclass(frozen=True, eq=False)
class Case:
    """`parameters` has every key that the sweep varies. `jobs` are in the order of STAGES."""

    name: str
    parameters: dict[str, Any]
    jobs: tuple[Job, ...]

    @property
    def last(self) -> Job:
        return self.jobs[-1]


@dataclass(frozen=True, eq=False)
class Plan:
    """`digests` are those of the input files, and `version` is that of the code."""

    design: Design
    cases: tuple[Case, ...]
    ranks: int
    digests: Mapping[Path, str]
    version: str

    def to_do(self, layout: SweepFolder | None) -> list[Job]:
        """The jobs still to run in this folder, each after the one that it needs."""
        jobs: dict[str, Job] = {}
        has = functools.cache(layout.has) if layout else lambda _: False
        for case in self.cases:
            if layout and holds(layout.case(case.name), case.last.name):
                continue
            missing, job = list[Job](), case.last
            while not has(job.name):
                missing.insert(0, job)
                if job.needs is None:
                    break
                job = job.needs
            jobs |= {job.name: job for job in missing}
        return list(jobs.values())


def plan_sweep(
    source: Path | str, settings: Mapping[str, Any] | None = None, max_ranks: int | None = None
) -> Plan:
    """Check every case's settings and read every input file. Nothing is written."""
    design, version = read_design(source, settings), code_version()
    ranks = min(design.table.resources.ranks, max_ranks or design.table.resources.ranks)
    varied = list({key: None for variant in design.variants for key in variant.parameters})
    digests: dict[Path, str] = {}
    readable: set[str] = set()
    jobs: dict[str, Job] = {}
    cases = []
    for variant in design.variants:
        with _naming(variant):
            config = validate(design.settings(variant))
            heart = config.anatomy.heart
            heart_axes(heart.down_deg, heart.forward_deg, heart.roll_deg)  # refuses some pairs
            for key, file in input_files(config):
                digests[file] = digests.get(file) or input_digest(file)
                _require_readable(config, key, file, readable)
            plain = config.model_dump(mode="json", exclude_none=True)
            keys = _keys(config, plain, digests.__getitem__, version)
        chain: list[Job] = []
        for stage, key, cost in zip(STAGES, keys, estimate(config, ranks), strict=True):
            job = Job(f"{stage}-{key}", stage, chain[-1] if chain else None, variant, cost)
            chain.append(jobs.setdefault(job.name, job))
        values = plain | {PATIENT: variant.parameters.get(PATIENT)}
        cases.append(Case(variant.name, {key: _at(values, key) for key in varied}, tuple(chain)))
    return Plan(design, tuple(cases), ranks, digests, version)


def job_config(plan: Plan, job: Job) -> Config:
    """The config of the job's case, less what is for later stages and must not fail this one."""
    settings = plan.design.settings(job.variant)
    if job.stage != STAGES[-1]:
        settings = settings | {"electrodes": {"limbs": "standard"}, "waves": {}}
    return validate(settings)


def _keys(
    config: Config, plain: Settings, content: Callable[[Path], str], version: str
) -> tuple[str, str, str]:
    """A digest for each stage. A setting counts for the beat unless it is known not to."""
    files = [(key, content(file)) for key, file in input_files(config)]
    anatomy = {k: v for k, v in plain["anatomy"].items() if f"anatomy.{k}" not in dict(files)}
    anatomy["files"] = [entry for entry in files if entry[0].startswith("anatomy.")]
    if config.anatomy.segmentation:  # which labels become tissues of their own
        anatomy["tissues"] = sorted(config.tissue.model_extra or ())
    sizes = None if config.anatomy.mesh else sorted(mesh_sizes(config).heart.items())
    mesh = digest(version, anatomy, plain["mesh"], sizes)
    rest = {k: v for k, v in plain.items() if k not in ("anatomy", "electrodes", "waves")}
    beat = digest(mesh, rest | {"output": plain["output"] | {"report": None}})
    # The paths count here, because config.toml records them.
    return mesh, beat, digest(beat, plain, files)


def _require_readable(config: Config, key: str, file: Path, readable: set[str]) -> None:
    given, sites = config.anatomy, config.electrodes
    read: Callable[..., object] = read_surface
    options: tuple[Any, ...] = given.unit, given.axes
    if key == "electrodes.file":
        read, options = read_electrodes, (sites.unit or given.unit, sites.axes or given.axes)
    elif key == "anatomy.mesh":
        read = read_labelled_mesh
        options += given.labels, given.label_array, given.fibre_array
    elif key == "anatomy.segmentation":
        read = read_segmentation
        options += (given.labels,)
    elif is_image(file):
        read = read_image
    if (call := repr((key, file, options))) not in readable:
        read(file, *options)
        readable.add(call)


def _at(values: Any, key: str) -> Any:
    for part in key.split("."):
        values = values.get(part) if isinstance(values, dict) else None
    return values


@contextmanager
def _naming(variant: Variant) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Case {variant.name}: {error} No case was started.") from None
