"""A sweep's checked cases, and the jobs that they share."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leadshift.acquisition.leads.tables import open_system
from leadshift.common.cache import code_version
from leadshift.common.errors import InputError
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.images import image_files, is_image, read_image
from leadshift.geometry.io.label_tables import read_label_table
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.meshing.labelled_mesh import read_labelled_mesh
from leadshift.geometry.organs.fit_to_chest import heart_axes
from leadshift.jobs.engine import Work
from leadshift.jobs.graph import Case, Job, JobGraph
from leadshift.workbench.config.idle import why_idle
from leadshift.workbench.config.load import (
    dotted,
    input_files,
    load_config,
    read_settings,
    validate,
)
from leadshift.workbench.config.possible import require_possible_tissues
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.body import parts_of, read_body, require_fine_guide
from leadshift.workbench.simulation.cell_files import require_readable_cells
from leadshift.workbench.simulation.sizes import require_storable
from leadshift.workbench.storage.points import open_landmarks
from leadshift.workbench.storage.torsos import open_segmentation

from .design import PATIENT, Design, Variant, read_design
from .stages import STAGES, UNSPLIT, CaseInputs, Payload, input_digest


@dataclass(frozen=True, eq=False)
class Plan:
    """`variants` are by the cases' names, and `digests` are those of the input files."""

    design: Design
    graph: JobGraph[CaseInputs]
    variants: Mapping[str, Variant]
    digests: Mapping[Path, str]

    @property
    def cases(self) -> list[Case]:
        return self.graph.cases

    @property
    def work(self) -> Work:
        asked = self.design.table.resources.model_dump(exclude={"ranks"})
        return Work(self.graph, self._payload, **asked)

    def config(self, case: Case) -> Config:
        return validate(self.design.settings(self.variants[case.name]))

    def _payload(self, job: Job) -> Payload:
        """The case's config, less what is for later stages and must not fail this one."""
        settings = self.design.settings(self.variants[job.case])
        if job.stage is not self.graph.stages[-1]:
            settings = settings | {"electrodes": {"limbs": "standard"}, "leads": {}, "waves": {}}
        config = validate(settings)
        digests = {str(file): self.digests[file] for _, file in input_files(config)}
        plain = config.model_dump(mode="json", exclude_none=True)
        return {"config": plain, "digests": digests, "keep": self.design.table.keep}


def plan_sweep(
    source: Path | str,
    settings: Mapping[str, Any] | None = None,
    max_ranks: int | None = None,
    crossed_with: Path | str | None = None,
) -> Plan:
    """Check every case's settings and read every input file. Nothing is written."""
    design = read_design(source, settings, crossed_with)
    ranks = min(design.table.resources.ranks, max_ranks or design.table.resources.ranks)
    graph = JobGraph(STAGES if design.table.is_split else UNSPLIT, code_version(), ranks)
    varied = list({key: None for variant in design.variants for key in variant.parameters})
    digests: dict[Path, str] = {}
    readable: set[str] = set()
    parts: dict[str, set[str]] = {}
    idle: dict[tuple[str, str], str | None] = {}  # why a key's value has acted in no case so far
    usual = dotted(read_settings(source))
    for variant in design.variants:
        with _naming(variant):
            config = validate(design.settings(variant))
            require_storable(config)
            require_possible_tissues(config)
            require_fine_guide(config)
            require_readable_cells(config, readable)
            heart = config.anatomy.heart
            heart_axes(heart.down_deg, heart.forward_deg, heart.roll_deg)  # refuses some pairs
            for key, file in input_files(config):
                digests[file] = digests.get(file) or input_digest(file)
                if not key.startswith("tissue."):
                    _require_readable(config, key, file, readable)
            for key, value in (design.overrides | variant.parameters).items():
                if value != usual.get(key) and idle.get(given := (key, repr(value)), True):
                    idle[given] = why_idle(config, key, _parts(config, key, parts))
            plain = config.model_dump(mode="json", exclude_none=True)
            files = [(key, digests[file]) for key, file in input_files(config)]
            values = plain | {PATIENT: variant.parameters.get(PATIENT)}
            parameters = {key: _at(values, key) for key in varied}
            graph.add(variant.name, parameters, CaseInputs(config, plain, files, design.table.keep))
    # Cases that differ only in an idle key would pass for a result that does not depend on it.
    for (key, value), why in idle.items():
        if why:
            raise InputError(
                f"{key} = {value} would have no effect in any case, because {why}. Leave it out."
            )
    return Plan(design, graph, {variant.name: variant for variant in design.variants}, digests)


def _parts(config: Config, key: str, known: dict[str, set[str]]) -> set[str] | None:
    """What the body turns out to have, if that bears on the key. Its heart's place does not."""
    file = config.electrodes.file if key.startswith("electrodes.") else None
    if not (config.anatomy.mesh or config.anatomy.segmentation or file):
        return None
    if (body := f"{config.anatomy.model_dump_json(exclude={'heart', 'body'})}{file}") not in known:
        still = config.anatomy.model_copy(update={"heart": load_config().anatomy.heart})
        known[body] = parts_of(read_body(config.model_copy(update={"anatomy": still})))
    return known[body]


def _require_readable(config: Config, key: str, file: Path, readable: set[str]) -> None:
    given, sites = config.anatomy, config.electrodes
    read: Callable[..., object] = read_surface
    options: tuple[Any, ...] = given.unit, given.axes
    if key == "electrodes.file":
        read, options = read_electrodes, (sites.unit or given.unit, sites.axes or given.axes)
    elif key == "leads.system":
        read, options = open_system, ()
    elif key == "anatomy.landmarks":
        read = open_landmarks
    elif key == "anatomy.mesh":
        read = read_labelled_mesh
        options += given.labels, given.label_array, given.fibre_array
    elif key == "anatomy.segmentation":
        read = open_segmentation
        options += given.labels, (), False, given.label_table
    elif key == "anatomy.label_table":
        read, options = read_label_table, ()
    elif is_image(file):
        read = _read_images
    if (call := repr((key, file, options))) not in readable:
        read(file, *options)
        readable.add(call)


def _read_images(path: Path, unit: str, axes: str) -> None:
    for file in image_files(path):
        read_image(file, unit, axes)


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
