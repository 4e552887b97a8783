"""Measure what a quiet breath and lying on the left side are worth in mm, on the adult template.

leadshift sweep adult --design postures -o SWEEP
python -m tools.training.measure_postures SWEEP
"""

import argparse
from pathlib import Path

from leadshift.common.model_files import write_model
from leadshift.geometry.electrodes import CHEST
from leadshift.sensitivity.postures import MODEL_FILE, UsualWorth
from leadshift.workbench.sweeps.finished import open_sweep

ABOUT = "worth_mm of V1-V6 in states.csv of `leadshift sweep adult --design postures`."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweep", type=Path)
    parser.add_argument("-o", "--output", type=Path, default=MODEL_FILE)
    arguments = parser.parse_args()
    worth = open_sweep(arguments.sweep).states.set_index(["case", "lead"])["worth_mm"]
    found = (worth[case][list(CHEST)].to_numpy() for case in ("quiet-breath", "left-side"))
    write_model(arguments.output, UsualWorth(*found), ABOUT)


if __name__ == "__main__":
    main()
