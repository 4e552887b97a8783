"""One patient, from a scan or a config and an ECG to one report."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from leadshift.acquisition.body_map import BodyMap
from leadshift.acquisition.cables.check import CableCheck
from leadshift.acquisition.cables.warnings import cable_verdict
from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.acquisition.io.ecgs import write_ecg
from leadshift.acquisition.quality.recording import Recording
from leadshift.common.errors import InputError
from leadshift.common.files import replacing
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.torso.builds import Sex
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import Limbs
from leadshift.sensitivity.displacement import displace
from leadshift.sensitivity.personal.assessment import Assessment, worn_and_right_sites
from leadshift.sensitivity.personal.personal_map import PersonalMap
from leadshift.sensitivity.personal.recorded_beat import recorded_beat
from leadshift.sensitivity.personal.sites import recording_sites
from leadshift.sensitivity.placement.check import PlacementCheck
from leadshift.sensitivity.reading_changes import reading_changes
from leadshift.workbench.config.load import config_files, config_text, input_files, load_config
from leadshift.workbench.config.schema import Config
from leadshift.workbench.messages import collecting_warnings, say, warn
from leadshift.workbench.simulation.segmented_body import read_patient
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.storage.outputs import guard_output, output_folder, require_ours
from leadshift.workbench.storage.points import open_electrodes, open_landmarks
from leadshift.workbench.storage.recordings import EcgSource, open_recording, table_options
from leadshift.workbench.storage.runs import open_map
from leadshift.workbench.sweeps import reuse
from leadshift.workbench.sweeps.store import link

from .check_placement import check_placement
from .correct import correct
from .personalise import personalise
from .scan import scan

type Points = Landmarks | Path | str | None


def assess(
    inputs: Path | str | Iterable[Path | str],
    ecg: EcgSource,
    output: Path | str,
    *,
    settings: Mapping[str, Any] | None = None,
    sex: Sex | None = None,
    intrinsics: str | None = None,
    colour: Path | str | Iterable[Path | str] = (),
    girth_mm: float | None = None,
    electrodes: Path | str | None = None,
    landmarks: Path | str | None = None,
    limbs: Limbs = "standard",
    unit: str | None = None,
    depth_scale: float | None = None,
    axes: str | None = None,
    mirrored: bool = False,
    poses: bool = True,
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
) -> Assessment:
    """Check one patient's electrodes and cables, correct the ECG, and map their own sensitivity.

    The body is simulated once. Another ECG of the same patient reuses that run.

    Parameters
    ----------
    inputs : path or list of paths
        A patient.toml, or what `scan` takes.
    ecg : Ecg or path
        The twelve leads as they were recorded.
    output : path
        A folder for report.html, summary.json, corrected.csv and the personal map in map/.
    settings : mapping, optional
        Changes to the patient's config by dotted key, as {"mesh.heart_mm": 4}.
    sex : "male" or "female", optional
        Whose limits the readings use. By default, those of the config's anatomy.body.sex.
    intrinsics : str, optional
        As for `scan`.
    colour : path or list of paths
        As for `scan`.
    girth_mm : float, optional
        As for `scan`.
    electrodes : path, optional
        As for `scan`. With a patient.toml: this ECG's positions, in the config's unit and axes.
    landmarks : path, optional
        As for `scan`. With a patient.toml they are in its unit and axes.
    limbs : "standard" or "mason-likar"
        Where the limb electrodes belong.
    unit : str, optional
        As for `scan`.
    depth_scale : float, optional
        As for `scan`.
    axes : str, optional
        As for `scan`.
    mirrored : bool
        As for `scan`.
    poses : bool
        As for `scan`.
    rate_hz : float, optional
        The sampling rate of a table without times.
    signal_unit : str, optional
        The unit of a table that states none: mV, uV, V, or as 5uV.
    columns : list of str
        The leads of a table without a header, in order.

    Returns
    -------
    result
        `misplaced` and `not_measured`, lists of names; `cables`, as from `check_ecg`; `effect`, as
        from `displace`; `corrected`, an Ecg in mV; `body_map`, the personal map; `notes`.

    Examples
    --------
    >>> names = ls.assess("patient/chest_depth.png", "patient/ecg.csv", "assessment").misplaced
    """
    from leadshift.workbench.reports import assessment as report  # Matplotlib is slow to import

    paths = [Path(inputs)] if isinstance(inputs, Path | str) else list(map(Path, inputs))
    output, given_config = Path(output), _config_among(paths)
    of_scans: dict[str, Any] = {
        "intrinsics": intrinsics,
        "colour": colour,
        "girth_mm": girth_mm,
        "unit": unit,
        "depth_scale": depth_scale,
        "axes": axes,
        "mirrored": mirrored,
    }
    if given_config and (any(of_scans.values()) or not poses):
        raise InputError(
            f"{given_config} is a config, so the options of a scan have no use. Leave them out, "
            "and change its keys with --set."
        )
    settings = {"output.report": False, **(settings or {})}
    if limbs != "standard":
        settings["electrodes.limbs"] = limbs
    require_ours(output, "assess")
    guard_output(output, ecg, landmarks, *([] if given_config else [*paths, electrodes]))
    with collecting_warnings() as notes, output_folder(output, "assess") as folder:
        recording = open_recording(ecg, table_options(rate_hz, signal_unit, columns))
        signals, cables = _with_cables_right(recording)  # a bad ECG fails before the long work

        marks: Points = landmarks
        if given_config:
            settings |= {"electrodes.file": str(electrodes)} if electrodes else {}
            config = _own_config(given_config, settings, output, folder)
        else:
            say("Scanning")
            picked: dict[str, Any] = {"electrodes": electrodes, "landmarks": landmarks}
            patient = scan(
                paths, folder / "patient", limbs=limbs, poses=poses, **picked, **of_scans
            )
            config = load_config(folder / "patient" / "patient.toml", settings)
            marks = patient.scan.landmarks
        measured = _measured_electrodes(config)
        run, key, reused = _simulation(config, output, folder)
        placement = _placement(config, measured, marks, folder / "run" / "skin.vtp")

        say("Estimating the patient's own map")
        undone = cables.swap if cables and cables.restored else None
        worn, right = worn_and_right_sites(run, placement, undone)
        run = replace(run, electrodes=right)
        personal = personalise(signals, run, worn, output=folder / "map", report=False)
        on_skin = recording_sites(run.potentials.surface, right, worn, False).recorded
        effect = displace(personal.body_map, Electrodes(NINE_ELECTRODES, on_skin))
        read = reading_changes(personal.body_map, effect.electrodes, sex or config.anatomy.body.sex)
        effect = replace(effect, readings=read)
        corrected = _corrected(signals, run, worn, personal)
        write_ecg(folder / "corrected.csv", corrected)

        result = Assessment(placement, cables, personal, effect, corrected, key, reused, (*notes,))
        say("Drawing the report")
        report.write(folder, result, f"{recording.path.name} on {paths[0].name}")
    reuse.remember_simulation(key, output)
    return result


def _config_among(paths: list[Path]) -> Path | None:
    """The patient.toml that is given, or that lies in the folder of a scan or an assessment."""
    if not paths:
        raise InputError("There is no patient. Give a patient.toml, or the files of a scan.")
    places = paths[0], paths[0] / "patient.toml", paths[0] / "patient" / "patient.toml"
    if len(paths) > 1 and any(path.suffix.lower() == ".toml" for path in paths):
        raise InputError("Give one patient.toml, or the files of a scan, but not both.")
    if paths[0].suffix.lower() == ".toml":
        return paths[0]
    return next((place for place in places[1:] if len(paths) == 1 and place.is_file()), None)


def _own_config(file: Path, settings: Mapping[str, Any], output: Path, folder: Path) -> Config:
    """The given config. If it is the scan of the assessment being redone, that scan is kept."""
    config, scanned = load_config(file, settings), (output / "patient").resolve()
    inputs = [*config_files(file), *(path for _, path in input_files(config))]
    if any(path.resolve().parent == scanned for path in inputs):
        for kept in filter(Path.is_file, scanned.iterdir()):
            link(kept, folder / "patient" / kept.name)
    guard_output(output, *(path for path in inputs if path.resolve().parent != scanned))
    return config


def _with_cables_right(recording: Recording) -> tuple[Recording, CableCheck | None]:
    """The recording with a swap undone, if the check is sure of one that can be."""
    cables = cable_verdict(recording, restore=True)[0]
    recorded_beat(recording)
    if not (cables and cables.restored):
        return recording, cables
    warn(f"The cables {cables.swap} were exchanged. That is undone in all that follows.")
    return replace(open_recording(cables.restored), path=recording.path), cables


def _measured_electrodes(config: Config) -> Electrodes | None:
    sites, anatomy = config.electrodes, config.anatomy
    if sites.file is None:
        return None
    given = open_electrodes(sites.file, sites.unit or anatomy.unit, sites.axes or anatomy.axes)
    return given if set(given.measured().names) & set(NINE_ELECTRODES) else None


def _simulation(config: Config, output: Path, folder: Path) -> tuple[BodyMap, str, bool]:
    """The patient's run with standard sites, its digest, and whether it was there already."""
    standard = config.electrodes.model_copy(update={"file": None})
    config, run = config.model_copy(update={"electrodes": standard}), folder / "run"
    key = reuse.simulation_digest(config)
    if reused := reuse.reuse_simulation(key, output, run):
        say("Reusing this patient's simulation")
    else:
        from leadshift.workbench.simulation import pipeline, ranks  # these start MPI

        ranks.run_on_root(lambda: pipeline.run(config, run))
    # A scan's files are in the scratch folder now, and will be in the output.
    text = config_text(config).replace(str(folder.resolve()), str(output.resolve()))
    with replacing(run / "config.toml") as scratch:
        scratch.write_text(text, "utf-8")
    warn(*read_summary(run)["notes"])
    return open_map(run), key, reused


def _placement(
    config: Config, measured: Electrodes | None, landmarks: Points, skin: Path
) -> PlacementCheck | None:
    if measured is None:
        warn(
            "No electrode's position was measured, so none is judged and none is corrected. The "
            "map takes them to be at the standard sites."
        )
        return None
    anatomy, limbs = config.anatomy, config.electrodes.limbs
    marks = open_landmarks(landmarks, anatomy.unit, anatomy.axes)
    if marks is None and (imaged := read_patient(config)):
        marks = imaged.landmarks
    frame = {"unit": anatomy.unit, "axes": anatomy.axes} if anatomy.torso else {}
    options: dict[str, Any] = {"limbs": limbs, "landmarks": marks, **frame}
    options["breast"] = config.electrodes.breast
    return check_placement(anatomy.torso or skin, measured, **options)


def _corrected(signals: Recording, run: BodyMap, worn: Electrodes, personal: PersonalMap) -> Ecg:
    if not personal.estimated:
        return correct(signals, run, worn).ecg
    warn(
        f"With {', '.join(personal.estimated)} estimated, corrected.csv holds the median beat, "
        "not the whole recording."
    )
    return personal.body_map.ecg
