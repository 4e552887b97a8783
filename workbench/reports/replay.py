"""How far a replayed ECG lies from the run's, and from a full solve's."""

from typing import Protocol

from .pages import ReportSection


class Replayed(Protocol):
    @property
    def rd(self) -> float: ...
    @property
    def error_rd(self) -> float | None: ...


def to_json(result: Replayed) -> dict[str, float | None]:
    return {"rd": result.rd, "error_rd": result.error_rd}


def sections(result: Replayed) -> list[ReportSection]:
    lines = [f"The twelve leads differ from the run's by rd {result.rd:.3f}."]
    if result.error_rd is not None:
        lines.append(f"They differ from a full solve's by rd {result.error_rd:.3f}.")
    return [ReportSection("", lines)]
