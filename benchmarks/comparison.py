"""Simulations against the measured maps: the tables of docs/validation/comparison.md.

Run: LEADSHIFT_DATA=... python benchmarks/comparison.py PATIENT_RUN ADULT_RUN
"""

import sys

from public_data import DATA

from leadshift.sensitivity.comparison.compare import mean_rmse
from leadshift.sensitivity.comparison.published import published_figures
from leadshift.workbench import compare

ECGSIM, CASE_1 = DATA / "ecgsim-normal-male", DATA / "cinc2007-dalhousie"


def figures(result):
    r, lead, rmse = result.maps["R"], result.median_lead, mean_rmse(result.moves.effects)
    peak = r.peak_mv_per_mm
    return {
        "**R map, r**": f"{r.correlation:.2f}",
        "RMS map over the QRS, r": f"{r.rms_correlation:.2f}",
        "T map, r": f"{result.maps['T'].correlation:.2f}",
        "R peaks apart (mm)": f"{r.peak_distance_mm:.0f}",
        "R peak, simulated over measured": f"{peak.simulated / peak.measured:.1f}",
        "**QRS, median r**": f"{lead.qrs_correlation:.2f}",
        "QRS with onsets together, median r": f"{lead.qrs_correlation_from_onset:.2f}",
        "ST-T, median r": f"{lead.st_t_correlation:.2f}",
        "QRS size, simulated over measured": f"{lead.qrs_gain:.1f}",
        "RMSE of 240 moves, r": f"{result.rmse_correlation:.2f}",
        "RMSE, simulated over measured": f"{rmse.simulated / rmse.measured:.1f}",
    }


def print_table(header, rows):
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(row)} |")
    print()


def main(patient, adult):
    results = [compare(*pair) for pair in ((patient, ECGSIM), (adult, ECGSIM), (adult, CASE_1))]
    columns = [figures(result) for result in results]
    print_table(
        ["", "ECGSIM, own anatomy", "ECGSIM, `adult`", "Case 1, `adult`"],
        [[name, *(column[name] for column in columns)] for name in columns[0]],
    )
    rows = []
    for own, template, case in zip(*(published_figures(r.moves) for r in results), strict=True):
        cells = own.published, own.simulated, template.simulated, own.measured, case.measured
        rows.append([f"{own.source}: {own.quantity}", *cells])
    print_table(["", "Published", "Own anatomy", "`adult`", "ECGSIM", "Case 1"], rows)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
