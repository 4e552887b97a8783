"""leadshift's public Python API: the names in `__all__`, which docs/python.md describes.

Every module, here and in the other packages, is private and may change. The names load on first
use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from leadshift.common.errors import ComputationError, InputError, LeadshiftError

if TYPE_CHECKING:
    from leadshift.acquisition.body_map import BodyMap
    from leadshift.acquisition.ecg import Ecg
    from leadshift.geometry.electrodes import Electrodes

    from .tasks.api import (
        Run,
        best_lead,
        check_ecg,
        check_placement,
        classify,
        compare,
        correct,
        displace,
        infarct,
        layout,
        open_map,
        open_sweep,
        place,
        read_ecg,
        run,
        scan,
        sensitivity_maps,
        sweep,
        thresholds,
    )

__all__ = [
    "BodyMap",
    "ComputationError",
    "Ecg",
    "Electrodes",
    "InputError",
    "LeadshiftError",
    "Run",
    "best_lead",
    "check_ecg",
    "check_placement",
    "classify",
    "compare",
    "correct",
    "displace",
    "infarct",
    "layout",
    "open_map",
    "open_sweep",
    "place",
    "read_ecg",
    "run",
    "scan",
    "sensitivity_maps",
    "sweep",
    "thresholds",
]


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.tasks.api"), name)
