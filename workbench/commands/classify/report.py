"""The results of `classify`, beside the paper's: as JSON, a table and a page."""

from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from leadshift.acquisition.lags.classify import (
    DRAWS,
    FEW_CASES,
    FOLDS,
    PUBLISHED,
    Accuracy,
    Classification,
)
from leadshift.common.tables import write_table
from leadshift.workbench.pages.blocks import (
    Image,
    ReportSection,
    ReportTable,
    write_json,
    write_page,
)


def to_json(result: Classification) -> dict[str, Any]:
    conditions = {}
    for score in result.scores:
        n, accuracy = PUBLISHED[score.condition]
        conditions[score.condition] = {
            "n": score.n,
            "lags": score.lags and asdict(score.lags),
            "lags_and_angles": score.lags_and_angles and asdict(score.lags_and_angles),
            "note": score.note,
            "paper": {"n": n, "accuracy": accuracy},
        }
    facts = {"records": result.records, "against": result.against, "skipped": result.skipped}
    return facts | {"conditions": conditions}


def sections(result: Classification) -> list[ReportSection]:
    return [ReportSection("", [_table(result)])]


def _table(result: Classification) -> ReportTable:
    def shown(accuracy: Accuracy | None) -> str:
        percent = [100 * share for share in astuple(accuracy)] if accuracy else []
        return "{:.0f} ({:.0f}–{:.0f})".format(*percent) if percent else "–"

    rows = []
    for score in result.scores:
        n, accuracy = PUBLISHED[score.condition]
        ours = score.n, shown(score.lags), shown(score.lags_and_angles)
        rows.append([score.condition, *ours, f"{100 * accuracy:.1f} ({n})", score.note])
    return ReportTable(
        ["Condition", "n", "36 lags", "With angles", "Paper (n)", "Note"],
        rows,
        f"Accuracy in % against {result.against}, with 95% intervals; chance is 50. Half of each "
        f"set's n patients are cases, and under {FEW_CASES} cases are too few.",
    )


def write(folder: Path, result: Classification, source: Path) -> None:
    from leadshift.workbench.pages.figures.style import save_figure

    from .figures import accuracy_figure

    header = ["condition", "n"]
    header += [f"{name}{end}" for name in ("lags", "with_angles") for end in ("", "_low", "_high")]
    rows = []
    for score in result.scores:
        ours = [astuple(a) if a else (None,) * 3 for a in (score.lags, score.lags_and_angles)]
        rows.append(
            [score.condition, score.n, *ours[0], *ours[1], *PUBLISHED[score.condition], score.note]
        )
    method = (
        f"Linear support vector machines, scored by {FOLDS}-fold cross-validation and averaged "
        f"over {DRAWS} draws of the controls. Each patient appears once, and each case has a "
        "control from its own folder. The paper is Wissner-Gross and others (2020)."
    )
    write_table(folder / "results.csv", [*header, "paper_n", "paper", "note"], rows)
    image = save_figure(accuracy_figure(result), folder / "accuracy.png")
    figure = Image(image, "Accuracy by condition, with 95% intervals.")
    write_page(
        folder / "report.html",
        "Conditions from lags",
        [ReportSection("Accuracy", [_table(result), figure, method])],
        subtitle=f"{result.records} ECGs in {source}",
        notes=result.skipped[:20],
    )
    write_json(folder / "summary.json", to_json(result))
