"""leadshift's public Python API: the names in `__all__`, which docs/python.md describes.

Each command is the call of the same name. Every module, here and in the other packages, is
private and may change. The names load on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

from leadshift.common.errors import ComputationError, InputError, LeadshiftError

if TYPE_CHECKING:
    from leadshift.acquisition.body_map import BodyMap
    from leadshift.acquisition.ecg import Ecg
    from leadshift.geometry.electrodes import Electrodes

    from .storage.runs import Run, open_map
    from .tasks.assess import assess
    from .tasks.best_lead import best_lead
    from .tasks.check_ecg import check_ecg
    from .tasks.check_placement import check_placement
    from .tasks.compare import compare
    from .tasks.correct import correct
    from .tasks.displace import displace
    from .tasks.doctor import doctor
    from .tasks.infarct import infarct
    from .tasks.init import init
    from .tasks.lags import classify, layout
    from .tasks.personalise import personalise
    from .tasks.place import place
    from .tasks.read_ecg import read_ecg
    from .tasks.report import report, sensitivity_maps
    from .tasks.run import convergence, mesh, replay, run
    from .tasks.sample import sample
    from .tasks.scan import scan
    from .tasks.sweep import open_sweep, sweep
    from .tasks.thresholds import thresholds

__all__ = [
    "BodyMap",
    "ComputationError",
    "Ecg",
    "Electrodes",
    "InputError",
    "LeadshiftError",
    "Run",
    "assess",
    "best_lead",
    "check_ecg",
    "check_placement",
    "classify",
    "compare",
    "convergence",
    "correct",
    "displace",
    "doctor",
    "infarct",
    "init",
    "layout",
    "mesh",
    "open_map",
    "open_sweep",
    "personalise",
    "place",
    "read_ecg",
    "replay",
    "report",
    "run",
    "sample",
    "scan",
    "sensitivity_maps",
    "sweep",
    "thresholds",
]

_MODULES = {
    "BodyMap": "leadshift.acquisition.body_map",
    "Ecg": "leadshift.acquisition.ecg",
    "Electrodes": "leadshift.geometry.electrodes",
    "Run": ".storage.runs",
    "assess": ".tasks.assess",
    "best_lead": ".tasks.best_lead",
    "check_ecg": ".tasks.check_ecg",
    "check_placement": ".tasks.check_placement",
    "classify": ".tasks.lags",
    "compare": ".tasks.compare",
    "convergence": ".tasks.run",
    "correct": ".tasks.correct",
    "displace": ".tasks.displace",
    "doctor": ".tasks.doctor",
    "infarct": ".tasks.infarct",
    "init": ".tasks.init",
    "layout": ".tasks.lags",
    "mesh": ".tasks.run",
    "open_map": ".storage.runs",
    "open_sweep": ".tasks.sweep",
    "personalise": ".tasks.personalise",
    "personalize": ".tasks.personalise",
    "place": ".tasks.place",
    "read_ecg": ".tasks.read_ecg",
    "replay": ".tasks.run",
    "report": ".tasks.report",
    "run": ".tasks.run",
    "sample": ".tasks.sample",
    "scan": ".tasks.scan",
    "sensitivity_maps": ".tasks.report",
    "sweep": ".tasks.sweep",
    "thresholds": ".tasks.thresholds",
}


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:  # or a type checker would accept any name

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_MODULES[name], __name__), name)
