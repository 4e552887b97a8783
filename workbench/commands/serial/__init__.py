"""Comparing two visits of one person, or the visits of a whole cohort."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from leadshift.common.errors import InputError
from leadshift.common.messages import warn
from leadshift.workbench import options
from leadshift.workbench.calls import Argument, Option, call
from leadshift.workbench.options import output_option
from leadshift.workbench.storage.outputs import guard_output, optional_folder

if TYPE_CHECKING:
    from leadshift.acquisition.ecg import Ecg

COMMAND = "serial"


@call
def serial(
    first: Annotated[
        "Ecg | Path | str",
        Argument(
            "The earlier ECG or assessment. Given alone, a table of visits with the columns "
            "patient and ecg, and optionally date, body, electrodes and sex.",
            "FIRST",
        ),
    ],
    second: Annotated[
        "Ecg | Path | str | None", Argument("The later ECG or assessment.", "SECOND")
    ] = None,
    run: options.BodySource = None,
    *,
    output: Annotated[
        Path | str | None, output_option("A folder for the report and its tables.")
    ] = None,
    sex: options.PersonsSex = None,
    girth_mm: options.Girth = None,
    cores: options.Cores = None,
    profile: options.Profile = None,
    settings: Annotated[
        "dict[str, Any] | None",
        Option(
            "What a table's jobs may use, as sweep.resources.queue=short. In Python, a dictionary.",
            "KEY=VALUE",
            flags=("--set",),
            typed=list[str],
            parse=options.assigned,
        ),
    ] = None,
    **table: Unpack[options.EcgTable],
) -> Any:
    """Find where the electrodes went between two visits, and what that leaves unexplained.

    Two assessments of scans give the moves to a few mm. Two ECGs alone give an estimate. This is a
    measurement for research, and never a diagnosis. Repeat a table's command to resume it.

    Returns
    -------
    result
        `verdict`: same, placement, unexplained or undecided. `unexplained_score`, whose limit is 1.
        `electrodes`, each with `up_mm`, `left_mm`, `up_sd_mm`, `left_sd_mm`, `moved` and `source`.
        `corrected`, the second beat at the first's sites; `explained_share`; `notes`. A table gives
        `visits` and `pairs` in pandas, and the `spread` of the moves.

    Examples
    --------
    >>> verdict = ls.serial("out/ecg.csv", "ecg.csv").verdict
    """
    from leadshift.sensitivity.serial.comparison import compare_visits
    from leadshift.workbench.storage.recordings import table_options

    from . import pair_report
    from .visits import first_sites, is_assessed, open_visit

    stated = table_options(table)
    if second is None:
        if not isinstance(first, Path | str) or is_assessed(first):
            raise InputError("There is only one visit. Give a second, or a table of visits.")
        if run is not None or sex or girth_mm is not None:
            raise InputError(
                "--run, --sex and --girth are for a pair. A table has the columns body and sex."
            )
        from .cohort import compare_cohort

        return compare_cohort(Path(first), output, stated, cores, profile, settings or {})

    if cores is not None or profile or settings:
        raise InputError("--cores, --profile and --set are for a table of visits. Leave them out.")
    if (is_assessed(first) or is_assessed(second)) and (run is not None or girth_mm is not None):
        raise InputError("An assessment has its own body. Leave out --run and --girth.")
    guard_output(output, first, second, run)
    with optional_folder(output, COMMAND) as folder:
        body = None
        if run is not None:
            from leadshift.workbench.bodies import open_body  # Gmsh is slow to import

            body = open_body(run, sex=sex, girth_mm=girth_mm)
        one, other = (open_visit(source, stated, sex, body) for source in (first, second))
        result = compare_visits(one, other, first_sites(one, other, girth_mm))
        warn(*result.notes)
        if folder:
            pair_report.write(folder, result)
    return result
