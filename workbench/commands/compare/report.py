"""A comparison as words and tables, as JSON, and as a folder of results."""

from collections.abc import Mapping
from dataclasses import asdict, astuple
from itertools import groupby
from pathlib import Path
from typing import Any

from leadshift.common.tables import write_table
from leadshift.sensitivity.comparison.compare import Comparison, mean_rmse
from leadshift.sensitivity.comparison.published import AGREEMENT, disagreements, published_figures
from leadshift.sensitivity.comparison.similarity import Pair
from leadshift.sensitivity.misplacements import VAN_DAM
from leadshift.workbench.pages.blocks import (
    Facts,
    Image,
    Points,
    ReportSection,
    ReportTable,
    number,
    write_json,
    write_page,
)
from leadshift.workbench.storage.provenance import versions

_VERDICTS = {True: "yes", False: "no", None: ""}


def to_json(comparison: Comparison) -> dict[str, Any]:
    def pairs(by_name: Mapping[Any, Pair]) -> dict[str, Any]:
        return {str(name): asdict(pair) for name, pair in by_name.items()}

    moves = comparison.moves
    return {
        "versions": versions(),
        "maps": {
            wave: {
                "correlation": one.correlation,
                "rms_correlation": one.rms_correlation,
                "potential_correlation": one.potential_correlation,
                "peak_distance_mm": one.peak_distance_mm,
                "peak_mv_per_mm": asdict(one.peak_mv_per_mm),
            }
            for wave, one in comparison.maps.items()
        },
        "leads": {lead: asdict(one) for lead, one in comparison.leads.items()},
        "median_lead": asdict(comparison.median_lead),
        "rmse_uv": {
            "mean": asdict(mean_rmse(moves.effects)),
            "correlation": comparison.rmse_correlation,
            "by_lead": pairs(comparison.rmse_by_lead),
            "by_direction": pairs(comparison.rmse_by_direction),
            "by_distance_mm": pairs(comparison.rmse_by_distance),
        },
        "rd": pairs({case.name: moves.cases[case.name].rd for case in VAN_DAM}),
        "recordings": {name: asdict(outcome) for name, outcome in moves.recordings.items()},
        "noise_uv": moves.noise_uv,
        "published": [asdict(row) for row in published_figures(moves)],
        "disagreements": disagreements(comparison),
        "notes": comparison.notes,
    }


def write(folder: Path, comparison: Comparison, subtitle: str) -> None:
    """Write report.html, figures/*.png, moves.csv and comparison.json."""
    # Matplotlib is slow to import, and the tables alone do without it.
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import drawings

    images = {
        name: save_figure(draw(), folder / "figures" / f"{name}.png")
        for name, draw in drawings(comparison).items()
    }
    write_page(
        folder / "report.html",
        "{} against {}".format(*map(str.lower, comparison.sides)).capitalize(),
        sections(comparison, images),
        subtitle=subtitle,
        notes=comparison.notes,
    )
    figures_of_move = [
        f"{side}_{what}"
        for what in ("rmse_uv", "correlation")
        for side in ("simulated", "measured")
    ]
    write_table(
        folder / "moves.csv",
        ["electrode", "direction", "distance_mm", *figures_of_move],
        (
            [cell for part in astuple(effect) for cell in part]
            for effect in comparison.moves.effects
        ),
    )
    write_json(folder / "comparison.json", to_json(comparison))


def sections(
    comparison: Comparison, images: Mapping[str, bytes] | None = None
) -> list[ReportSection]:
    """A figure that `images` lacks is left out."""

    def image(name: str, caption: str) -> list[Image]:
        return [Image(images[name], caption, name == "leads")] if images and name in images else []

    maps = image("maps", "Each map on its own torso. The two maps of a wave share one scale.")
    maps += image("unrolled", "The same, with each chest unrolled along a tape at the level of V4.")
    leads = image("leads", "The twelve leads, with the centres of their QRS complexes together.")
    moves = image("moves", "RMSE in a chest electrode's own lead when it is moved.")
    found = disagreements(comparison)
    answer = "The first side is {}, and the second {}. ".format(*map(str.lower, comparison.sides))
    answer += "They disagree in these ways:" if found else "They agree within every limit."
    return [
        ReportSection("In brief", [_headlines(comparison), answer, Points(found)]),
        *(
            [ReportSection("Sensitivity maps", [_maps(comparison), *maps])]
            if comparison.maps
            else []
        ),
        ReportSection("Leads", [*leads, _leads(comparison)], folded=True),
        ReportSection("Moves", [*moves, *_moves(comparison)], folded=True),
        ReportSection("Published figures", _published(comparison), folded=True),
    ]


def _headlines(comparison: Comparison) -> Facts:
    at_r, noise = comparison.maps.get("R"), comparison.moves.noise_uv
    figures = [
        ("R maps, correlation", number(at_r.correlation, 2) if at_r else ""),
        ("QRS, median correlation", number(comparison.median_lead.qrs_correlation, 2)),
        ("RMSE of moves, correlation", number(comparison.rmse_correlation, 2)),
        ("RMSE, first over second", number(mean_rmse(comparison.moves.effects).ratio, 2)),
        ("RMSE in unmoved leads (µV)", number(noise, 1)),
    ]
    return Facts([(label, text) for label, text in figures if text])


def _maps(comparison: Comparison) -> ReportTable:
    rows = [
        [
            wave,
            *(
                number(r, 2)
                for r in (one.correlation, one.rms_correlation, one.potential_correlation)
            ),
            number(one.peak_distance_mm),
            *(number(peak, 4) for peak in astuple(one.peak_mv_per_mm)),
        ]
        for wave, one in comparison.maps.items()
    ]
    header = [
        "Wave",
        "r, map",
        "r, RMS map",
        "r, potential",
        "Peaks apart (mm)",
        *(f"{side}, peak" for side in comparison.sides),
    ]
    return ReportTable(header, rows, "Correlation r over the skin, by area. Peaks are in mV/mm.")


def _leads(comparison: Comparison) -> ReportTable:
    leads = comparison.leads | {"Median": comparison.median_lead}
    return ReportTable(
        ["Lead", "r, QRS", "r, from onset", "r, stretched", "r, ST-T", "QRS size"],
        [[lead, *(number(x, 2) for x in astuple(one))] for lead, one in leads.items()],
        "Correlation r of the QRS with centres together, with onsets together, and stretched to "
        "one width. Size is the first side's over the second's.",
    )


def _moves(comparison: Comparison) -> list[ReportTable]:
    def table(kind: str, pairs: Mapping[str, Pair], caption: str, decimals: int = 0) -> ReportTable:
        rows = [
            [name, *(number(x, decimals) for x in astuple(pair)), number(pair.ratio, 2)]
            for name, pair in pairs.items()
        ]
        return ReportTable([kind, *comparison.sides, "Ratio"], rows, caption)

    distances = {f"{mm} mm": pair for mm, pair in comparison.rmse_by_distance.items()}
    recordings = {name: outcome.rd for name, outcome in comparison.moves.recordings.items()}
    return [
        table("Lead", comparison.rmse_by_lead, "Mean RMSE in µV, by lead"),
        table("Direction", comparison.rmse_by_direction, "Mean RMSE in µV, by direction"),
        table("Distance", distances, "Mean RMSE in µV, by distance"),
        *([table("Recording", recordings, "rd of each recording", 2)] if recordings else []),
    ]


def _published(comparison: Comparison) -> list[ReportTable]:
    return [
        ReportTable(
            ["Figure", "Published", *comparison.sides, "Agrees"],
            [[r.quantity, r.published, r.simulated, r.measured, _VERDICTS[r.agrees]] for r in rows],
            f"{source}. {AGREEMENT[source]}",
        )
        for source, rows in groupby(published_figures(comparison.moves), lambda row: row.source)
    ]
