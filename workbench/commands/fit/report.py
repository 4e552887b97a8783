"""A fit's headline figures. Its page is a run's, which pages/fit.py adds to."""

from typing import Any

from leadshift.workbench.commands.run.report import beat_tables
from leadshift.workbench.pages.blocks import ReportSection
from leadshift.workbench.pages.fit import fit_sentence, spread_blocks
from leadshift.workbench.storage.runs import Run


def to_json(run: Run) -> dict[str, Any]:
    return run.summary


def sections(run: Run) -> list[ReportSection]:
    summary, fit = run.summary, run.summary["fit"]
    intervals, caveat = beat_tables(summary)[0], summary["caveat"]
    return [ReportSection("", [fit_sentence(fit), intervals, *spread_blocks(fit), caveat])]
