"""Fit the infarct locator to sketched beats: python training/fit_infarct_model.py"""

import argparse
from pathlib import Path

import numpy as np

from leadshift.common.errors import InputError
from leadshift.common.model_files import write_model
from leadshift.sensitivity.infarct.locator import MODEL_FILE, fit_locator, slice_maps
from leadshift.workbench import messages
from leadshift.workbench.config.load import validate
from leadshift.workbench.simulation.body import mesh_body, read_body
from leadshift.workbench.simulation.problem import tissues_of
from leadshift.workbench.sweeps.design import read_design
from training.hearts import bare_ventricles, reshaped
from training.sketched_beats import random_beat, sketch_heart

# Another seed than any shipped sweep's, so that no body that is scored was trained on.
SETTINGS = {"sweep.samples.seed": 70, "mesh.heart_mm": 5, "mesh.skin_mm": 14}
# Real hearts lie in more ways than the population's.
SETTINGS["sweep.samples.ranges"] = {
    "anatomy.heart.left_mm": [-15, 15],
    "anatomy.heart.back_mm": [0, 20],
    "anatomy.heart.up_mm": [-35, 35],
    "anatomy.heart.down_deg": {"mean": 27, "sd": 12, "low": 5, "high": 46},
    "anatomy.heart.roll_deg": [-30, 45],
    "tissue.lung.conductivity": [0.04, 0.12],
}


def hearts(count):
    design = read_design("population", SETTINGS | {"sweep.samples.count": count})
    for number, variant in enumerate(design.variants):
        config, random = validate(design.settings(variant)), np.random.default_rng(number)
        try:
            body = read_body(config)
        except InputError:  # this heart does not fit its chest
            continue
        mesh = mesh_body(config, body)
        mesh = reshaped(bare_ventricles(mesh) if random.random() < 0.5 else mesh, random)
        yield sketch_heart(mesh, body.electrodes, tissues_of(config)), random


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bodies", type=int, default=96)
    parser.add_argument("--beats", type=int, default=400, help="for each body")
    parser.add_argument("-o", "--output", type=Path, default=MODEL_FILE)
    arguments = parser.parse_args()
    maps, truths = [], []
    with messages.progress("Sketching beats") as report:
        for heart, random in hearts(arguments.bodies):
            for _ in range(arguments.beats):
                beat, truth = random_beat(heart, random)
                maps.append(slice_maps(beat).astype(np.float32))
                truths.append(truth)
            report(len(maps) / arguments.beats / arguments.bodies)
    about = (
        f"Made by training/fit_infarct_model.py from {len(maps)} sketched beats in "
        f"{len(maps) // arguments.beats} reshaped template bodies. No recording was used."
    )
    order = np.random.default_rng(0).permutation(len(maps))  # the patterns come from the first
    locator = fit_locator(np.array(maps)[order], [truths[i] for i in order])
    write_model(arguments.output, locator, about)
    print(about)


if __name__ == "__main__":
    main()
