"""Where to record next, for a technician and as JSON."""

from typing import Any

from leadshift.sensitivity.personal.next_sites import NextSites

from .blocks import Image, ReportSection, ReportTable, in_words


def to_json(sites: NextSites) -> dict[str, Any]:
    rows = zip(sites.electrodes.names, sites.electrodes.points, sites.moves_mm, strict=True)
    return {
        "electrodes": {
            name: {"point_mm": point, "up_mm": up, "left_mm": left}
            for name, point, (up, left) in rows
        },
        "remaining": sites.remaining,
    }


def table(sites: NextSites) -> ReportTable:
    rows = [
        [name, in_words(left, "left", "right"), in_words(up, "up", "down")]
        for name, (up, left) in zip(sites.electrodes.names, sites.moves_mm, strict=True)
    ]
    caption = "Where to put each electrode for a further recording, from its site in this map."
    return ReportTable(["Electrode", "First, round the chest", "Then"], rows, caption)


def section(sites: NextSites, image: bytes) -> ReportSection:
    return ReportSection(
        "Where to record next",
        [
            "One more recording, at these sites, is expected to leave "
            f"{sites.remaining:.0%} of this map's error in what a move does. Keep the person still "
            "and the limb electrodes on. Measure along the skin with a tape. Left and right are "
            "the patient's, and left goes on round the side towards the back.",
            table(sites),
            Image(image, "Move each electrode from the white dot to the coloured one."),
            "Then run `leadshift personalise FIRST --run BODY --also SECOND --also-electrodes "
            "next_sites.csv`. If this page is an assessment, BODY is its folder.",
        ],
    )
