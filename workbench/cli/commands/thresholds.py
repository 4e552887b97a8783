"""leadshift thresholds"""

from pathlib import Path
from typing import Annotated, Any

import typer

from leadshift.common.errors import InputError
from leadshift.workbench.cli import options as console
from leadshift.workbench.messages import say
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(thresholds)


def thresholds(
    output: console.OutputFolder,
    source: Annotated[
        str,
        typer.Argument(
            metavar="[CONFIG]",
            help="A TOML file or shipped name; a finished sweep, a run or a measured map; or a "
            "table of your own labelled measurements.",
        ),
    ] = "population",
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
    subjects: Annotated[int | None, typer.Option(help="Virtual subjects; by default 240.")] = None,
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
    settings: console.Set = None,
    cores: console.Cores = None,
    profile: console.Profile = None,
    json: console.Json = False,
) -> None:
    """Find the sensitivity and specificity of placement thresholds, and recommend some."""
    from leadshift.sensitivity.thresholds.study import Criteria, parse_threshold
    from leadshift.sensitivity.thresholds.virtual_subjects import Population
    from leadshift.workbench.config.load import parse_assignments
    from leadshift.workbench.reports import thresholds as report
    from leadshift.workbench.reports.pages import print_sections
    from leadshift.workbench.storage.outputs import output_folder
    from leadshift.workbench.tasks.thresholds import COMMAND, study_thresholds

    options = {
        "subjects": subjects,
        "camera_mm": _numbers(camera_mm),
        "scatter_mm": _numbers(scatter_mm),
        "moved_mm": moved_mm,
    }
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if Path(source).is_file() and Path(source).resolve().parent == output.resolve():
        raise InputError(f"The results could replace {source}. Give -o another folder.")
    try:
        study = study_thresholds(
            source,
            output,
            parse_assignments(settings or ()),
            population=Population(**given, seed=seed) if given else None,
            criteria=Criteria(
                change_uv, [parse_threshold(text) for text in threshold or ()], specificity, seed
            ),
            cores=cores,
            profile=profile,
        )
    except KeyboardInterrupt:
        say("Finished cases are kept. Repeat the command to go on.")
        raise typer.Exit(130) from None
    with output_folder(output, COMMAND) as folder:
        report.write_study(folder, study, Path(source).name)
    for note in study.notes:
        say(note)
    if json:
        print_json(report.study_json(study))
    else:
        print_sections(report.headline_sections(study))
    say(f"Wrote {output / 'report.html'}")


def _numbers(text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"Cannot read {text!r} as lengths in mm. Write them as 2,5,8.") from None
