"""The whole chain of a threshold study, from a rendered frame to a verdict."""

from leadshift.sensitivity.placement.rules import rule_named
from leadshift.sensitivity.thresholds.whole_chain import INVENTED_MM, ChainStudy

from .pages import ReportSection, ReportTable, number
from .threshold_cells import percent


def section(chain: ChainStudy) -> ReportSection:
    def counted(counts: dict[str, int]) -> str:
        each = ", ".join(f"{name} {count}" for name, count in counts.items() if count)
        return f"{sum(counts.values())} ({each})" if each else "none"

    text = (
        f"{chain.subjects} subjects were each rendered twice, in place and misplaced, as one "
        "Kinect frame of a bare chest with white electrodes. Each frame went through `scan` and "
        f"`check-placement`, which refused {chain.refused} of the {chain.frames}. Electrodes "
        f"missed: {counted(chain.missed)}. Invented, or over {INVENTED_MM:g} mm from the one of "
        f"their name: {counted(chain.invented)}."
    )
    if error := number(chain.median_error_mm, 1):
        text += f" The others were found a median of {error} mm off."
    rows = [
        [one.rule, rule_named(one.rule).text(one.threshold), way, *map(percent, rates.values())]
        for one in chain.scores
        for way, rates in (
            ("idealised", one.idealised),
            ("whole chain", one.chain),
            ("those found", one.found),
        )
    ]
    header = ["Rule", "Threshold", "Measured", "Sensitivity %", "Specificity %"]
    caption = (
        "Was an electrode moved? All rows are of the same recordings. In the whole chain, an "
        "electrode that was missed or invented counts as judged wrongly."
    )
    return ReportSection("The whole chain", [text, ReportTable(header, rows, caption)])
