"""Plot each chest lead's error against how far too high its electrode sits.

python examples/error_by_height.py RUN
"""

import sys

import matplotlib.pyplot as plt

from leadshift import workbench as ls

beat = ls.open_map(sys.argv[1])
heights_mm = range(10, 81, 10)

# A chest lead depends on no other chest electrode, so all six can move at once.
results = [ls.displace(beat, f"V1-V6=up:{mm}") for mm in heights_mm]

figure, axes = plt.subplots(subplot_kw={"xlabel": "Too high by (mm)", "ylabel": "RMSE (µV)"})
for lead in ("V1", "V2", "V3", "V4", "V5", "V6"):
    axes.plot(heights_mm, [result.leads[lead].rmse_uv for result in results], label=lead)
axes.legend()
figure.savefig("error_by_height.png")
