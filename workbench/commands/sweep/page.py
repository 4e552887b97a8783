"""A sweep's report: outcomes against parameters, and the mean and spread of the maps."""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from leadshift.geometry.io.meshes import to_polydata, write_vtk
from leadshift.jobs.graph import duration_text
from leadshift.sensitivity.displacement import USUAL_MOVE_MM
from leadshift.sensitivity.effects import Effects, Factor, factors_of, value_text
from leadshift.sensitivity.mean_maps import StackedMaps
from leadshift.sensitivity.zones import REACH_MM
from leadshift.workbench.pages.blocks import (
    Facts,
    Image,
    Points,
    ReportSection,
    ReportTable,
    marked,
    number,
    write_page,
)
from leadshift.workbench.pages.figures.style import save_figure
from leadshift.workbench.sweeps.analysis import SweepAnalysis
from leadshift.workbench.sweeps.outcomes import RMSE, Row
from leadshift.workbench.sweeps.states import by_state

from .figures import (
    MAX_FACTORS,
    MAX_GROUPS,
    SHOWN,
    column,
    main_outcomes,
    mapped,
    stacked,
    sweep_drawings,
)
from .sex_and_build import sex_and_build

type Images = Mapping[str, bytes]

MAX_ROWS = 500

# By the index that ranks the parameters: the one that the table shows, and what that is.
_TABULATED = {
    "standardised": (
        "change",
        "The change of each outcome across a parameter's range, the others held, from one linear "
        "fit. For a parameter that is no number, it is the largest between two values.",
    ),
    "total": (
        "total",
        "Sobol's total index: the share of each outcome's variance in which a parameter has a "
        "part, alone or with others.",
    ),
    "mu_star": (
        "mu_star",
        "Morris's µ*: the mean size of each outcome's change across a parameter's distribution, at "
        "the slope of one step.",
    ),
}


def write_sweep_report(
    folder: Path, rows: Sequence[Row], analysis: SweepAnalysis, title: str, notes: Sequence[str]
) -> None:
    """Write report.html, figures/ and, if two cases or more have kept their maps, maps.vtp."""
    finished = [row for row in rows if row.reason is None]
    failed = [row for row in rows if row.reason is not None]
    sections = [_overview(finished, len(rows), [*_tightest(analysis), *analysis.findings])]
    if failed:
        lines = [(row.name, row.reason, row.log or "") for row in failed[:MAX_ROWS]]
        sections.append(
            ReportSection("Failed cases", [ReportTable(("Case", "Reason", "Log"), lines)])
        )
    if len(finished) > 1:
        maps = cache(partial(stacked, finished))
        images = {
            name: save_figure(draw(), folder / "figures" / f"{name}.png")
            for name, draw in sweep_drawings(finished, analysis, maps).items()
        }
        builds = sex_and_build(finished, main_outcomes(finished), images.get("sex-and-build", b""))
        sections += [_states(analysis), _error_bars(images), builds]
        sections += [_effects(analysis, finished, images), _outcomes(images)]
        if "maps" in images:
            _write_maps(folder / "maps.vtp", maps())
            sections.append(_maps(finished, images))
    if finished:
        sections.append(_cases(finished))
    if failed:
        notes = [f"{len(failed):,} of the cases failed, and are left out of all figures.", *notes]
    write_page(
        folder / "report.html",
        f"Sweep: {title}",
        marked([section for section in sections if section.blocks], "Simulated"),
        notes=notes,
    )


def _overview(rows: Sequence[Row], planned: int, findings: Sequence[str]) -> ReportSection:
    facts = [("Cases finished", f"{len(rows):,} of {planned:,}")]
    if not rows:
        return ReportSection("Overview", [Facts(facts)])
    rmse = column(rows, RMSE)
    seconds = np.median([row.measures["time_s"] or 0 for row in rows])
    facts += [
        (f"RMSE at {USUAL_MOVE_MM} mm, mean", f"{rmse.mean():.0f} µV"),
        ("Its range", f"{rmse.min():.0f} to {rmse.max():.0f} µV"),
        ("Median time of a case", duration_text(float(seconds))),
    ]
    meaning = (
        f"Each electrode but the limbs' is moved {USUAL_MOVE_MM} mm, alone, in eight directions. "
        "RMSE is the change of its lead from QRS onset to the end of T. rd is the change of all "
        "leads as a share of their size. Both are means over those moves."
    )
    return ReportSection("Overview", [Facts(facts), Points(findings[:MAX_FACTORS]), meaning])


def _tightest(analysis: SweepAnalysis) -> list[str]:
    """The least safe distance, with its error bar."""
    if analysis.zones is None or analysis.zones["median_mm"].isna().all():
        return []
    row = analysis.zones.loc[analysis.zones["median_mm"].idxmin()]
    high = number(row.high_mm) or f"over {REACH_MM:g}"
    return [
        f"{row.electrode} must be placed most exactly. It leaves its safe zone after a median of "
        f"{row.median_mm:.0f} mm {row.direction}, and in 90% of the cases after "
        f"{row.low_mm:.0f} to {high} mm."
    ]


def _states(analysis: SweepAnalysis) -> ReportSection:
    if analysis.states is None:
        return ReportSection("", [])
    states = dict(list(by_state(analysis.states).items())[:MAX_GROUPS])
    leads = analysis.states["lead"].unique()

    def table(name: str, decimals: int, caption: str) -> ReportTable:
        rows = [
            [lead, *(number(own[name].get(lead), decimals) for own in states.values())]
            for lead in leads
        ]
        return ReportTable(["Lead", *states], rows, caption)

    turns = [
        (f"Axis: {title}", f"{own['axis_change_deg'].iloc[0]:+.0f}°")
        for title, own in states.items()
    ]
    blocks: list[str | Facts | ReportTable] = [
        "Each state is simulated, and compared with the same body supine and breathed out. Most of "
        "the motions are assumptions. Over several bodies these are medians; states.csv has each.",
        table(
            "worth_mm",
            0,
            "How many mm the lead's most sensitive electrode must move to change it as much. An "
            f"empty cell means more than {REACH_MM:g} mm.",
        ),
        table("rmse_uv", 0, "The change of each lead, as the RMSE over the QRST in µV."),
        table("qrs_ratio", 2, "The QRS from peak to peak, as a multiple of the supine one."),
        Facts(turns),
    ]
    return ReportSection("Posture and breathing", blocks)


def _error_bars(images: Images) -> ReportSection:
    bars = "Dots are medians, and bars run from the 5th to the 95th centile of the cases."
    captions = {
        "zones": "How far each electrode may move before a lead's RMSE reaches the limit of "
        "`output.zone_uv`, which is 50 µV by default. "
        f"{bars} An arrow means further than the {REACH_MM:g} mm searched. zones.csv has the "
        "values.",
        "changes": f"The change of each moved lead. {bars} changes.csv has the other distances.",
    }
    blocks = [Image(images[name], text) for name, text in captions.items() if name in images]
    return ReportSection("Safe zones and changes", blocks)


def _effects(analysis: SweepAnalysis, rows: Sequence[Row], images: Images) -> ReportSection:
    ranges = {one.key: _range_text(one) for one in factors_of([row.parameters for row in rows])}
    groups = [(group, own) for group, own in analysis.effects.items() if RMSE in own]
    blocks: list[ReportTable | Image] = []
    for page, (group, own) in enumerate(groups[:MAX_GROUPS], 1):
        start = f"{group}. " * bool(group)
        caption = f"{start}Effects on RMSE at {USUAL_MOVE_MM} mm, with 95% intervals."
        fits = {name: own[name] for name in list(SHOWN)[:5] if name in own}
        blocks += [Image(images[f"effects-{page}"], caption), _effects_table(fits, ranges, start)]
    return ReportSection("What matters most", blocks)


def _effects_table(fits: dict[str, Effects], ranges: dict[str, str], start: str) -> ReportTable:
    first = fits[RMSE]
    index, meaning = _TABULATED[first.ranked_by]

    def cell(name: str, row: int) -> str:
        factor, decimals = (1, 2) if index == "total" else SHOWN[name][1:]
        return " ± ".join(number(factor * x[row], decimals) for x in fits[name].indices[index])

    lines = [
        (first.keys[row], ranges.get(first.keys[row], ""), *(cell(name, row) for name in fits))
        for row in first.order
    ]
    if first.explained is not None:
        lines.append(("Share explained (R²)", "", *(number(f.explained, 2) for f in fits.values())))
    labels = (
        SHOWN[name][0].split(" (")[0] if index == "total" else SHOWN[name][0] for name in fits
    )
    caption = f"{start}{meaning} After ± comes its 95% interval. indices.csv has every measure."
    return ReportTable(("Parameter", "Range", *labels), lines, caption)


def _outcomes(images: Images) -> ReportSection:
    caption = "Outcomes against parameters. Each dot is a case."
    pages = [image for name, image in images.items() if name.startswith("outcomes")]
    return ReportSection("Outcomes", [Image(image, caption) for image in pages], folded=True)


def _range_text(factor: Factor) -> str:
    if factor.levels:
        return f"{len(factor.levels)} values"
    return f"{factor.values.min():.4g} to {factor.values.max():.4g}"


def _write_maps(path: Path, maps: StackedMaps) -> None:
    found = maps.statistics
    arrays = {f"sensitivity_{n}_{kind}": x for n, own in found.items() for kind, x in own.items()}
    write_vtk(path, to_polydata(maps.skin, arrays))


def _maps(rows: Sequence[Row], images: Images) -> ReportSection:
    chosen = mapped(rows)
    which = f"{len(chosen)} cases" + (", drawn at random" if len(chosen) < len(rows) else "")
    captions = {
        "maps": f"Over {which}, on the skin of {chosen[0].name}. Other torsos are matched to it by "
        "the chest's size and V1 to V6.",
        "centiles": "The RMS map over the QRS, on one scale. maps.vtp has all these of every map.",
    }
    blocks = [Image(images[name], caption) for name, caption in captions.items()]
    return ReportSection("Mean and spread of the maps", blocks, folded=True)


def _cases(rows: Sequence[Row]) -> ReportSection:
    shown = rows[:MAX_ROWS]
    columns = [[number(x, SHOWN[name][2]) for x in column(shown, name)] for name in SHOWN]
    lines = [
        (row.name, *cells, *map(value_text, row.parameters.values()))
        for row, *cells in zip(shown, *columns, strict=True)
    ]
    header = ("Case", *(label for label, *_ in SHOWN.values()), *rows[0].parameters)
    caption = "results.csv has every case and every measure."
    return ReportSection("Cases", [ReportTable(header, lines, caption)], folded=True)
