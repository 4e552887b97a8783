"""The public calls, which `leadshift.workbench` exports. docs/python.md describes them.

Each takes paths or objects, and has its command's name and defaults. Lengths are mm in LPS; `unit`
and `axes` are for files that differ.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import pyvista as pv

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.cables.check import CableCheck, check_cables
from leadshift.acquisition.ecg import CHEST_LEADS, Ecg
from leadshift.acquisition.io import ecgs
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.acquisition.lags.classify import Classification, Controls, classify_conditions
from leadshift.acquisition.lags.layout import LeadLags, lead_lags
from leadshift.acquisition.scan import pipeline as scanning
from leadshift.acquisition.scan.capture import Source
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.electrodes import read_electrodes
from leadshift.geometry.io.meshes import read_mesh, to_grid, to_polydata
from leadshift.geometry.io.surfaces import read_surface
from leadshift.geometry.torso.standard_sites import Limbs, place_on_mended
from leadshift.sensitivity import displacement, maps
from leadshift.sensitivity.best_lead import search as leads
from leadshift.sensitivity.comparison import compare as comparison
from leadshift.sensitivity.comparison.moved_recordings import (
    read_moved_recordings,
    recordings_table,
)
from leadshift.sensitivity.infarct.study import InfarctStudy, study_infarct
from leadshift.sensitivity.personal import correction
from leadshift.sensitivity.placement import check
from leadshift.sensitivity.thresholds.study import Criteria
from leadshift.sensitivity.thresholds.virtual_subjects import Population
from leadshift.workbench.config.load import load_config
from leadshift.workbench.reports import thresholds as threshold_report
from leadshift.workbench.reports.scan import write_patient
from leadshift.workbench.storage import runs
from leadshift.workbench.storage.outputs import output_folder, require_ours
from leadshift.workbench.storage.recordings import open_recording
from leadshift.workbench.storage.runs import simulated_truth
from leadshift.workbench.sweeps import finished, running

from . import thresholds as threshold_sources

type File = Path | str
type Map = BodyMap | Run | File


class Run:
    """A run folder, whose parts are read when first used."""

    def __init__(self, folder: File) -> None:
        self.folder = Path(folder).absolute()

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json."""
        return runs.read_summary(self.folder)

    @cached_property
    def body_map(self) -> BodyMap:
        """The skin's potentials, the electrodes, their ECG and the times of its waves."""
        return runs.open_map(self.folder)

    @cached_property
    def mesh(self) -> pv.UnstructuredGrid:
        """The tetrahedra, with the cell arrays of mesh.vtu."""
        runs.read_summary(self.folder)
        return to_grid(*read_mesh(self.folder / "mesh.vtu"))


def run(config: File, output: File, settings: Mapping[str, Any] | None = None) -> Run:
    """Simulate a heartbeat into a folder. `settings` are by dotted key, as "mesh.heart_mm"."""
    from leadshift.solvers.parallel import run_on_root  # this starts MPI, which no analysis needs
    from leadshift.workbench.simulation import pipeline

    run_on_root(lambda: pipeline.run(load_config(config, settings), Path(output)))
    return Run(output)


def sweep(
    config: File,
    output: File,
    settings: Mapping[str, Any] | None = None,
    *,
    cores: int | None = None,
    profile: File | None = None,
) -> finished.Sweep:
    """Run the cases that `output` lacks, on `cores` of this machine or by a cluster's `profile`."""
    return running.run_sweep(config, output, settings, cores=cores, profile=profile)


def open_sweep(folder: File) -> finished.Sweep:
    """A sweep that has ended. Iterating gives its finished cases."""
    return finished.open_sweep(folder)


def open_map(source: Map) -> BodyMap:
    """The beat of a run, or of a measured body-surface map."""
    if isinstance(source, BodyMap):
        return source
    return source.body_map if isinstance(source, Run) else runs.open_map(source)


def read_ecg(
    path: File,
    *,
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
) -> Ecg:
    """Twelve leads in mV. The options say what a table leaves unsaid."""
    return ecgs.read_ecg(Path(path), TableOptions(rate_hz, signal_unit, tuple(columns)))


def sensitivity_maps(source: Map) -> pv.PolyData:
    """The skin, with a point array in mV/mm for each map, as "sensitivity_R"."""
    beat = open_map(source)
    return to_polydata(beat.potentials.surface, maps.sensitivity_maps(beat).point_arrays())


def displace(
    source: Map, moves: str | Electrodes, *, window_ms: tuple[float, float] | None = None
) -> displacement.Displacement:
    """Make moves such as "V1-V2=up:42 V4=left:10", or put electrodes at new positions."""
    changes = [moves] if isinstance(moves, str) else moves
    return displacement.displace(open_map(source), changes, window_ms)


def place(
    torso: File, *, limbs: Limbs = "standard", unit: str = "mm", axes: str = "LPS"
) -> Electrodes:
    """The standard electrode sites on a surface."""
    return place_on_mended(read_surface(torso, unit, axes), limbs).electrodes


def scan(
    inputs: File | Iterable[File],
    output: File,
    *,
    intrinsics: str | None = None,
    girth_mm: float | None = None,
    unit: str | None = None,
    axes: str | None = None,
) -> tuple[pv.PolyData, Electrodes]:
    """The torso and electrodes in depth frames or a cloud. `output` gets them, ready to run."""
    require_ours(Path(output), "scan")
    paths = [Path(inputs)] if isinstance(inputs, Path | str) else list(map(Path, inputs))
    found = scanning.scan(Source(paths, intrinsics, unit=unit), axes=axes, girth_mm=girth_mm)
    write_patient(Path(output), found)
    return to_polydata(found.torso), found.electrodes


def check_placement(
    torso: File,
    electrodes: Electrodes | File,
    *,
    run: Map | None = None,
    limbs: Limbs = "standard",
    unit: str = "mm",
    axes: str = "LPS",
) -> check.PlacementCheck:
    """Which electrodes are off their sites. With a `run`, also the error to expect of each."""
    return check.check_placement(
        read_surface(torso, unit, axes),
        _electrodes(electrodes, unit, axes),
        limbs=limbs,
        run=None if run is None else open_map(run),
    )


def correct(
    ecg: Ecg | File,
    run: Map,
    electrodes: Electrodes | File | None = None,
    *,
    method: correction.Method = "prior",
    mason_likar: bool = False,
    unit: str = "mm",
    axes: str = "LPS",
) -> correction.Correction:
    """An ECG that was recorded at `electrodes`, as the run's own would have shown it."""
    return correction.correct(
        ecg if isinstance(ecg, Ecg) else read_ecg(ecg),
        open_map(run),
        None if electrodes is None else _electrodes(electrodes, unit, axes),
        method=method,
        mason_likar=mason_likar,
    )


def compare(
    simulated: Map, measured: Map, *, unit: str = "mm", axes: str = "LPS"
) -> comparison.Comparison:
    """`measured` is a map, or a list of recordings at known positions."""
    table = recordings_table(Path(measured)) if isinstance(measured, Path | str) else None
    return comparison.compare(
        open_map(simulated),
        read_moved_recordings(table, unit, axes, TableOptions()) if table else open_map(measured),
    )


def thresholds(
    source: File,
    output: File,
    *,
    subjects: int | None = None,
    change_uv: float = Criteria.change_uv,
    seed: int = 0,
) -> threshold_sources.ThresholdStudy:
    """A ROC study of a config, a sweep, a map or a table of labelled offsets, with its report."""
    study = threshold_sources.study_thresholds(
        source,
        Path(output),
        population=None if subjects is None else Population(subjects, seed=seed),
        criteria=Criteria(change_uv, seed=seed),
    )
    with output_folder(Path(output), threshold_sources.COMMAND) as folder:
        threshold_report.write_study(folder, study, Path(source).name)
    return study


def infarct(source: Map) -> InfarctStudy:
    """The AHA segments of an infarct, by the published rules and by the locator."""
    folder = source.folder if isinstance(source, Run) else source
    truth = None if isinstance(folder, BodyMap) else simulated_truth(Path(folder))
    return study_infarct(open_map(source), truth)


def best_lead(
    source: Map | Iterable[Map],
    test: Iterable[Map] = (),
    *,
    wave: str = "R",
    max_distance_mm: float | None = None,
    slip_mm: float = 20.0,
) -> leads.LeadStudy:
    """One map's own best bipolar lead; or the lead chosen on several maps and scored on `test`."""
    goal, test = leads.LeadGoal(wave, max_distance_mm, slip_mm), list(test)
    training = [source] if isinstance(source, BodyMap | Run | Path | str) else list(source)
    if len(training) == 1 and not test:
        return leads.best_lead(open_map(training[0]), goal)
    return leads.population_best_lead(map(open_map, training), map(open_map, test), goal)


def check_ecg(ecg: Ecg | File) -> CableCheck:
    """Exchanged cables, and V1 and V2 placed too high, from the signals alone."""
    return check_cables(_recording(ecg))


def layout(ecg: Ecg | File) -> LeadLags:
    """The lags between the chest leads, and the layouts that they give."""
    recording = _recording(ecg)
    recording.require(CHEST_LEADS)
    return lead_lags(recording.ecg)


def classify(folder: File, *, against: Controls = "normal", seed: int = 0) -> Classification:
    """How well those lags tell eight conditions, in a folder of labelled ECGs."""
    return classify_conditions(Path(folder), against, seed=seed)


def _electrodes(given: Electrodes | File, unit: str, axes: str) -> Electrodes:
    return given if isinstance(given, Electrodes) else read_electrodes(Path(given), unit, axes)


def _recording(ecg: Ecg | File) -> ecgs.Recording:
    if isinstance(ecg, Ecg):
        return ecgs.as_recording(Path("The ECG"), ecg)
    return open_recording(ecg)
