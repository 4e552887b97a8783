"""Scoring the thresholds of the placement rules."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from leadshift.common.errors import InputError
from leadshift.common.messages import collecting_warnings, warn
from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output, output_folder

from .detector_files import load_detectors

if TYPE_CHECKING:
    from leadshift.sensitivity.thresholds.results import ThresholdStudy
    from leadshift.workbench.storage.runs import Run


def _lengths(text: str) -> list[float]:
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"Cannot read {text!r} as lengths in mm. Write them as 2,5,8.") from None


@call
def thresholds(
    source: Annotated[
        "Run | Path | str",
        Argument(
            "A TOML file or shipped name; a finished sweep, a run or a measured map; or a "
            "table of your own labelled measurements.",
            "SOURCE",
            typed=str,
            default="population",
        ),
    ],
    output: Annotated[
        Path | str, output_option("A folder for the report, and for the beats that a config needs.")
    ],
    *,
    ecgs: Annotated[
        Path | str | None,
        Option("Real ECGs. Each subject gets one, and the changes of readings are counted.", "DIR"),
    ] = None,
    export: Annotated[
        bool, Option("Also write those ECGs, misplaced and in place, as a labelled data set.")
    ] = False,
    errors: Annotated[
        Path | str | None,
        Option(
            "A cohort that `serial` compared. Its spread replaces Wenger's everyday errors.", "DIR"
        ),
    ] = None,
    scans: Annotated[int, Option("Also render, scan and check this many of the subjects.")] = 0,
    threshold: Annotated[
        str | Iterable[str],
        Option(
            "Also score this threshold, as distance=25. Repeat it.", "RULE=VALUE", typed=list[str]
        ),
    ] = (),
    detector: Annotated[
        Callable[..., Any] | Mapping[str, Callable[..., Any]] | None,
        Option(
            "Also score this function of yours, which gets each recording's ECG if a table names "
            "them, and otherwise its measured offsets. Repeat it. In Python, give the function, "
            "or a dictionary of them by name.",
            "FILE.py:FUNCTION",
            typed=list[str],
            parse=load_detectors,
        ),
    ] = None,
    change_uv: Annotated[float, Option("The RMSE above which a lead counts as changed.")] = 50.0,
    specificity: Annotated[
        float | None, Option("Choose the lowest threshold that is this specific, as 0.95.")
    ] = None,
    subjects: Annotated[
        int | None, Option("The number of virtual subjects; by default 240, or one for each ECG.")
    ] = None,
    camera_mm: Annotated[
        Sequence[float] | None,
        Option("The camera's errors; by default 2,5,8.", "MM,...", typed=str, parse=_lengths),
    ] = None,
    scatter_mm: Annotated[
        Sequence[float] | None,
        Option(
            "The scatters of the ribs' level; by default 5,10,15,20,25.",
            "MM,...",
            typed=str,
            parse=_lengths,
        ),
    ] = None,
    moved_mm: Annotated[
        float | None, Option("The error above which an electrode counts as moved; by default 16.")
    ] = None,
    seed: options.Seed = 0,
    settings: options.Settings = None,
    cores: options.Cores = None,
    profile: options.Profile = None,
) -> "ThresholdStudy":
    """Find the sensitivity and specificity of placement thresholds, or of your own detector.

    On virtual subjects this is a what-if analysis. A threshold is recommended only from labelled
    measurements of people, and only if it beats chance.

    Returns
    -------
    result
        `results`: for each condition, entries with `truth`, `unit`, `rule`, `auc` and `scores`.
        `main` is keyed by the conditions that the report leads with, and so are `strata` and
        `comparisons`. `own` has each of your detectors' entries. With `ecgs`, `readings` has
        `changed`, `floors`, `leeways` and `corrections`. With `scans`, `chain` has `verdicts`
        and `scores`.

    Examples
    --------
    >>> study = ls.thresholds("out", "roc", subjects=12, threshold="distance=25")
    """
    from leadshift.sensitivity.thresholds.own_detectors import named_detectors
    from leadshift.sensitivity.thresholds.population import MAX_SUBJECTS, Population
    from leadshift.sensitivity.thresholds.study import Criteria, parse_threshold
    from leadshift.workbench.storage.runs import Run

    from . import report
    from .dataset import guard_scores, write_dataset
    from .sources import COMMAND, cohort_errors, study_thresholds

    if export and not ecgs:
        raise InputError("--export misplaces real people's recordings. Give them with --ecgs DIR.")
    guard_output(output, source, ecgs, errors and Path(errors, "summary.json"))
    guard_scores(Path(output))
    source = source.folder if isinstance(source, Run) else source
    sizes = {
        "subjects": MAX_SUBJECTS if subjects is None and ecgs else subjects,
        "scans": scans or None,
        "camera_mm": camera_mm,
        "scatter_mm": scatter_mm,
        "moved_mm": moved_mm,
        "cohort": cohort_errors(Path(errors)) if errors else None,
    }
    given: dict[str, Any] = {name: value for name, value in sizes.items() if value is not None}
    texts = [threshold] if isinstance(threshold, str) else threshold
    with collecting_warnings():  # a sweep gives some of the notes as it starts
        study = study_thresholds(
            source,
            Path(output),
            settings,
            population=Population(**given, seed=seed) if given else None,
            criteria=Criteria(
                change_uv, [parse_threshold(text) for text in texts], specificity, seed
            ),
            detectors=named_detectors(detector),
            ecgs=Path(ecgs) if ecgs else None,
            cores=cores,
            profile=profile,
        )
        if study.readings and subjects and (people := study.beats) < subjects:
            note = f"There are {people} subjects, not {subjects}: each needs an ECG of their own."
            study = replace(study, notes=(*study.notes, note))
        with output_folder(Path(output), COMMAND) as folder:
            if export:
                study = replace(study, notes=(*study.notes, *write_dataset(folder, study)))
            report.write(folder, study, Path(source).name)
        warn(*study.notes)
    return study
