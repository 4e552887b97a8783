"""What the report of a fitted run opens with: the fit over the recording, and its error bar."""

from collections.abc import Mapping
from typing import Any

from .blocks import Image, ReportSection, ReportTable, number

_ACTIVATION = {
    "conducted": "starts in both ventricles",
    "left block": "starts in the right ventricle alone, as under a left bundle branch block",
    "right block": "starts in the left ventricle alone, as under a right bundle branch block",
    "paced": "spreads slowly from its sites, as if paced",
}
_VALUES = {  # each one's heading and decimals
    "rd": ("rd", 2),
    "source_strength": ("Strength", 2),
    "muscle_speed": ("Muscle's speed", 2),
    "layer_speed": ("Fast layer's speed", 2),
}
_POSE = {
    "left_mm": ("Left (mm)", 0),
    "back_mm": ("Back (mm)", 0),
    "up_mm": ("Up (mm)", 0),
    "down_deg": ("Apex down (°)", 0),
    "forward_deg": ("Apex forward (°)", 0),
    "roll_deg": ("Roll (°)", 0),
}


def fit_sentence(fit: Mapping[str, Any]) -> str:
    p_wave = "" if fit["p_rd"] is None else f", and its P wave by {fit['p_rd']:.2f}"
    return (
        f"The fitted heart's QRS and T differ from the recording by an rd of {fit['rd']:.2f}"
        f"{p_wave}. Its activation {_ACTIVATION[fit['activation']]}. This is one solution among "
        "many, and no diagnosis."
    )


def spread_blocks(fit: Mapping[str, Any]) -> list[ReportTable | str]:
    if not (ranges := fit["rmse_20mm_uv"]):
        return []
    labels = {"best": "This heart", "low": "The least", "high": "The most"}
    rows = [
        [label, *(number(one[key]) for one in ranges.values())] for key, label in labels.items()
    ]
    caption = f"RMSE in µV of a 20 mm move, over {len(fit['hearts'])} hearts that fit about as well"
    return [
        ReportTable(["", *ranges], rows, caption),
        "The hearts share one torso and one model, so their range is the least that is unknown. A "
        "person's true value mostly lies outside it.",
    ]


def fit_section(fit: Mapping[str, Any], picture: Image) -> ReportSection:
    columns = _VALUES | (_POSE if fit["pose_fitted"] else {})
    rows = [
        [place, *(number(heart[key], decimals) for key, (_, decimals) in columns.items())]
        for place, heart in enumerate(fit["hearts"], 1)
    ]
    hearts = ReportTable(
        ["Heart", *(heading for heading, _ in columns.values())],
        rows,
        "The hearts that were found. The first is this page's. Speeds are shares of the config's.",
    )
    meaning = (
        "rd is the RMS of the difference over the RMS of the recording, so 0 is a perfect fit."
    )
    return ReportSection(
        "The fit", [fit_sentence(fit), meaning, picture, *spread_blocks(fit), hearts]
    )
