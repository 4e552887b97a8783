"""A patch's place as words and tables, as JSON, and as a folder of results."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from leadshift.acquisition.body_map import BASES, CAVEATS
from leadshift.common.arrays import Floats
from leadshift.common.tables import write_table
from leadshift.geometry.electrodes import CHEST
from leadshift.geometry.io.electrodes import write_electrodes
from leadshift.geometry.io.meshes import to_polydata, write_vtk
from leadshift.geometry.torso.measure import along_skin
from leadshift.sensitivity.best_lead.patch_population import EVERYONE, LEAST_GROUP
from leadshift.sensitivity.best_lead.patch_search import GroupScore, PatchPlace, PatchStudy
from leadshift.workbench.pages.blocks import (
    Image,
    ReportSection,
    ReportTable,
    in_words,
    marked,
    number,
    write_json,
    write_page,
)

from .sites import NearSite, near_site

_FEW = 10  # maps, below which a tenth of them is less than one


def to_json(study: PatchStudy) -> dict[str, Any]:
    layout = _place_json(study, study.place) | {
        "advice": _advice(study),
        "leads": list(study.patch.leads),
        "waves": {wave: asdict(size) for wave, size in study.waves.items()},
        "groups": {
            name: asdict(group)
            | {"own_place": group.own_place and _place_json(study, group.own_place)}
            for name, group in study.groups.items()
        },
    }
    notes = [*_caveats(study), *study.notes]
    return asdict(study.goal) | {"layout": layout, "maps": study.names, "notes": notes}


def sections(study: PatchStudy, images: Sequence[Image] = ()) -> list[ReportSection]:
    sites = [[name, site] for name, site in _sites(study, study.place).items()]
    caption = "Each electrode in mm from the nearest chest site. Left is the wearer's."
    blocks: list[str | Image | ReportTable] = [_advice(study), _method(study), *_caveats(study)]
    details = [ReportTable(["Electrode", "Site"], sites, caption)]
    details += [_groups(study)] if len(study.groups) > 1 else []
    parts = [
        ReportSection("Where to stick the patch", [*blocks, *images[:1], _sizes(study)]),
        ReportSection(
            "Its electrodes, and other groups and waves", [*details, *images[1:]], folded=True
        ),
    ]
    return marked(parts, ", ".join(sorted({BASES[kind] for kind in study.kinds})))


def write(folder: Path, study: PatchStudy) -> None:
    """Write report.html, figures/*.png, electrodes.csv, sizes.csv, maps.vtp and best-lead.json."""
    # Matplotlib is slow to import, and the tables alone do without it.
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import drawings

    captions = {
        "patch": "The patch in its place, on the map from which that was chosen. Where it "
        "cannot lie, the skin is grey.",
        "waves": "Each wave's size with the patch's middle at each point, at its best turn there. "
        "Where the patch cannot lie, the skin is grey.",
    }
    images = [
        Image(save_figure(draw(), folder / "figures" / f"{name}.png"), captions[name])
        for name, draw in drawings(study).items()
    ]
    title = f"The best place for a patch's {study.goal.wave}"
    write_page(folder / "report.html", title, sections(study, images), notes=study.notes)
    write_electrodes(folder / "electrodes.csv", study.place.electrodes)
    rows = (
        [name, wave, round(size.nominal_uv, 1), round(size.slipped_uv, 1)]
        for name, own in zip(study.names, study.scores, strict=True)
        for wave, size in own.items()
    )
    write_table(folder / "sizes.csv", ("map", "wave", "nominal_uv", "slipped_uv"), rows)
    arrays = {f"{wave}_nominal_uv": values for wave, values in study.nominal_uv.items()}
    arrays |= {f"{wave}_slipped_uv": values for wave, values in study.slipped_uv.items()}
    write_vtk(folder / "maps.vtp", to_polydata(study.skin, arrays))
    write_json(folder / "best-lead.json", to_json(study))


def _from_sternum(study: PatchStudy, place: PatchPlace) -> dict[str, float]:
    """Along the skin, from between V1 and V2 to the patch's middle."""
    if (torso := study.wearer.torso) is None:
        site = _site(study, place.centre_mm)
        return {"up_mm": site.up_mm, "left_mm": site.left_mm}
    sternum, centre = map(
        torso.body.frame.to_body, (torso.anchors[:2].mean(axis=0), place.centre_mm)
    )
    up, left = along_skin(torso.body, sternum, centre[None])
    return {"up_mm": float(up[0]), "left_mm": float(left[0])}


def _way(study: PatchStudy, place: PatchPlace) -> str:
    way = _from_sternum(study, place)
    across = in_words(way["left_mm"], "to the wearer's left", "to the wearer's right")
    return f"{across} and {in_words(way['up_mm'], 'up', 'down')}"


def _turn(place: PatchPlace) -> str:
    return f"{abs(place.turn_deg):.0f}° {'anti' * (place.turn_deg > 0)}clockwise"


def _advice(study: PatchStudy) -> str:
    start = "the sternum at the fourth intercostal space, between V1 and V2"
    start = start if study.wearer.torso else _site(study, study.place.centre_mm).nearest
    return (
        f"Start on {start}. Go {_way(study, study.place)} along the skin, and put the patch's "
        f"middle there. Hold it upright, then turn it {_turn(study.place)} as you face it."
    )


def _method(study: PatchStudy) -> str:
    goal = study.goal
    kept = (
        f"Of all places{' off ' + ', '.join(goal.avoid) if goal.avoid else ''}, that one keeps the "
        f"largest {goal.wave} after the worst slip of {goal.slip_mm:g} mm and twist of "
        f"{goal.twist_deg:g}°"
    )
    if not study.groups:
        return f"{kept}. It is chosen and scored on this one map, so its sizes are an upper bound."
    count = study.groups[EVERYONE].subjects
    return (
        f"{kept}, for the worst-off tenth of people. Distances are those of the template torso, "
        f"and scale with the wearer's chest. Each of {count} maps is scored at a place that was "
        "chosen without it." + " So few say little of the worst-off tenth." * (count < _FEW)
    )


def _caveats(study: PatchStudy) -> list[str]:
    return [text for kind, text in CAVEATS.items() if kind in study.kinds]


def _site(study: PatchStudy, point: Floats) -> NearSite:
    return near_site(study.wearer.skin, study.wearer.electrodes.select(CHEST), point)


def _sites(study: PatchStudy, place: PatchPlace) -> dict[str, NearSite]:
    return {name: _site(study, place.electrodes[name]) for name in place.electrodes.names}


def _place_json(study: PatchStudy, place: PatchPlace) -> dict[str, Any]:
    return {
        "points_mm": {name: place.electrodes[name] for name in place.electrodes.names},
        "centre_mm": place.centre_mm,
        "turn_deg": place.turn_deg,
        **_from_sternum(study, place),
    }


def _sizes(study: PatchStudy) -> ReportTable:
    header, sizes = ["Wave", "In place", "Slipped"], [study.waves]
    caption = "The patch's largest lead, from peak to peak in µV."
    if study.groups:
        header += ["Median in place", "Median slipped"]
        sizes.append(study.groups[EVERYONE].median)
        caption += " The first two columns are the 10th centile."
    rows = [
        [wave, *(number(uv) for own in sizes for uv in asdict(own[wave]).values())]
        for wave in study.waves
    ]
    return ReportTable(header, rows, caption)


def _groups(study: PatchStudy) -> ReportTable:
    def row(name: str, group: GroupScore) -> list[object]:
        own = group.own_tenth.slipped_uv if group.own_tenth else None
        place = group.own_place
        where = f"{_way(study, place)}, turned {_turn(place)}" if place else ""
        common = group.tenth[study.goal.wave].slipped_uv
        return [name, group.subjects, number(common), number(own), where]

    header = ["Group", "Maps", "At the common place", "At its own", "Its own place"]
    caption = (
        f"The 10th centile of the slipped {study.goal.wave} in µV, by sex and build. A group of "
        f"under {LEAST_GROUP} gets no place of its own."
    )
    return ReportTable(header, [row(*item) for item in study.groups.items()], caption)
