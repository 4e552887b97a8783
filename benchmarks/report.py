"""How long a run's report takes to write, and how large it is.

Run: python benchmarks/report.py RUN...
"""

import sys
import tempfile
import time
from pathlib import Path

from leadshift.sensitivity.beat_analysis import BeatAnalysis
from leadshift.workbench.pages.beat import write_report_page
from leadshift.workbench.storage.folders import read_summary
from leadshift.workbench.storage.runs import open_map

print("| Run | Tetrahedra | Skin nodes | Frames | Time (s) | Page (MB) |")
for run in map(Path, sys.argv[1:]):
    body_map = open_map(run)
    frames, nodes = body_map.potentials.values_mv.shape
    with tempfile.TemporaryDirectory() as folder:
        page, start = Path(folder) / "report.html", time.perf_counter()
        write_report_page(page, BeatAnalysis(body_map), run.name, run, Path(folder) / "figures")
        seconds, size = time.perf_counter() - start, page.stat().st_size / 1e6
    cells = read_summary(run)["mesh"]["cells"]
    print(f"| {run.name} | {cells:,} | {nodes:,} | {frames:,} | {seconds:.1f} | {size:.1f} |")
