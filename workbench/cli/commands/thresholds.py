"""leadshift thresholds"""

from pathlib import Path
from typing import Annotated

import typer

from leadshift import workbench
from leadshift.common.errors import InputError
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import resumable, say_written, show


def thresholds(
    output: options.OutputFolder,
    source: Annotated[
        str,
        typer.Argument(
            metavar="[CONFIG]",
            help="A TOML file or shipped name; a finished sweep, a run or a measured map; or a "
            "table of your own labelled measurements.",
        ),
    ] = "population",
    ecgs: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Real ECGs: each subject gets one, and its readings."),
    ] = None,
    scans: Annotated[int, typer.Option(help="Also render, scan and check so many subjects.")] = 0,
    threshold: Annotated[
        list[str] | None,
        typer.Option(metavar="RULE=VALUE", help="Also score this, as distance=25. Repeat it."),
    ] = None,
    change_uv: Annotated[
        float, typer.Option(help="The RMSE above which a lead counts as changed.")
    ] = 50,
    specificity: Annotated[
        float | None, typer.Option(help="Recommend the lowest threshold this specific, as 0.95.")
    ] = None,
    subjects: Annotated[
        int | None, typer.Option(help="Virtual subjects; by default 240, or one for each ECG.")
    ] = None,
    camera_mm: Annotated[
        str | None,
        typer.Option(metavar="MM,...", help="The camera's errors; by default 2,5,8."),
    ] = None,
    scatter_mm: Annotated[
        str | None,
        typer.Option(metavar="MM,...", help="The ribs' scatters; by default 5,10,15,20,25."),
    ] = None,
    moved_mm: Annotated[
        float | None,
        typer.Option(help="The error above which an electrode counts as moved; by default 16."),
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="Of the subjects, and of their split.")] = 0,
    settings: options.Set = None,
    cores: options.Cores = None,
    profile: options.Profile = None,
    json: options.Json = False,
) -> None:
    """Find the sensitivity and specificity of placement thresholds, and recommend some."""
    from leadshift.workbench.reports import thresholds as report

    with resumable():
        result = workbench.thresholds(
            output=output,
            source=source,
            ecgs=ecgs,
            scans=scans,
            threshold=threshold or (),
            change_uv=change_uv,
            specificity=specificity,
            subjects=subjects,
            camera_mm=_numbers(camera_mm),
            scatter_mm=_numbers(scatter_mm),
            moved_mm=moved_mm,
            seed=seed,
            settings=options.settings_from(settings),
            cores=cores,
            profile=profile,
        )
    show(result, json, report.to_json, report.sections)
    say_written(output)


def _numbers(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"Cannot read {text!r} as lengths in mm. Write them as 2,5,8.") from None
