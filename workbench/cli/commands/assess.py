"""leadshift assess"""

from pathlib import Path
from typing import Annotated, Literal

import typer

from leadshift import workbench
from leadshift.workbench.cli import options, scan_options
from leadshift.workbench.cli.printing import say_written, show


def assess(
    inputs: Annotated[
        list[Path],
        typer.Argument(
            metavar="INPUT...",
            help="A patient.toml; or depth frames or their folder, a point cloud or a mesh.",
        ),
    ],
    ecg: Annotated[
        Path, typer.Option("--ecg", metavar="ECG", help="The twelve leads as they were recorded.")
    ],
    output: options.OutputFolder,
    settings: options.Set = None,
    sex: Annotated[
        Literal["male", "female"] | None,
        typer.Option(
            case_sensitive=False, help="Whose limits the readings use; by default the config's."
        ),
    ] = None,
    intrinsics: scan_options.Intrinsics = None,
    colour: scan_options.Colour = None,
    girth_mm: scan_options.Girth = None,
    electrodes: scan_options.PickedElectrodes = None,
    landmarks: scan_options.PickedLandmarks = None,
    limbs: options.LimbSites = "standard",
    unit: scan_options.ScanUnit = None,
    depth_scale: scan_options.DepthScale = None,
    axes: scan_options.ScanAxes = None,
    mirrored: scan_options.Mirrored = False,
    poses: scan_options.Poses = True,
    rate_hz: options.Rate = None,
    signal_unit: options.SignalUnit = None,
    columns: options.Columns = None,
    json: options.Json = False,
) -> None:
    """Check a patient's electrodes and cables, correct the ECG, and map its sensitivity.

    The body is simulated once. Another ECG of the same patient reuses that run.
    """
    from leadshift.workbench.reports import assessment as report

    result = workbench.assess(
        inputs=inputs,
        ecg=ecg,
        output=output,
        settings=options.settings_from(settings),
        sex=sex,
        intrinsics=intrinsics,
        colour=colour or (),
        girth_mm=girth_mm,
        electrodes=electrodes,
        landmarks=landmarks,
        limbs=limbs,
        unit=unit,
        depth_scale=depth_scale,
        axes=axes,
        mirrored=mirrored,
        poses=poses,
        rate_hz=rate_hz,
        signal_unit=signal_unit,
        columns=columns or (),
    )
    show(result, json, report.to_json, report.sections)
    say_written(output)
