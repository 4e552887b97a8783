"""Turn a plain config into a sweep, with the shipped population's variation around it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from leadshift.workbench.config.idle import why_idle
from leadshift.workbench.config.load import DEFAULT, load_config, read_settings

POPULATION = "population"


def population_settings(source: Path | str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """`settings`, and what makes a sweep of a plain config: the population's spread about it.

    What the config takes from files, and what `settings` set, is not varied.
    """
    plain = {key: value for key, value in settings.items() if not key.startswith("sweep")}
    config, usual = load_config(source, plain), load_config(DEFAULT)
    shipped, anatomy = read_settings(POPULATION), config.anatomy
    added: dict[str, Any] = {} if "output.report" in settings else {"output.report": False}
    if config.mesh == usual.mesh:
        sizes = {f"mesh.{key}": value for key, value in shipped["mesh"].items()}
        added |= {key: value for key, value in sizes.items() if not why_idle(config, key)}
    fixed = {
        "body": anatomy.has_own_skin or anatomy.landmarks or config.electrodes.file,
        "heart": anatomy.ventricles or anatomy.mesh or anatomy.segmentation,
    }
    samples, ranges = dict(shipped["sweep"]["samples"]), {}
    for key, spread in samples.pop("ranges").items():
        _, part, name = key.split(".")
        if not fixed[part] and key not in settings:
            own, base = (getattr(getattr(one.anatomy, part), name) for one in (config, usual))
            ends = dict(zip(("low", "high"), spread, strict=False))
            ranges[key] = {
                end: value * own / base if part == "body" else value + (end != "sd") * (own - base)
                for end, value in (spread if isinstance(spread, dict) else ends).items()
            }
    sweep = {"samples": samples | {"ranges": ranges}} if ranges else {"cases": [{"name": "body"}]}
    return {"sweep": sweep, **added, **settings}
