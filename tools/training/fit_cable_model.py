"""Fit the model of cable swaps that `check-ecg` ships.

python -m tools.training.fit_cable_model DATA/ecg
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from leadshift.acquisition.cables.features import BeatShape, unit_waves
from leadshift.acquisition.cables.mixtures import Mixture, component_densities
from leadshift.acquisition.cables.model import (
    MODEL_FILE,
    CableModel,
    SwapModel,
    WaveModel,
    present_columns,
    swap_features,
    views_of,
)
from leadshift.acquisition.cables.swaps import SINGLE_SWAPS, visible
from leadshift.acquisition.ecg import CHEST_LEADS
from leadshift.acquisition.io.diagnoses import LabelledEcg, read_labels
from leadshift.acquisition.io.ecgs import read_recording
from leadshift.common.arrays import Floats
from leadshift.common.model_files import write_model
from tools.training.beat_shapes import recording_shape, without_chest

# Of the public sets, those whose licence is stated: CC BY 4.0, CC BY 4.0 and ODC-By.
TRAINING_SOURCES = ("ptbxl", "chapman", "ludb")

_COMPONENTS, _RESTARTS = 4, 3  # of each mixture
_RIDGES = (1.0, 10.0, 5.0)  # penalties on the weights of the three groups of `swap_features`


def training_records(folder: Path) -> list[LabelledEcg]:
    """The records in the folder's index.csv that come from TRAINING_SOURCES."""
    return [record for record in read_labels(folder) if record.source in TRAINING_SOURCES]


def fit_cable_model(shapes: Sequence[BeatShape]) -> CableModel:
    """Fit to beats whose cables were in place."""
    whole = [shape for shape in shapes if shape.chest == CHEST_LEADS]
    return CableModel(
        fit_swap_model([shape for shape in whole if not shape.own_gains]),
        fit_swap_model([replace(shape, own_gains=True) for shape in whole]),
        fit_swap_model([without_chest(shape) for shape in shapes]),
    )


def fit_swap_model(shapes: Sequence[BeatShape]) -> SwapModel:
    """Fit to beats whose cables were in place: all with every chest lead, or all with none."""
    slices, present = np.array([shape.slices for shape in shapes]), present_columns(shapes[0])
    matrices = np.array([swap.matrix for swap in visible(SINGLE_SWAPS, shapes[0].chest)])
    # (beats, swaps, ...): the first swap is none, and is the right answer for every beat.
    waves = unit_waves(slices[:, None] @ matrices, shapes[0].own_gains)
    mixtures = [
        [fit_mixture(view) for view, _ in views_of(wave[wave[:, 0].any(axis=(1, 2)), 0], present)]
        for wave in waves
    ]
    features = [swap_features(w, m, present) for w, m in zip(waves, mixtures, strict=True)]
    sizes = np.array([[part.shape[-1] for part in parts] for parts in features])
    weights = _fit_logit(
        np.concatenate([part for parts in features for part in parts], axis=-1),
        np.repeat(_RIDGES * len(waves), sizes.ravel()),
    )
    by_wave = np.split(weights, sizes.sum(axis=1).cumsum()[:-1])
    return [WaveModel(*pair) for pair in zip(mixtures, by_wave, strict=True)]


def fit_mixture(second_moments: Floats) -> Mixture:
    """Fit to the (beats, leads, leads) `moments` of one wave, by expectation-maximisation.

    The fit depends on its random start, so the result is the average of several.
    """
    random = np.random.default_rng(0)
    fits = []
    for _ in range(_RESTARTS):
        belongs = random.dirichlet(np.full(_COMPONENTS, 0.3), len(second_moments))
        weight: Floats = np.ones_like(belongs)
        for _ in range(30):
            # One average beat in every component keeps a small one from collapsing.
            counts = belongs.sum(axis=0) + 1
            sums = np.tensordot(belongs * weight, second_moments, (0, 0)) + second_moments.mean(0)
            covariances = sums / counts[:, None, None] + 1e-3 * np.eye(sums.shape[-1])
            fit = Mixture(counts / counts.sum(), covariances)
            density, weight = component_densities(fit, second_moments)
            belongs = softmax(density, axis=1)
        fits.append(fit)
    return Mixture(
        np.concatenate([fit.shares for fit in fits]) / _RESTARTS,
        np.concatenate([fit.covariances for fit in fits]),
    )


def _fit_logit(features: Floats, ridges: Floats) -> Floats:
    """The weights of a conditional logit with ridge penalties.

    `features` is (beats, swaps, features), and the first swap is the right one for every beat.
    """
    spread = features.std(axis=(0, 1)) + 1e-9
    against_first = (features - features[:, :1]) / spread

    def loss(weights: Floats) -> tuple[float, Floats]:
        probabilities = softmax(against_first @ weights, axis=1)
        misfit = -np.log(probabilities[:, 0] + 1e-300).sum() + ridges @ weights**2 / 2
        return misfit, np.tensordot(probabilities, against_first, 2) + ridges * weights

    return minimize(loss, np.zeros(len(spread)), jac=True, method="L-BFGS-B").x / spread


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ecgs", type=Path, help="a folder with ptbxl/, chapman/ and ludb/")
    parser.add_argument("-o", "--output", type=Path, default=MODEL_FILE)
    arguments = parser.parse_args()
    records = training_records(arguments.ecgs)
    shapes = [recording_shape(read_recording(record.path)) for record in records]
    about = (
        f"Made by tools/training/fit_cable_model.py from {len(shapes)} records of PTB-XL "
        "(Wagner 2020, CC BY 4.0), Chapman-Shaoxing (Zheng 2020, CC BY 4.0) and LUDB "
        "(Kalyakulina 2020, ODC-By)."
    )
    write_model(arguments.output, fit_cable_model(shapes), about)
    print(about)


if __name__ == "__main__":
    main()
