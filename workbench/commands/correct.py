"""Undoing a known misplacement."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Unpack

from leadshift.common.errors import InputError
from leadshift.common.messages import say, say_written, warn
from leadshift.workbench import options
from leadshift.workbench.calls import Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.pages.blocks import ReportSection, ReportTable, number
from leadshift.workbench.storage.outputs import guard_output

if TYPE_CHECKING:
    from leadshift.sensitivity.personal.correction import Correction


@call
def correct(
    ecg: options.OneEcg,
    run: options.BodySource = None,
    electrodes: options.RecordedAt = None,
    *,
    output: Annotated[
        Path | str | None,
        output_option("A file for the corrected ECG: .csv, .hea (WFDB) or .edf.", "FILE"),
    ] = None,
    method: Annotated[
        Literal["prior", "laplacian"],
        Option("Estimate from many likely hearts, or interpolate as van Dam did."),
    ] = "prior",
    mason_likar: Annotated[
        bool, Option("Convert Mason-Likar limb leads to standard ones.")
    ] = False,
    sex: options.PersonsSex = None,
    girth_mm: options.Girth = None,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    **table: Unpack[options.EcgTable],
) -> "Correction":
    """Estimate the ECG that a body's own electrodes would have shown.

    A sure swap of cables is undone. Where the body's sites are only guessed from its skin, an
    electrode is moved only if it is surely misplaced.

    Returns
    -------
    result
        `ecg` in mV; `matrix` (12, 12), which takes the input, less its baseline, to it during each
        QRST, and `atrial_matrix` between them; `leads`, each with `error_uv`; `notes`.

    Examples
    --------
    >>> corrected = ls.correct("ecg.csv", "out", "patient/electrodes.csv").ecg
    """
    from leadshift.acquisition.io.ecgs import write_ecg
    from leadshift.sensitivity.personal import correction
    from leadshift.sensitivity.personal.prior import torso_prior
    from leadshift.workbench.bodies import open_body
    from leadshift.workbench.storage.positions import open_positions
    from leadshift.workbench.storage.recordings import open_recording, sex_of, table_options

    if not (electrodes or mason_likar):
        raise InputError("Say where the ECG was recorded: give --electrodes, or --mason-likar.")
    guard_output(output, ecg, run, electrodes)
    recording = open_recording(ecg, table_options(table))
    body = open_body(run, sex=sex or sex_of(ecg), girth_mm=girth_mm, unit=unit, axes=axes)
    result = correction.correct(
        recording,
        torso_prior(body),
        open_positions(electrodes, body, unit, axes) if electrodes else None,
        method=method,
        mason_likar=mason_likar,
    )
    if output:
        write_ecg(Path(output), result.ecg)
    warn(*result.notes)
    return result


def to_json(result: "Correction") -> dict[str, Any]:
    return {
        "method": result.method,
        "moved_mm": result.shifts_mm,
        "leads": {lead: asdict(error) for lead, error in result.leads.items()},
        "matrix": result.matrix,
        "atrial_matrix": result.atrial_matrix,
        "undone_swap": cables.swap if (cables := result.cables) and cables.restored else None,
        "notes": result.notes,
    }


def sections(result: "Correction") -> list[ReportSection]:
    moves = [f"{name} {mm:.0f} mm" for name, mm in result.shifts_mm.items()]
    table = ReportTable(
        ["Lead", "Change", "Error before", "Error after", "P change", "P error", "Noise gain"],
        [
            [lead, *map(number, astuple(error)[:-1]), number(error.noise_gain, 1)]
            for lead, error in result.leads.items()
        ],
    )
    moved = [f"Moved: {', '.join(moves)}"] if moves else []
    meaning = (
        "RMS in µV, from QRS onset to the end of T, and over P. The errors are estimates: a lead "
        "can also get worse. The noise gain is the factor by which a lead's noise grows."
    )
    return [ReportSection("", [*moved, table, meaning])]


def conclude(_: "Correction", output: Path | None) -> None:
    say_written(output)
    if not output:
        say("Give -o to write the corrected ECG.")
