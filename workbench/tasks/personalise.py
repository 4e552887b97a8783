"""A person's own map, from their ECG."""

from collections.abc import Iterable
from pathlib import Path

from leadshift.geometry.electrodes import Electrodes
from leadshift.sensitivity.personal import personal_map
from leadshift.sensitivity.personal.prior import prior_for
from leadshift.workbench.messages import say, warn
from leadshift.workbench.storage.outputs import guard_output, optional_folder
from leadshift.workbench.storage.personal_maps import write_personal_map
from leadshift.workbench.storage.points import open_electrodes
from leadshift.workbench.storage.recordings import EcgSource, open_recording, table_options
from leadshift.workbench.storage.runs import Map, open_map


def personalise(
    ecg: EcgSource,
    run: Map,
    electrodes: Electrodes | Path | str | None = None,
    *,
    output: Path | str | None = None,
    report: bool = True,
    mason_likar: bool = False,
    unit: str = "mm",
    axes: str = "LPS",
    rate_hz: float | None = None,
    signal_unit: str | None = None,
    columns: Iterable[str] = (),
) -> personal_map.PersonalMap:
    """Estimate a person's own skin potentials from their ECG, with the uncertainty.

    Parameters
    ----------
    ecg : Ecg or path
        The twelve leads as they were recorded. A missing or faulty chest lead is estimated.
    run : Run, BodyMap or path
        A run on this torso. Its skin and electrodes are used, and its beat is not.
    electrodes : Electrodes or path, optional
        Where the ECG was recorded. Those not named were at the run's own sites.
    output : path, optional
        A folder for the map, which opens wherever a run does.
    report : bool
        Whether the folder gets report.html.
    mason_likar : bool
        The limb electrodes were on the trunk.
    unit : str
        The unit of length of the input files: mm, cm, m or in.
    axes : str
        Where the input files' +x, +y and +z point, as LPS or RAS.
    rate_hz : float, optional
        The sampling rate of a table without times.
    signal_unit : str, optional
        The unit of a table that states none: mV, uV, V, or as 5uV.
    columns : list of str
        The leads of a table without a header, in order.

    Returns
    -------
    result
        `body_map`; `unrecorded`, an Ecg of V7-V9, V3R-V5R, X, Y and Z; `errors_uv` by lead;
        `estimated`, the chest leads that were not usable; `cables`, as from `check_ecg`; `notes`.

    Examples
    --------
    >>> own = ls.personalise("ecg.csv", "out").body_map
    """
    guard_output(output, ecg, run, electrodes)
    with optional_folder(output, "personalise") as folder:
        recording = open_recording(ecg, table_options(rate_hz, signal_unit, columns))
        positions = open_electrodes(electrodes, unit, axes) if electrodes else None
        body = open_map(run)
        prior = prior_for(body)
        result = personal_map.personalise(recording, prior, positions, mason_likar=mason_likar)
        warn(*result.notes)
        if folder:
            write_personal_map(folder, result)
        if folder and report:
            from leadshift.workbench.reports.beat import write_report_page  # slow to load

            say("Drawing the report")
            title = "This person's own beat"
            write_report_page(folder / "report.html", result.body_map, title, notes=result.notes)
    return result


personalize = personalise
