"""Find the cases whose anatomy is impossible, before any job starts."""

from collections.abc import Callable, Sequence

from leadshift.common.errors import InputError
from leadshift.common.messages import progress, warn
from leadshift.geometry.organs.anatomy import Anatomy
from leadshift.jobs.graph import Case
from leadshift.workbench.config.schema import TemplateHeartConfig
from leadshift.workbench.simulation.body import read_body
from leadshift.workbench.simulation.heart import pose_check

from .plan import Plan

_POSE = {"heart": TemplateHeartConfig.model_fields.keys() - {"scale"}}
_MOST_NAMED = 3


def impossible_cases(
    plan: Plan, cases: Sequence[Case], most_read: int | None = None
) -> dict[str, str]:
    """Why each case that is impossible is so, by its name. If all are, the sweep is refused.

    A body is read once for all its heart's poses, and again only for a pose that looks wrong. After
    `most_read` readings, the cases that would need another go unchecked.
    """
    bodies: dict[str, list[Case]] = {}
    for case in cases:
        config = plan.config(case)
        body = config.anatomy.model_dump_json(exclude=_POSE) + config.electrodes.model_dump_json()
        bodies.setdefault(body, []).append(case)
    reasons: dict[str, str] = {}
    read = unchecked = done = 0
    with progress("Checking the anatomies") as report:
        for alike in bodies.values():
            is_clear: Callable[[TemplateHeartConfig], bool] | None = None
            for case in alike:
                report((done := done + 1) / len(cases))
                config = plan.config(case)
                if is_clear and is_clear(config.anatomy.heart):
                    continue
                if read == most_read:
                    unchecked += 1
                    continue
                read += 1
                try:
                    organs = read_body(config).organs
                except InputError as error:
                    reasons[case.name] = str(error)
                    continue
                if not isinstance(organs, Anatomy):  # the heart of a given mesh cannot move
                    break
                is_clear = is_clear or pose_check(organs, config.anatomy)
    if unchecked:
        warn(f"The anatomy of {unchecked:,} cases is checked only when the sweep is started.")
    if not reasons:
        return {}
    first = " ".join(f"Case {name}: {why}" for name, why in list(reasons.items())[:_MOST_NAMED])
    count = f"{len(reasons):,} of {len(plan.cases):,} cases have an impossible anatomy"
    if len(reasons) == len(plan.cases):
        raise InputError(f"{count}. {first} No case was started.")
    warn(f"{count}, and are not run. {first}")
    return reasons
