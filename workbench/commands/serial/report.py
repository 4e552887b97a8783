"""How `serial` ends, for a pair and for a cohort."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from leadshift.common.errors import InputError
from leadshift.common.messages import say_written
from leadshift.sensitivity.serial.comparison import VisitComparison
from leadshift.workbench.pages.blocks import ReportSection

from . import cohort_report, pair_report

if TYPE_CHECKING:
    from .cohort import SerialCohort


def to_json(result: "VisitComparison | SerialCohort") -> dict[str, Any]:
    if isinstance(result, VisitComparison):
        return pair_report.to_json(result)
    return cohort_report.to_json(result)


def sections(result: "VisitComparison | SerialCohort") -> list[ReportSection]:
    if isinstance(result, VisitComparison):
        return [ReportSection("", [*pair_report.answer(result), pair_report.moves_table(result)])]
    return [ReportSection("", cohort_report.answer(result))]


def conclude(result: "VisitComparison | SerialCohort", output: Path | None) -> None:
    say_written(output)
    if not isinstance(result, VisitComparison) and result.pairs["error"].notna().all():
        raise InputError("No pair could be compared. pairs.csv gives each one's reason.")
