"""The clinical criteria that differ between two visits, and whether electrode moves explain it."""

from dataclasses import dataclass

import numpy as np

from leadshift.acquisition.beats.measures import lead_features
from leadshift.acquisition.beats.readings import WHOSE, read, readings
from leadshift.acquisition.ecg import TWELVE_LEADS, with_limb_leads
from leadshift.geometry.choices import Sex

from .comparison import VisitComparison


@dataclass(frozen=True)
class SerialReading:
    """Whether it is met at each visit, and by the second as the first's sites would have shown it.

    `sex` says by whose limits, where the person's is unknown and the other's give another answer.
    """

    key: str
    title: str
    first: bool
    second: bool
    corrected: bool
    sex: Sex | None


def changed_readings(result: VisitComparison) -> list[SerialReading] | None:
    """Those on which the three beats do not agree; None unless both ECGs have all their leads."""
    if result.corrected.leads != TWELVE_LEADS:
        return None
    first, second = result.first.beat, result.second.beat
    ecgs = with_limb_leads(first.ecg), with_limb_leads(second.ecg), result.corrected
    beats = zip(ecgs, (first.waves, second.waves, second.waves), strict=True)
    features = np.array([lead_features(e.times_ms, e.values_mv.T, waves) for e, waves in beats])
    known = result.first.sex or result.second.sex
    met = {sex: read(features, sex).T.tolist() for sex in ([known] if known else WHOSE)}
    found = []
    for index, one in enumerate(readings()):
        answers = {(*rows[index],): sex for sex, rows in met.items()}
        for (was, now, corrected), sex in answers.items():
            if not was == now == corrected:
                whose = sex if len(answers) > 1 else None
                found.append(SerialReading(one.key, one.title, was, now, corrected, whose))
    return found
