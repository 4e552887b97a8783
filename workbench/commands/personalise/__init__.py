"""A person's own map, from their ECG."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from leadshift.common.errors import InputError
from leadshift.common.messages import warn
from leadshift.workbench import options
from leadshift.workbench.calls import Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output, optional_folder

if TYPE_CHECKING:
    from leadshift.acquisition.ecg import Ecg
    from leadshift.geometry.electrodes import Electrodes
    from leadshift.sensitivity.personal.personal_map import PersonalMap


@call
def personalise(
    ecg: options.OneEcg,
    run: options.BodySource = None,
    electrodes: options.RecordedAt = None,
    *,
    output: Annotated[
        Path | str | None, output_option("A folder for the map, which opens wherever a run does.")
    ] = None,
    also: Annotated[
        "Ecg | Path | str | Iterable[Ecg | Path | str]",
        Option(
            "A further ECG of the same sitting, with the chest electrodes at other sites and the "
            "limb electrodes left on. Repeat it.",
            "ECG",
            typed=list[Path],
        ),
    ] = (),
    also_electrodes: Annotated[
        "Electrodes | Path | str | Iterable[Electrodes | Path | str]",
        Option(
            "The sites of each further ECG (name,x,y,z), such as a map's next_sites.csv.",
            "CSV",
            typed=list[Path],
        ),
    ] = (),
    also_error_mm: Annotated[
        float, Option("The standard deviation by which those sites were missed, along each axis.")
    ] = 6.0,
    report: Annotated[bool, Option("Add report.html to the map.")] = True,
    mason_likar: Annotated[bool, Option("The limb electrodes were on the trunk.")] = False,
    sex: options.PersonsSex = None,
    patient: options.PatientLabel = None,
    girth_mm: options.Girth = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    **table: Unpack[options.EcgTable],
) -> "PersonalMap":
    """Estimate a person's own skin potentials and sensitivity maps from their ECG.

    A missing or faulty chest lead is estimated, and a sure swap of cables is undone. The map
    says where to record next, and a further recording there makes it much surer.

    Returns
    -------
    result
        `body_map`; `unrecorded`, an Ecg of V7-V9, V3R-V5R, X, Y and Z; `errors_uv` by lead;
        `estimated`, the chest leads that were not usable; `cables`, as from `check_ecg`; `notes`.

    Examples
    --------
    >>> own = ls.personalise("ecg.csv", "out").body_map
    """
    from leadshift.sensitivity.personal import personal_map
    from leadshift.sensitivity.personal.further import FurtherRecording
    from leadshift.sensitivity.personal.prior import torso_prior
    from leadshift.workbench.bodies import open_body
    from leadshift.workbench.pages.patients import whose
    from leadshift.workbench.storage.positions import assessed_positions, open_positions
    from leadshift.workbench.storage.recordings import open_recording, sex_of, table_options

    from .report import write_map, write_page

    others, their_sites = _listed(also), _listed(also_electrodes)
    if len(others) != len(their_sites):
        raise InputError(
            f"There are {len(others)} further ECGs and {len(their_sites)} tables of their sites. "
            "Give one --also-electrodes for each --also, in the same order."
        )
    guard_output(output, ecg, run, electrodes, *others, *their_sites)
    with optional_folder(output, "personalise") as folder:
        recording = open_recording(ecg, table_options(table))
        body = open_body(run, sex=sex or sex_of(ecg), girth_mm=girth_mm, unit=unit, axes=axes)
        positions = open_positions(electrodes, body, unit, axes) if electrodes else None
        positions = positions or assessed_positions(run, recording.ecg)
        further = [
            FurtherRecording(
                open_recording(other, table_options(table)), open_positions(sites, body, unit, axes)
            )
            for other, sites in zip(others, their_sites, strict=True)
        ]
        result = personal_map.personalise(
            recording,
            torso_prior(body),
            positions,
            mason_likar=mason_likar,
            further=further,
            site_sd_mm=also_error_mm,
        )
        warn(*result.notes)
        if folder:
            write_map(folder, result)
        if folder and report:
            write_page(folder, result, whose(recording, patient))
    return result


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
