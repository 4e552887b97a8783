"""Fit the model of high V1 and V2: python training/fit_high_model.py DATA/ecg SWEEP_OR_RUN..."""

import argparse
from pathlib import Path

from leadshift.acquisition.cables.features import recording_shape
from leadshift.acquisition.cables.high_v1_v2 import HIGH_MODEL_FILE, fit_high_model, is_complete
from leadshift.acquisition.cables.model import training_records
from leadshift.acquisition.io.ecgs import read_recording
from leadshift.common.model_files import write_model
from training.raised_beats import maps_of, raised_beats, runs_in


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ecgs", type=Path, help="a folder with ptbxl/ and chapman/")
    parser.add_argument("simulations", type=Path, nargs="+", help="finished sweeps or runs")
    parser.add_argument("-o", "--output", type=Path, default=HIGH_MODEL_FILE)
    arguments = parser.parse_args()
    bodies = [raised_beats(run) for run in runs_in(arguments.simulations)]
    shapes = [recording_shape(read_recording(r.path)) for r in training_records(arguments.ecgs)]
    about = (
        f"Made by training/fit_high_model.py from {len(bodies)} simulated beats, and "
        f"{sum(map(is_complete, shapes))} records of PTB-XL (Wagner 2020, CC BY 4.0) and "
        "Chapman-Shaoxing (Zheng 2020, CC BY 4.0)."
    )
    write_model(arguments.output, fit_high_model(shapes, maps_of(bodies)), about)
    print(about)


if __name__ == "__main__":
    main()
