"""One patient, from an ECG and whatever is known of their body to one report."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from leadshift.common.errors import InputError
from leadshift.common.messages import collecting_warnings, say, warn
from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.commands.scan import ScanOptions, files_among
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output, optional_folder

if TYPE_CHECKING:
    from leadshift.acquisition.ecg import Ecg
    from leadshift.geometry.body import Body
    from leadshift.sensitivity.personal.assessment import Assessment


class AssessOptions(ScanOptions, options.EcgTable):
    """Those of the scan, and those of the ECG's table."""


_OF_THE_SKIN = "anatomy", "electrodes", "mesh", "output.zone_uv"


@call
def assess(
    inputs: Annotated[
        "Body | Path | str | Iterable[Path | str]",
        Argument(
            "The body: what `scan` takes; or a patient.toml, an image, a scan's folder or an "
            "earlier result. By default it is the template's, by --sex and --girth.",
            "INPUT",
            typed=list[Path],
        ),
    ] = (),
    ecg: Annotated[
        "Ecg | Path | str | None",
        Option("The twelve leads as they were recorded. This is required.", "ECG"),
    ] = None,
    output: Annotated[
        Path | str | None,
        output_option(
            "A folder for report.html, summary.json, corrected.csv and the personal map."
        ),
    ] = None,
    *,
    settings: options.Settings = None,
    sex: options.PersonsSex = None,
    patient: options.PatientLabel = None,
    **given: Unpack[AssessOptions],
) -> "Assessment":
    """Check a patient's electrodes and cables, correct the ECG, and map its sensitivity.

    Nothing is simulated. Unless the body is scanned now, the tables of electrodes and landmarks are
    in its own unit and axes.

    Returns
    -------
    result
        `misplaced`, `undecided` and `not_measured`, as from `check_placement`; `cables`, as from
        `check_ecg`; `effect`, as from `displace`; `corrected`, an Ecg in mV; `body_map`, the
        personal map; `notes`.

    Examples
    --------
    >>> names = ls.assess("patient/chest_depth.png", "patient/ecg.csv", "assessment").misplaced
    """
    from leadshift.acquisition.io.ecgs import require_unit
    from leadshift.sensitivity.personal import assessment
    from leadshift.sensitivity.personal.recorded_beat import recorded_beat
    from leadshift.workbench.config.idle import unsimulated_notes
    from leadshift.workbench.config.load import dotted
    from leadshift.workbench.pages.patients import whose
    from leadshift.workbench.storage.recordings import (
        open_recording,
        sex_of,
        signals_digest,
        table_options,
    )

    from . import report
    from .patient import open_patient

    if ecg is None:
        raise InputError("There is no ECG. Give the twelve leads with --ecg.")
    guard_output(output, ecg, *files_among(given))
    with collecting_warnings() as notes, optional_folder(output, "assess") as folder:
        warn(*unsimulated_notes(dotted(settings or {}), "assess", _OF_THE_SKIN))
        recording = open_recording(ecg, table_options(given))
        require_unit(recording)
        recorded_beat(recording)  # a bad ECG fails before the long work
        found = open_patient(
            inputs, recording.ecg, settings or {}, sex or sex_of(ecg), given, output
        )
        say("Estimating the patient's own map")
        result = assessment.assess(recording, found.body, found.measured)
        warn(*result.notes)
        result = replace(result, notes=tuple(notes))
        if folder:
            found.keep(folder / "patient")
            subtitle = f"{whose(recording, patient)}, on {found.name}"
            own = signals_digest(recording.ecg)
            digests = {"ecg_digest": own, "scanned_with_ecg": found.scanned_with}
            report.write(folder, result, subtitle, digests)
    return result
