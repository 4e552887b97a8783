"""Opening a visit, and the body on which two are compared."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from leadshift.acquisition.ecg import NINE_ELECTRODES, Ecg, twelve_leads
from leadshift.acquisition.io.signal_tables import TableOptions
from leadshift.common.cache import cached, code_version
from leadshift.common.errors import InputError
from leadshift.geometry.body import Body
from leadshift.geometry.choices import Sex
from leadshift.geometry.electrodes import Electrodes
from leadshift.geometry.io.surfaces import read_surface
from leadshift.sensitivity.personal.prior import STANDARD_LEADS, TorsoPrior, torso_prior
from leadshift.sensitivity.personal.recorded_beat import RecordedBeat
from leadshift.sensitivity.personal.sites import recording_sites
from leadshift.sensitivity.serial.first_map import FirstSites
from leadshift.sensitivity.serial.visit import Visit, recorded_visit
from leadshift.workbench.storage.folders import is_assessment, read_summary
from leadshift.workbench.storage.recordings import EcgSource, open_recording, sex_of


def open_visit(
    source: EcgSource,
    options: TableOptions,
    sex: Sex | None,
    body: Body | None = None,
    worn: Electrodes | None = None,
) -> Visit:
    """An assessment brings its own body and electrodes. An ECG has those that are given."""
    if is_assessed(source):
        assert isinstance(source, Path | str)
        return _assessed_visit(Path(source), sex)
    sex = sex or sex_of(source) or (body.sex if body else None)
    return recorded_visit(open_recording(source, options), sex, body, worn)


def is_assessed(source: EcgSource) -> bool:
    return isinstance(source, Path | str) and is_assessment(Path(source))


def first_sites(first: Visit, second: Visit, girth_mm: float | None = None) -> FirstSites:
    """On the first's body, or else the second's, or else the template."""
    if not (body := first.body or second.body):
        return template_sites(first.sex or second.sex, girth_mm)
    worn = first.worn.measured() if first.worn else None
    # Only where they were counts here, so none is judged against a guessed site.
    known = replace(body, guessed_sites=())
    points = recording_sites(known, worn if worn and worn.names else None, False).recorded
    return FirstSites(torso_prior(body), points)


@cache
def template_sites(sex: Sex | None, girth_mm: float | None) -> FirstSites:
    def build() -> TorsoPrior:
        from leadshift.workbench.bodies import open_body  # Gmsh is slow to import

        return torso_prior(replace(open_body(sex=sex, girth_mm=girth_mm), organs=None))

    prior = cached(build, code_version(), "the template's prior", sex, girth_mm)
    body = prior.body
    return FirstSites(prior, body.skin.closest(body.electrodes.select(NINE_ELECTRODES).points)[0])


def _assessed_visit(folder: Path, sex: Sex | None) -> Visit:
    """Its personal map reproduces the recorded beat, where the electrodes were."""
    from leadshift.workbench.storage.runs import stored_map  # PyVista is slow to import

    summary, own = read_summary(folder), stored_map(folder)
    try:
        moved, of_map, cables = summary["effect"]["moved"], summary["map"], summary["cables"]
        points = [
            moved[n]["point_mm"] if n in moved else own.electrodes[n] for n in NINE_ELECTRODES
        ]
        worn = Electrodes(
            NINE_ELECTRODES, np.array(points), not_measured=(*summary["not_measured"],)
        )
        leads = tuple(lead for lead in STANDARD_LEADS if lead not in of_map["estimated"])
        rate, swaps = (
            of_map["ecg"]["rate_per_min"],
            (cables["swap"],) if cables and cables["undone"] else (),
        )
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{folder / 'summary.json'} is damaged. Assess the ECG again.") from None
    ecg = twelve_leads(own.potentials, worn)
    ecg = Ecg(ecg.times_ms, leads, np.column_stack([ecg[lead] for lead in leads]))
    scanned = folder / "patient" / "torso.ply"
    body = replace(
        own.body, given_skin=read_surface(scanned, "mm", "LPS") if scanned.is_file() else None
    )
    beat = RecordedBeat(ecg, own.waves, rate)
    return Visit(folder.resolve().name, beat, sex or own.sex, body, worn, swaps)
