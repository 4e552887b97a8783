"""The patient of an assessment: scanned now, or described by a config or an earlier result."""

import shutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg
from leadshift.common.errors import InputError
from leadshift.common.messages import warn
from leadshift.geometry.body import Body
from leadshift.geometry.choices import ZONE_UV, Limbs, Sex
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.images import holds_images
from leadshift.geometry.surface import Surface
from leadshift.geometry.torso.frame import Landmarks
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.workbench import bodies
from leadshift.workbench.calls import note_inputs
from leadshift.workbench.commands.scan import Paths, ScanOptions, as_paths
from leadshift.workbench.commands.scan import report as scan_report
from leadshift.workbench.commands.scan.patient import ScannedPatient, scan_patient
from leadshift.workbench.config.load import (
    DEFAULT,
    config_files,
    dotted,
    input_files,
    read_settings,
    validate,
    with_settings,
)
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.body import read_body, with_meshed_skin
from leadshift.workbench.storage.folders import is_assessment, is_result, read_summary
from leadshift.workbench.storage.outputs import guard_output
from leadshift.workbench.storage.points import open_electrodes, open_landmarks
from leadshift.workbench.storage.positions import open_positions
from leadshift.workbench.storage.provenance import input_name
from leadshift.workbench.storage.recordings import signals_digest
from leadshift.workbench.storage.runs import stored_body

_GIVEN_BY_A_SCAN = (
    *("anatomy.body.", "anatomy.torso", "anatomy.mesh", "anatomy.landmarks"),
    "electrodes.file",
)


@dataclass(frozen=True, eq=False)
class Patient:
    """The body has the standard sites, and `measured` says where electrodes were seen.

    `scan` was made now. `earlier_scan` is the folder of one that the output holds already.
    `scanned_with` is the digest of the ECG that was recorded at the scan's electrodes.
    """

    name: str
    body: Body
    measured: Electrodes | None
    scan: ScannedPatient | None = None
    earlier_scan: Path | None = None
    scanned_with: str | None = None

    def keep(self, folder: Path) -> None:
        """Make the scan a part of the new result, or else where the electrodes were."""
        if self.scan:
            folder.mkdir()
            scan_report.write(folder, self.scan)
        elif self.earlier_scan:
            folder.mkdir()
            for file in filter(Path.is_file, self.earlier_scan.iterdir()):
                shutil.copyfile(file, folder / file.name)
        elif self.measured:
            write_electrodes(folder / "electrodes.csv", self.measured)


def open_patient(
    inputs: Body | Paths,
    ecg: Ecg,
    settings: Mapping[str, Any],
    sex: Sex | None,
    given: ScanOptions,
    output: Path | str | None,
) -> Patient:
    if isinstance(inputs, Body):
        return _as_it_is("a body in memory", inputs, settings, sex, given)
    paths = as_paths(inputs)
    limbs = {} if given["limbs"] == "standard" else {"electrodes.limbs": given["limbs"]}
    if not paths:
        _refuse_scan_options(given | {"girth_mm": None})
        config = bodies.template_config(sex, given["girth_mm"], {**settings, **limbs})
        patient = _configured("the template's body", config, given, None)
        return replace(patient, body=bodies.as_template(patient.body, config))
    if len(paths) > 1 and any(path.suffix.lower() == ".toml" for path in paths):
        raise InputError("Give one patient.toml, or the files of a scan, but not both.")
    if len(paths) > 1 or not _is_body(paths[0]):
        guard_output(output, *paths)
        _refuse_what_a_scan_gives(settings)
        stated = {"anatomy.body.sex": sex} if sex else {}
        patient = _scanned(paths, _of_a_scan({**settings, **limbs, **stated}), given)
        return replace(patient, scanned_with=signals_digest(ecg))

    (path,) = paths
    note_inputs(path)
    earlier = stored_body(path) if is_result(path) else None
    if earlier and not bodies.config_file(path):
        return _as_it_is(path.name, earlier, settings, sex, given)
    # An image has no config to state the unit and axes of the tables beside it.
    _refuse_scan_options(
        given if bodies.config_file(path) else given | {"unit": None, "axes": None}
    )
    frame = given["unit"] or "mm", given["axes"] or "LPS"
    config = bodies.config_of(path, {**_kept_settings(earlier), **settings, **limbs}, *frame)
    config = bodies.of_person(config, (earlier and earlier.sex) or sex)
    kept = _spared_scan(path, config, output)
    marks = earlier.landmarks if earlier and earlier.landmarks.given() else None
    patient = _configured(input_name(path), config, given, marks)
    body = replace(patient.body, sex=(earlier and earlier.sex) or config.anatomy.body.sex)
    patient = replace(patient, body=bodies.with_sex(body, sex), earlier_scan=kept)
    if not is_assessment(path):
        return replace(patient, scanned_with=None if given["electrodes"] else signals_digest(ecg))
    patient = replace(patient, scanned_with=read_summary(path).get("scanned_with_ecg"))
    if given["electrodes"] or not patient.measured or patient.scanned_with == signals_digest(ecg):
        return patient
    warn(
        "The earlier assessment's positions are not known to be this ECG's, so they are not used. "
        "Give this ECG's with --electrodes: if the electrodes stayed on, that assessment's "
        "patient/electrodes.csv."
    )
    return replace(patient, measured=None)


def _kept_settings(earlier: Body | None) -> dict[str, Any]:
    """What an earlier assessment was told, and its scan's config does not hold."""
    if earlier is None:
        return {}
    kept: dict[str, Any] = {"anatomy.dextrocardia": True} if earlier.dextrocardia else {}
    kept |= {"electrodes.limbs": earlier.limbs} if earlier.limbs != "standard" else {}
    kept |= {"output.zone_uv": earlier.zone_uv} if earlier.zone_uv != ZONE_UV else {}
    return kept | ({"electrodes.breast": earlier.breast} if earlier.breast != "on" else {})


def _is_body(path: Path) -> bool:
    """Whether the path describes a body, and is not what a camera gave."""
    return bool(bodies.config_file(path)) or is_result(path) or holds_images(path)


def _of_a_scan(settings: Mapping[str, Any]) -> Config:
    """Not by `load_config`, which would judge the settings by the template's skin."""
    return validate(with_settings(read_settings(DEFAULT), settings, Path.cwd()))


def _scanned(paths: list[Path], config: Config, given: ScanOptions) -> Patient:
    scan = scan_patient(paths, config.anatomy.body.sex, given)
    seen = scan.body
    body = replace(_with_standard_sites(config, seen.skin, seen.landmarks), sex=seen.sex)
    return Patient(paths[0].name, body, _if_seen(seen.electrodes), scan)


def _configured(name: str, config: Config, given: ScanOptions, kept: Landmarks | None) -> Patient:
    """`kept` are the landmarks of an earlier assessment."""
    anatomy, sites = config.anatomy, config.electrodes
    marks = open_landmarks(given["landmarks"], anatomy.unit, anatomy.axes) or kept
    body, measured = _with_standard_sites(config, None, marks), None
    frame = sites.unit or anatomy.unit, sites.axes or anatomy.axes
    if given["electrodes"]:
        measured = open_positions(given["electrodes"], body, *frame)
    elif sites.file:
        measured = open_electrodes(sites.file, *frame)
    return Patient(name, body, _if_seen(measured))


def _as_it_is(
    name: str, body: Body, settings: Mapping[str, Any], sex: Sex | None, given: ScanOptions
) -> Patient:
    """A body that has its skin and sites already, in mm and LPS."""
    _refuse_scan_options(given)
    if settings:
        raise InputError(f"--set needs a config file, but {name} has no config. Leave it out.")
    marks = open_landmarks(given["landmarks"], "mm", "LPS") or body.landmarks
    file = given["electrodes"]
    measured = open_positions(file, body, "mm", "LPS") if file else None
    body = bodies.with_sex(replace(body, landmarks=marks), sex)
    if given["limbs"] not in ("standard", body.limbs):
        body = _with_limbs(body, given["limbs"])
    return Patient(name, body, _if_seen(measured))


def _with_limbs(body: Body, limbs: Limbs) -> Body:
    own, sites = body.electrodes, standard_sites(body.skin, limbs)
    points = [(sites if name in (*LIMBS, "RL") else own)[name] for name in own.names]
    return replace(body, electrodes=replace(own, points=np.array(points)), limbs=limbs)


def _with_standard_sites(config: Config, skin: Surface | None, marks: Landmarks | None) -> Body:
    standard = config.electrodes.model_copy(update={"file": None})
    config = config.model_copy(update={"electrodes": standard})
    return with_meshed_skin(config, read_body(config, skin, marks))


def _if_seen(electrodes: Electrodes | None) -> Electrodes | None:
    is_seen = electrodes and set(electrodes.measured().names) & set(NINE_ELECTRODES)
    return electrodes if is_seen else None


def _refuse_what_a_scan_gives(settings: Mapping[str, Any]) -> None:
    for key in dotted(settings):
        if key.startswith(_GIVEN_BY_A_SCAN) and key != "anatomy.body.sex":
            raise InputError(
                f"A scan gives the skin and what lies on it, so {key} would have no effect. Leave "
                "it out; a scan takes --electrodes, --landmarks and --girth."
            )


def _refuse_scan_options(given: ScanOptions) -> None:
    idle = [given["intrinsics"], given["colour"], given["girth_mm"], given["unit"], given["axes"]]
    if any(idle) or given["depth_scale"] or given["mirrored"] or not given["poses"]:
        raise InputError(
            "Nothing is scanned, so the options of a scan have no use. Leave them out, and change "
            "the body's config with --set."
        )


def _spared_scan(path: Path, config: Config, output: Path | str | None) -> Path | None:
    """Guard the config's files. Those of the output's own scan are spared: return their folder."""
    own = bodies.config_file(path)
    files = [*(config_files(own) if own else ()), *(file for _, file in input_files(config))]
    scan = Path(output, "patient").resolve() if output else None
    guard_output(output, *(file for file in files if file.resolve().parent != scan))
    return scan if any(file.resolve().parent == scan for file in files) else None
