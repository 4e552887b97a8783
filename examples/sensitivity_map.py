"""Draw the R wave's sensitivity map on the front of the chest.

python examples/sensitivity_map.py RUN
"""

import sys

import matplotlib.pyplot as plt

from leadshift import workbench as ls

beat = ls.open_map(sys.argv[1])
skin = ls.sensitivity_maps(beat)

# The frame is LPS, so x and z are the view from the front, and the front has the lesser y.
x, y, z = skin.points.T
triangles = skin.regular_faces
front = triangles[y[triangles].mean(axis=1) < skin.center[1]]

figure, axes = plt.subplots(subplot_kw={"aspect": "equal", "xlabel": "mm", "ylabel": "mm"})
painted = axes.tripcolor(x, z, front, 1000 * skin["sensitivity_R"], shading="gouraud")
figure.colorbar(painted, label="µV for each mm")
for name in ("V1", "V2", "V3", "V4", "V5", "V6"):
    left, _, up = beat.electrodes[name]
    axes.plot(left, up, "wo", markersize=3)
figure.savefig("sensitivity_map.png")
