"""Calibrate a config's rate, PR, and P's duration and size to a normal ECG, with the real solver.

    python -m tools.training.calibrate [CONFIG]

Each measure has one knob that it follows nearly alone, as a power law. A knob multiplies a few
settings so that every front keeps its length, and so one mesh serves all rounds. The script prints
the settings to put in the config. `fit_ventricles` does the rest of the beat.
"""

import functools
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation import pipeline
from leadshift.workbench.simulation.body import mesh_body, read_body

ROUNDS = 8
CLOSE_ENOUGH = 0.025


@dataclass(frozen=True)
class Knob:
    """The measure goes as the knob to the power of `response`; each setting, to its own power."""

    name: str
    target: float
    measure: Callable[[Mapping[str, Any]], float]
    response: float
    settings: Mapping[str, float]


def slower(region: str) -> dict[str, float]:
    """Less k and less D = σ/C slow a front at the same length; k·e stays, and so the duration."""
    return {f"{region}.k": -1, f"{region}.capacitance": 1, f"{region}.e": 1}


def stronger(region: str) -> dict[str, float]:
    """Larger sources at the same D."""
    return {f"{region}.{key}": 1 for key in ("sigma_i", "sigma_e", "capacitance")}


def p_duration(run: Mapping[str, Any]) -> float:
    return run["waves"]["p_end"] - run["waves"]["p_onset"]


# The rate and PR lie near the middle of the normal ranges of Mason et al. 2007. P's duration and
# size are near the medians of the people whom `normal_beats` gives to fit to.
KNOBS = (
    Knob("rate", 70, lambda run: run["ecg"]["rate_per_min"], 1, {"san.e": 1}),
    Knob("PR", 150, lambda run: run["ecg"]["pr_ms"], 0.6, slower("avn")),
    Knob("P's duration", 105, p_duration, 1, slower("atria")),
    Knob("P in II", 0.095, lambda run: run["ecg"]["leads"]["II"]["p_mv"], 0.9, stronger("atria")),
)


def calibrate(name: str) -> dict[str, float]:
    config = load_config(name)
    body = read_body(config)
    mesh = mesh_body(config, body)
    keys = sorted({key for knob in KNOBS for key in knob.settings})
    values = {key: functools.reduce(getattr, key.split("."), config.tissue) for key in keys}
    for _ in range(ROUNDS):
        settings = {f"tissue.{key}": float(f"{value:.4g}") for key, value in values.items()}
        config = load_config(name, settings | {"output.report": False})
        with tempfile.TemporaryDirectory() as folder:
            beat = pipeline.simulate(config, mesh, Path(folder))
            run = pipeline.analyse(config, body, beat, Path(folder))
        print(", ".join(f"{knob.name} {knob.measure(run):.3g}" for knob in KNOBS), flush=True)
        misses = [knob.target / knob.measure(run) for knob in KNOBS]
        if min(misses) <= 0:
            sys.exit("A wave has the wrong sign, which no knob here mends. Start nearer to normal.")
        if all(abs(miss - 1) < CLOSE_ENOUGH for miss in misses):
            return settings
        for knob, miss in zip(KNOBS, misses, strict=True):
            for key, power in knob.settings.items():
                values[key] *= miss ** (power / knob.response)
    sys.exit(f"The measures did not settle in {ROUNDS} rounds.")


if __name__ == "__main__":
    for key, value in calibrate(sys.argv[1] if len(sys.argv) > 1 else "adult").items():
        print(f"{key} = {value}")
