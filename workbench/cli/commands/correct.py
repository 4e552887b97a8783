"""leadshift correct"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from leadshift.workbench.cli import ecg_options, options
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json, print_table

if TYPE_CHECKING:
    from leadshift.sensitivity.personal.correction import Correction


def register(app: typer.Typer) -> None:
    app.command()(correct)


def correct(
    ecg: Annotated[
        Path, typer.Argument(metavar="ECG", help="Twelve leads: a table, WFDB, EDF or DICOM.")
    ],
    run: Annotated[
        Path,
        typer.Option(metavar="DIR", help="A run on this torso. Its electrodes are the target."),
    ],
    electrodes: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Where the ECG was recorded (name,x,y,z)."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="CSV", help="Write the corrected ECG.")
    ] = None,
    method: Annotated[
        Literal["prior", "laplacian"],
        typer.Option(case_sensitive=False, help="The run's prior, or the paper's interpolation."),
    ] = "prior",
    mason_likar: Annotated[
        bool,
        typer.Option("--mason-likar", help="Convert Mason-Likar limb leads to standard ones."),
    ] = False,
    unit: options.Unit = "mm",
    axes: options.Axes = "LPS",
    rate: ecg_options.Rate = None,
    signal_unit: ecg_options.SignalUnit = None,
    columns: ecg_options.Columns = None,
    json: options.Json = False,
) -> None:
    """Estimate the ECG that the run's own electrodes would have shown."""
    from leadshift.acquisition.io.ecgs import read_ecg, write_ecg
    from leadshift.common.errors import InputError
    from leadshift.geometry.io.electrodes import read_electrodes
    from leadshift.sensitivity.personal import correction
    from leadshift.workbench.storage.runs import open_map

    if not (electrodes or mason_likar):
        raise InputError("Say where the ECG was recorded: give --electrodes, or --mason-likar.")
    inputs = ecg, electrodes, run / "ecg.csv", run / "electrodes.csv"
    if output and output.resolve() in [path.resolve() for path in inputs if path]:
        raise InputError(f"-o would replace the input {output}. Give another name.")
    result = correction.correct(
        read_ecg(ecg, ecg_options.table_options(rate, signal_unit, columns)),
        open_map(run),
        read_electrodes(electrodes, unit, axes) if electrodes else None,
        method=method,
        mason_likar=mason_likar,
    )
    if output:
        write_ecg(output, result.ecg)
    for note in result.notes:
        say(note)
    if json:
        _print_json(result, method)
    else:
        _print_table(result)
    say(f"Wrote {output}" if output else "Give -o to write the corrected ECG.")


def _print_json(result: "Correction", method: str) -> None:
    from dataclasses import asdict

    print_json(
        {
            "method": method,
            "moved_mm": result.shifts_mm,
            "leads": {lead: asdict(error) for lead, error in result.leads.items()},
            "matrix": result.matrix,
            "notes": result.notes,
        }
    )


def _print_table(result: "Correction") -> None:
    from dataclasses import astuple

    if result.shifts_mm:
        print("Moved: " + ", ".join(f"{name} {mm:.0f} mm" for name, mm in result.shifts_mm.items()))
    print_table(
        ["Lead", "Change µV", "Error before µV", "Error after µV"],
        ([lead, *map(round, astuple(error))] for lead, error in result.leads.items()),
    )
    print("RMS from QRS onset to the end of T. The errors are estimates.")
