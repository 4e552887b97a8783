"""Estimates of what a job takes. benchmarks/sweeps.py prints them beside measurements."""

from collections.abc import Mapping
from dataclasses import dataclass

from leadshift.workbench.config.schema import Config

from .store import STAGES

_PARALLEL_SHARE = 0.8  # of a beat's time


@dataclass(frozen=True)
class Cost:
    seconds: float
    memory_mb: float
    disk_mb: float


def estimate(config: Config, ranks: int) -> tuple[Cost, Cost, Cost]:
    """For the mesh, the beat and the analysis of a body of an adult's size."""
    sizes, output, duration = config.mesh, config.output, config.beat.duration_ms
    heart = 2.6e6 / sizes.heart_mm**3 + 1e5 / sizes.heart_mm**2
    cells = (heart + 8e6 / sizes.skin_mm**3 + 7e8 / sizes.far_mm**3) / 1e5
    skin_nodes = 7e4 / sizes.skin_mm**2 + 1.6e6 / sizes.far_mm**2
    skin_mb = 4e-6 * skin_nodes * duration / output.frame_ms
    heart_mb = 1e-6 * heart * duration / output.heart_frame_ms if output.heart_frame_ms else 0
    solve_s = 3.6 * cells**1.2 * duration / 680 * (1 - _PARALLEL_SHARE + _PARALLEL_SHARE / ranks)
    return (
        Cost(7 + 1.6 * cells, 450 + 50 * cells, 2 * cells),
        Cost(7 + solve_s, 550 * ranks + 60 * cells, 2 * cells + skin_mb + heart_mb),
        Cost(
            6 + 0.05 * skin_mb + output.report * (5 + cells),
            (850 if output.report else 500) + 8 * skin_mb,
            0.2 + 2.5e-4 * skin_nodes + 5 * output.report,
        ),
    )


def duration_text(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:,.1f} h"


def jobs_text(counts: Mapping[str, int], zeros: bool = True) -> str:
    plurals = {"mesh": "meshes", "beat": "beats", "analysis": "analyses"}
    stages = [stage for stage in STAGES if zeros or counts[stage]]
    return ", ".join(f"{counts[s]:,} {s if counts[s] == 1 else plurals[s]}" for s in stages)
