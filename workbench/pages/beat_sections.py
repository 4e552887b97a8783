"""The words and tables of a beat's report. `images` holds the figures' PNG bytes by name."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from leadshift.acquisition.beats.measures import measure_ecg
from leadshift.acquisition.body_map import BodyMap, caveats_of
from leadshift.acquisition.ecg import STANDARD
from leadshift.acquisition.leads.system import LeadSystem
from leadshift.common.arrays import Floats
from leadshift.common.errors import InputError
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.regions import Region
from leadshift.geometry.surfaces.skin_paths import BEARINGS
from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.sensitivity.displacement import USUAL_MOVE_MM, DisplacementTable, displace
from leadshift.sensitivity.maps import SensitivityMaps
from leadshift.sensitivity.misplacements import INTERCOSTAL_MM, MISPLACEMENTS
from leadshift.sensitivity.zones import REACH_MM, SafeZones

from .blocks import Facts, Image, Listing, ReportSection, ReportTable, number
from .figures.anatomy import TISSUES

_MOST_FACTS = 12

type Images = Mapping[str, bytes]
type Summary = Mapping[str, Any]


def in_brief(analysis: BeatAnalysis, summary: Summary) -> ReportSection:
    """Which electrode's place matters most, and how exactly it must be found."""
    table, zones = analysis.table, analysis.zones
    usual = np.nan_to_num(table.rmse_uv[:, :, table.distances_mm.index(USUAL_MOVE_MM)])
    worst = usual.max(axis=1)
    most, least = (table.electrodes[i] for i in (worst.argmax(), worst.argmin()))
    way = list(BEARINGS)[usual[worst.argmax()].argmax()]
    answer = (
        f"{most}'s place matters most. Moving it {USUAL_MOVE_MM} mm {way} changes its lead by "
        f"{worst.max():.0f} µV RMS."
    )
    if most != least:
        answer += f" For {least}, no move of that size does more than {worst.min():.0f} µV."
    if cells := summary.get("cells"):
        answer += f" These tissues have ionic cells: {', '.join(cells)}."
    radii = dict(zip(zones.electrodes, np.fmin.reduce(zones.distances_mm, axis=1), strict=True))
    known = [(name, f"{radii[name]:.0f} mm") for name in table.electrodes if radii[name] >= 0]
    within = f"To change no lead by {zones.limit_uv:g} µV, each electrode must stay within:"
    return ReportSection(
        "In brief", [answer, within, Facts(known[:_MOST_FACTS])] if known else [answer]
    )


def ecg(body_map: BodyMap, summary: Summary, images: Images) -> ReportSection:
    measures = measure_ecg(body_map.standard.ecg, body_map.waves)
    figures = [
        ("Rate", summary.get("ecg", {}).get("rate_per_min"), " /min"),
        ("PR", measures.pr_ms, " ms"),
        ("QRS", measures.qrs_ms, " ms"),
        ("QT", measures.qt_ms, " ms"),
        ("QRS axis", measures.axis_deg, "°"),
    ]
    paper = "The leads at 25 mm/s and 10 mm/mV. Printed at 100%, a small square is 1 mm."
    return ReportSection(
        "ECG",
        [
            Facts([(name, number(x) + unit) for name, x, unit in figures if x is not None]),
            Image(images["ecg"], paper, is_paper=True),
            Image(images["waves"], "Lead II, with the instants at which the maps are taken."),
            *_system(body_map.system),
        ],
    )


def _system(system: LeadSystem) -> list[str | ReportTable]:
    if system.includes(STANDARD) and len(system.leads) == len(STANDARD.leads):
        return []
    rows = [
        [name, " ".join(f"{weight:+.3g} {electrode}" for electrode, weight in lead.items())]
        for name, lead in system.leads.items()
    ]
    return [
        ReportTable(["Lead", "Weights"], rows, f"The lead system: {system.name}"),
        "The intervals, the axis and the waves' times are those of the twelve leads.",
    ]


def maps(body_map: BodyMap, sensitivity: SensitivityMaps, images: Images) -> ReportSection:
    names = body_map.system.on_the_trunk
    skin, chest = body_map.potentials.surface, body_map.electrodes.select(names).points
    sampler, rows = skin.sampler(chest), []
    for wave, one in sensitivity.by_wave.items():
        distances = np.linalg.norm(chest - one.peak.point_mm, axis=1)
        place = f"{distances.min():.0f} mm from {names[distances.argmin()]}"
        values = [number(x, 4) for x in (*(sampler @ one.size), one.peak.mv_per_mm)]
        rows.append([wave, *values, place])
    absent = "" if "P" in sensitivity.by_wave else " This beat has no P wave, and so no P map."
    return ReportSection(
        "Sensitivity maps",
        [
            "Sensitivity is the size of the potential's gradient along the skin: the change in a "
            "lead for each mm that its electrode slides in the worst direction." + absent,
            Image(images["potential"], "The potential on the skin at the R wave."),
            Image(
                images["sensitivity"],
                "Sensitivity at each wave, scaled to its own peak. On the right the chest is "
                "unrolled, along a tape at the level of V4.",
            ),
            ReportTable(["Wave", *names, "Peak", "Peak's place"], rows, "Sensitivity in mV/mm"),
        ],
    )


def safe_zones(zones: SafeZones, images: Images) -> ReportSection:
    rows = [[name, *(number(mm) or "–" for mm in own.values())] for name, own in zones.mm.items()]
    return ReportSection(
        "Safe zones",
        [
            f"Each electrode may move this far, by itself and along the skin, before the RMSE of a "
            f"lead reaches {zones.limit_uv:g} µV. A dash means that it does not within "
            f"{REACH_MM:g} mm, or before the skin ends.",
            Image(images["zones"], "The zones on the chest, over the RMS sensitivity of the QRS."),
            ReportTable(["Electrode", *BEARINGS], rows, "In mm. Left is the patient's."),
        ],
    )


def displacement(body_map: BodyMap, table: DisplacementTable, images: Images) -> ReportSection:
    rings = ", ".join(f"{mm:g}" for mm in table.distances_mm)
    header = ["Electrode", *(f"{mm:g} mm" for mm in table.distances_mm), "Worst way"]
    ranges = [
        [name, *_ranges(errors)]
        for name, errors in zip(table.electrodes, table.rmse_uv, strict=True)
    ]
    cases = []
    for case in MISPLACEMENTS if body_map.system.includes(STANDARD) else ():
        with suppress(InputError):  # the skin ends too near
            result = displace(body_map, case.moves())
            errors = [number(result.leads[lead].rmse_uv) for lead in CHEST]
            cases.append([f"{case.name}: {case.description}", *errors, number(result.rd, 2)])
    spaces = f"RMSE in µV, and rd of all leads, for an intercostal space of {INTERCOSTAL_MM:g} mm"
    return ReportSection(
        "Displacement",
        [
            "Each electrode is moved alone, along the skin, in eight directions. RMSE is that of "
            "the lead that weighs it most, "
            "from QRS onset to the end of T; rd is the RMS change over the RMS of the ECG.",
            Image(
                images["displacement"],
                f"From the centre, the rings are moves of {rings} mm. L and R are the patient's.",
            ),
            ReportTable(header, ranges, "RMSE in µV, from the mildest direction to the worst"),
            *[ReportTable(["Misplacement", *CHEST, "rd"], cases, spaces)] * bool(cases),
            *caveats_of(body_map.kind),
        ],
    )


def estimate(images: Images) -> ReportSection:
    """How sure a personal map is, and the leads that it adds."""
    guess = "0 is a recorded lead, and 1 is skin of which this ECG tells nothing."
    leads = "Estimated leads with their 90% bands. Frank's X points left, Y down and Z back."
    return ReportSection(
        "Where this is a guess",
        [
            "The skin between the electrodes was not recorded: it is estimated from this ECG and "
            "this torso. A local sign that no electrode saw, such as that of a posterior infarct, "
            "may be absent from it.",
            Image(images["guess"], guess),
            *(
                [Image(images["unrecorded"], leads, is_paper=True)]
                if "unrecorded" in images
                else []
            ),
        ],
    )


def anatomy(summary: Summary, images: Images) -> ReportSection:
    names = {region.label: TISSUES[region][0] for region in Region}
    volumes, times = summary["mesh"]["volumes_ml"], summary.get("activation_ms", {})
    labels = [r.label for r in TISSUES if r.label in volumes] + sorted(set(volumes) - set(names))
    rows = [
        [
            names.get(label, label),
            number(volumes[label], 2 if volumes[label] < 10 else 0),
            *(number(times.get(label, {}).get(end)) for end in ("first", "last")),
        ]
        for label in labels
    ]
    plane = "A cut along the heart's long axis" if summary.get("heart") else "A frontal cut"
    return ReportSection(
        "Anatomy and activation",
        [
            Image(images["anatomy"], "Skin, heart and electrodes; the lungs are smoothed."),
            Image(images["heart"], f"{plane}. Regions that lie off its plane do not show."),
            ReportTable(["Region", "Volume (ml)", "First activation (ms)", "Last (ms)"], rows),
        ],
    )


def method(summary: Summary, config: str) -> ReportSection:
    mesh = summary["mesh"]
    facts = [
        ("Tetrahedra", f"{mesh['cells']:,}"),
        ("Nodes", f"{mesh['nodes']:,}"),
        ("Median quality", number(mesh["quality"]["median"], 2)),
        ("Least quality", number(mesh["quality"]["min"], 2)),
    ]
    timings = ", ".join(f"{k} {number(s, 1)} s" for k, s in summary.get("timings_s", {}).items())
    versions = ", ".join(f"{k} {v}" for k, v in summary.get("versions", {}).items())
    lines = [f"{k}: {text}." for k, text in (("Time", timings), ("Versions", versions)) if text]
    listing = Listing("The whole config, with each file by its name alone", config)
    return ReportSection("Computation", [Facts(facts), *_cells(summary), *lines, listing])


def _cells(summary: Summary) -> list[ReportTable]:
    keys = "rest_mv", "peak_mv", "apd90_ms"
    rows = [
        [name, *(number(cell[key], 1) for key in keys), number(cell["speed_share"], 2)]
        for name, cell in summary.get("cells", {}).items()
    ]
    header = ["Tissue", "Rest (mV)", "Peak (mV)", "APD90 (ms)", "Share of the usual speed"]
    return [ReportTable(header, rows, "Single ionic cells, at their steady state")] * bool(rows)


def _ranges(errors: Floats) -> list[str]:
    """From (directions, distances): each distance's range, and the worst way at the longest."""
    least, most = np.fmin.reduce(errors), np.fmax.reduce(errors)
    worst = list(BEARINGS)[int(np.nan_to_num(errors[:, -1]).argmax())]
    return [*(f"{number(a)}–{number(b)}" for a, b in zip(least, most, strict=True)), worst]
