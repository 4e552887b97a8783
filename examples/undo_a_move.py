"""Put V1 and V2 one space too high, correct the ECG, and see how near the truth it comes.

python examples/undo_a_move.py RUN
"""

import sys

import matplotlib.pyplot as plt
import numpy as np

from leadshift import workbench as ls

beat = ls.open_map(sys.argv[1])
moved = ls.displace(beat, "V1-V2=up:42")
corrected = ls.correct(moved.ecg, beat, moved.electrodes)

figure, axes = plt.subplots(subplot_kw={"xlabel": "ms", "ylabel": "V2 (mV)"})
errors_uv = {}
for label, ecg in {"in place": beat.ecg, "high": moved.ecg, "corrected": corrected.ecg}.items():
    errors_uv[label] = 1000 * np.sqrt(np.mean((ecg["V2"] - beat.ecg["V2"]) ** 2))
    axes.plot(ecg.times_ms, ecg["V2"], label=f"{label}: off by {errors_uv[label]:.0f} µV")
axes.legend()
figure.savefig("undo_a_move.png")
