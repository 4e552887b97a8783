"""Adapt a design to one body: centre ranges on its values, and drop keys that have no effect."""

from typing import Any

from leadshift.common.errors import InputError
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.geometry.organs.given_heart import GivenHeart
from leadshift.workbench.config.idle import why_idle
from leadshift.workbench.config.load import dotted
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.body import parts_of, read_body

from .schema import DistributionConfig, SamplesConfig


def own_ranges(samples: SamplesConfig, config: Config, notes: list[str]) -> SamplesConfig:
    """The same samples, with plain ranges that no longer depend on the body."""
    ranges = dict(samples.ranges)
    if samples.located or samples.skip_idle:
        body = read_body(config)
        if isinstance(body.organs, Anatomy) and body.organs.is_located:
            # A solid label shows where the heart lies, but its axes are only a fit.
            has_axes = isinstance(body.organs.heart, GivenHeart)
            ranges |= {k: v for k, v in samples.located.items() if has_axes or k[-4:] != "_deg"}
        parts, idle = parts_of(body), dict[str, list[str]]()
        for key in list(ranges) if samples.skip_idle else ():
            if why := why_idle(config, key, parts):
                idle.setdefault(why, []).append(key)
                del ranges[key]
        notes += [f"Not varied, because {why}: {', '.join(keys)}." for why, keys in idle.items()]
    if not (ranges or samples.adults):
        raise InputError(f"The design varies nothing that acts on this body. {' '.join(notes)}")
    own = dotted(config.model_dump())
    ranges = {key: _absolute(key, spread, own.get(key)) for key, spread in ranges.items()}
    return samples.model_copy(update={"ranges": ranges, "located": {}, "skip_idle": False})


def _absolute(key: str, spread: DistributionConfig, own: Any) -> DistributionConfig:
    if not spread.relative:
        return spread
    is_factor = spread.relative == "times"
    if type(own) not in (int, float) or (is_factor and own <= 0):
        raise InputError(
            f"The range of {key} is relative, so the config must give it a number"
            f"{' above zero' * is_factor}. Check the key, or give the range in full."
        )
    given = spread.model_dump(exclude_unset=True, exclude={"relative"})
    for name in given.keys() - {"log"}:
        value = given[name] * own if is_factor else given[name] + own * (name != "sd")
        given[name] = float(f"{value:.12g}")
    return DistributionConfig(**given)
