"""A cohort's visits compared: its tables, and how far its electrodes stray."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from leadshift.common.tables import write_table
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.serial.comparison import VERDICTS
from leadshift.sensitivity.serial.spread import MoveSpread
from leadshift.workbench.pages.blocks import (
    Image,
    Points,
    ReportSection,
    ReportTable,
    number,
    write_json,
    write_page,
)
from leadshift.workbench.storage.folders import FORMAT_VERSION

from .pair_report import CAVEAT

if TYPE_CHECKING:
    from .cohort import SerialCohort

_MOST_LISTED = 20
_RMS_PER_MEAN = np.sqrt(np.pi / 2)  # of |x|, and the mean distance per SD in a plane
# Each as the RMS difference between two placements, vertically and sideways, in mm.
_PUBLISHED = {
    "Two senior clinicians, 77 patients (McCann 2007)": _RMS_PER_MEAN * np.array([13.5, 16.5]),
    "52 paramedics, one man (Gregory 2021)": np.sqrt(2) * np.array([19.2, np.nan]),
    "Technicians, against the true site (Wenger 1996)": np.sqrt(2) * np.full(2, 29 / _RMS_PER_MEAN),
}


def to_json(cohort: "SerialCohort") -> dict[str, Any]:
    spread = cohort.spread
    return {
        "format_version": FORMAT_VERSION,
        "patients": cohort.visits["patient"].nunique(),
        "visits": len(cohort.visits),
        "pairs": len(cohort.pairs),
        "failed": int(cohort.pairs["error"].notna().sum()),
        "verdicts": _counts(cohort),
        "spread": spread
        and {
            "pairs": spread.pairs,
            "patients": spread.patients,
            "electrodes": {
                name: {
                    f"{way}_{kind}_mm{end}": value
                    for kind, rows in (("rms", spread.rms_mm), ("mean", spread.mean_mm))
                    for way, column in zip(
                        ("up", "left"), rows.T[2 * i : 2 * i + 2].round(1), strict=True
                    )
                    for end, value in (("", column[0]), ("_interval", column[1:]))
                }
                for i, name in enumerate(CHEST)
            },
            "covariance_of_one_visit_mm2": spread.of_one_visit.round(3),
        },
        "caveat": CAVEAT,
        "notes": cohort.notes,
    }


def answer(cohort: "SerialCohort") -> list[str]:
    counts = ", ".join(f"{count:,} {verdict}" for verdict, count in _counts(cohort).items())
    patients = cohort.pairs["patient"].nunique()
    found = [f"{len(cohort.pairs):,} pairs of {patients:,} patients: {counts}. {CAVEAT}"]
    if spread := cohort.spread:
        up, left = _overall_mm(spread)
        found.append(
            f"From one visit to the next, a chest electrode moves by about {up:.0f} mm vertically "
            f"and {left:.0f} mm sideways (RMS). That is of the {spread.pairs:,} pairs that are "
            f"same or placement, and {_origin(cohort)}"
        )
    return found


def write(folder: Path, cohort: "SerialCohort") -> None:
    """Write visits.csv, pairs.csv, figures/*.png, report.html and summary.json."""
    from leadshift.workbench.pages.figures.style import save_figure  # Matplotlib is slow to import

    from .figures import drawings

    for name, frame in ("visits", cohort.visits), ("pairs", cohort.pairs):
        write_table(folder / f"{name}.csv", list(frame), frame.itertuples(index=False))
    images = {
        name: save_figure(draw(), folder / "figures" / f"{name}.png")
        for name, draw in drawings(cohort).items()
    }
    sections = [ReportSection("Findings", answer(cohort))]
    if spread := cohort.spread:
        caption = "Each dot is one pair's move. The ellipse holds 90% of the moves' spread."
        blocks = Image(images["spread"], caption), _spread_table(spread), _limits(spread)
        sections.append(ReportSection("How far the electrodes stray", blocks, basis="Estimated"))
        sections.append(ReportSection("Beside published figures", _published(spread), folded=True))
    caption = "The pairs' scores. Those over 1 are unexplained."
    sections.append(
        ReportSection(
            "The pairs", [Image(images["scores"], caption), _highest(cohort)], folded=True
        )
    )
    write_page(
        folder / "report.html",
        "Visits of a cohort",
        sections,
        subtitle=cohort.name,
        notes=cohort.notes,
    )
    write_json(folder / "summary.json", to_json(cohort))


def _counts(cohort: "SerialCohort") -> dict[str, int]:
    return {verdict: int((cohort.pairs["verdict"] == verdict).sum()) for verdict in VERDICTS}


def _overall_mm(spread: MoveSpread) -> list[float]:
    return np.sqrt(np.diag(spread.products).reshape(-1, 2).mean(axis=0)).tolist()


def _origin(cohort: "SerialCohort") -> str:
    sources = cohort.pairs[[f"{name}_source" for name in CHEST]]
    if not (sources == "ecg").any(axis=None):
        return "was measured by scans."
    scanned = (
        "mostly measured by scans, and otherwise "
        if (sources == "scan").mean(axis=None) > 0.5
        else ""
    )
    return f"is {scanned}estimated from the ECGs, which show about 11 mm even if nothing moves."


def _spread_table(spread: MoveSpread) -> ReportTable:
    def cells(index: int) -> list[str]:
        value, low, high = map(number, spread.rms_mm[:, index])
        return [value, f"{low} to {high}", number(spread.mean_mm[0, index])]

    header = ["Electrode", "RMS up", "95%", "Mean up", "RMS left", "95%", "Mean left"]
    rows = [[name, *cells(2 * i), *cells(2 * i + 1)] for i, name in enumerate(CHEST)]
    return ReportTable(header, rows, "The second visit's site less the first's, in mm.")


def _limits(spread: MoveSpread) -> Points:
    up, left = spread.neighbour_correlations
    return Points(
        [
            f"The moves of neighbouring electrodes correlate by {up:.2f} vertically and by "
            f"{left:.2f} sideways.",
            "The RMS includes each move's own uncertainty. Its interval is over the patients, and "
            "leaves out the method's bias.",
            "An error that is made at both visits, such as V1 and V2 always too high, is not seen.",
            "To study thresholds under these errors, give this folder to thresholds --errors.",
        ]
    )


def _published(spread: MoveSpread) -> list[ReportTable | str]:
    figures = {"This cohort": _overall_mm(spread), **_PUBLISHED}
    rows = [[name, *map(number, mm)] for name, mm in figures.items()]
    caption = "The RMS difference between two placements, in mm."
    return [
        ReportTable(["Study", "Vertically", "Sideways"], rows, caption),
        "The published figures are from abstracts, and are converted as if the errors were "
        "Gaussian. McCann gives mean differences of 13.5 and 16.5 mm, and Gregory SDs of 17 to 21 "
        "mm. Wenger gives a mean distance of 29 mm from the true site, which includes errors that "
        "a second visit would repeat.",
    ]


def _highest(cohort: "SerialCohort") -> ReportTable:
    columns = ["patient", "first", "second", "verdict", "unexplained_score"]
    scored = cohort.pairs.dropna(subset=columns[-1]).sort_values(columns[-1], ascending=False)
    rows = [[*row[:-1], number(row[-1], 2)] for row in scored[columns][:_MOST_LISTED].to_numpy()]
    caption = "The pairs with the highest scores. pairs.csv has all of them."
    return ReportTable(["Patient", "First", "Second", "Verdict", "Score"], rows, caption)
