"""Rank the cases of a sweep by how much V2 changes when it sits one space too high.

python examples/sweep_cases.py SWEEP
"""

import sys

from leadshift import workbench as ls

rmse_uv = {
    case.name: ls.displace(case.body_map(), "V2=up:42").leads["V2"].rmse_uv
    for case in ls.open_sweep(sys.argv[1])
}
for name in sorted(rmse_uv, key=rmse_uv.get, reverse=True):
    print(f"{rmse_uv[name]:4.0f} µV  {name}")
