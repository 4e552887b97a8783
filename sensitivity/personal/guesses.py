"""Where on the skin the ECG constrains a personal map, and where the map is uncertain."""

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.sensitivity.metrics import in_window, qrst_window


def guess_arrays(body_map: BodyMap) -> dict[str, Floats]:
    """Two (nodes,) arrays, for a lead taken at each node against Wilson's terminal, over the QRST.

    `error_uv` is the RMS of the draws about the mean. `guess` is that over the RMS of the draws
    themselves: 0 where the lead was recorded, and 1 where the ECG tells nothing of it.
    A map without uncertainty has neither.
    """
    if (uncertainty := body_map.uncertainty) is None:
        return {}
    inside = in_window(body_map.potentials.times_ms, qrst_window(body_map.waves))
    amounts = uncertainty.waveforms[inside] @ uncertainty.weights
    products = np.mean(amounts.mT @ amounts, axis=0) / inside.sum()
    errors = np.abs(np.sum(uncertainty.patterns @ products * uncertainty.patterns, axis=1))
    means = body_map.potentials.values_mv[inside] - body_map.wilson_mv[inside, None]
    totals = errors + np.mean(means**2, axis=0)
    return {"error_uv": 1000 * np.sqrt(errors), "guess": np.sqrt(errors / (totals + 1e-30))}
