"""The keys that cannot act under a config's other settings, and what each of them needs."""

from collections.abc import Collection, Iterable, Iterator

import numpy as np

from leadshift.common.errors import InputError
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.regions import Region

from .schema import IONIC_REGIONS, Config

OWN_SKIN = "own skin"
OF_THE_STATE = "anatomy.posture", "anatomy.breath"

_CELL_KEYS = ("a", "b", "c1", "c2", "d", "e", "k", "A", "B", "r")
_BUNDLES = ("tissue.avn", "tissue.his", "tissue.branches")
_BUNDLE_CELLS = tuple(f"{table}.{key}" for table in _BUNDLES for key in _CELL_KEYS)
_NODE_TISSUE = ("tissue.san.sigma_i", "tissue.san.sigma_e", "tissue.san.capacitance")
_FITZHUGH_NAGUMO_RECOVERY: tuple[str, ...] = (
    *(f"{axis}_gradient" for axis in ("transmural", "apical", "wall", "lateral", "inferior")),
    *("activation_gradient", "plateau_gradient", "regional_recovery", "regional_plateau"),
    *("e", "d", "r", "rate_exponent"),
)
_VENTRICULAR_SITES = ("rv-apex", "lv-lateral")


def why_idle(config: Config, key: str, parts: Collection[str] | None = None) -> str | None:
    """Why a dotted key has no effect, or None if it has one.

    Once its files have been read, `parts` are the body's tissues, the electrodes whose places are
    given, and OWN_SKIN if an image gave it that.
    """
    reasons = (why for keys, why in _idle(config, parts) if f"{key}.".startswith(_dotted(keys)))
    return next(reasons, None)


def tissues_in(mesh: Mesh) -> set[str]:
    """A mesh without a Purkinje layer is given one."""
    return set(map(mesh.label, {*np.unique(mesh.regions), Region.PURKINJE}))


def refuse_idle(config: Config, keys: Iterable[str], parts: Collection[str] | None = None) -> None:
    idle = {key: why for key in keys if (why := why_idle(config, key, parts))}
    if idle:
        causes = (f"{key} would have no effect, because {why}." for key, why in idle.items())
        raise InputError(f"{' '.join(causes)} Leave {'it' if len(idle) == 1 else 'them'} out.")


def unsimulated_notes(keys: Iterable[str], command: str, used: tuple[str, ...]) -> list[str]:
    """For a command that solves no beat, and reads only the tables `used`.

    These keys are named and not refused, so that one list of settings can serve several commands.
    """
    idle = [key for key in keys if not f"{key}.".startswith(_dotted(used))]
    return [f"`{command}` simulates no beat, so {key} has no effect." for key in idle]


def unposed_notes(config: Config) -> list[str]:
    """For whatever takes a config's body without its mesh, which alone is posed."""
    is_posed = config.anatomy.posture != "supine" or config.anatomy.breath > 0
    return is_posed * [
        "The body is taken supine and breathed out. For its posture and breath, give its run."
    ]


def _dotted(keys: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(f"{key}." for key in keys)


def _idle_for_cells(config: Config) -> Iterator[tuple[tuple[str, ...], str]]:
    ionic = config.tissue.ionic
    for table in (f"tissue.{region.label}" for region in IONIC_REGIONS if region not in ionic):
        yield (f"{table}.set", f"{table}.scale"), f"no {table}.cell is set"
    if Region.VENTRICLES in ionic:
        keys = _FITZHUGH_NAGUMO_RECOVERY
        why = "ionic cells recover by their own currents, and by the apd_ gradients"
        yield tuple(f"tissue.ventricles.{key}" for key in keys), why
    elif Region.PURKINJE not in ionic:
        keys = tuple(f"apd_{axis}_gradient" for axis in ("transmural", "apical", "activation"))
        yield tuple(f"tissue.ventricles.{key}" for key in keys), "no tissue.ventricles.cell is set"


def _idle(config: Config, parts: Collection[str] | None) -> Iterator[tuple[tuple[str, ...], str]]:
    """Keys and tables, each with the reason as the end of a sentence."""
    anatomy, beat, sites = config.anatomy, config.beat, config.electrodes
    has_own_heart = anatomy.ventricles or anatomy.mesh or anatomy.segmentation

    chambers = {site.chamber for site in beat.sites}
    if beat.pacing_site == "sinus" and not chambers:
        yield ("beat.pacing_rate_per_min",), "no beat.pacing_site is set, and no beat.sites"
    else:
        node = tuple(f"tissue.san.{key}" for key in _CELL_KEYS)
        yield node, "beat.sites silence the node" if chambers else "pacing silences the node"
    if beat.pacing_site in _VENTRICULAR_SITES:
        yield ("beat.sites", *_BUNDLE_CELLS), "a ventricle is paced"
        if beat.block != "av":
            yield ("beat.block",), "a paced beat does not pass through the branches"
    elif chambers - {"atria"}:
        yield ("beat.av_delay_ms", *_BUNDLE_CELLS), "beat.sites excite the ventricles"
    if not has_own_heart:
        yield ("beat.av_delay_ms",), "the template's AV node, tissue.avn, sets the delay"
        yield ("tissue.ventricles.most_working_ml",), "the template's heart is all working muscle"
    elif anatomy.atria == [] or beat.pacing_site in _VENTRICULAR_SITES:
        yield ("beat.av_delay_ms",), "the beat does not start in atria"
    ends = {site.chamber for site in beat.sites if not site.paced}
    if beat.block in {"left", "right"} - ends and chambers - {"atria"}:
        yield ("beat.block",), "beat.sites has no end of that branch"
    has_both_ends = ends >= {"left", "right"} or chambers <= {"atria"}
    is_unpaced = beat.pacing_site in ("sinus", "right-atrium")
    if beat.block not in ("left", "right") and is_unpaced and has_both_ends:
        keys: tuple[str, ...] = "beat.retrograde_share", "beat.retrograde_coupling"
        yield keys, "no beat.block of a branch is set, and no ventricle is paced"
    if not config.scar.segments:
        yield ("scar.depth",), "no scar.segments are set"
    if not config.ischaemia.segments:
        keys = "depth", "rest_rise_mv", "amplitude_share", "duration_share"
        yield tuple(f"ischaemia.{key}" for key in keys), "no ischaemia.segments are set"
    yield from _idle_for_cells(config)
    if config.solver.step_ms:
        yield ("solver.tolerance_mv",), "solver.step_ms fixes the steps"
    if config.solver.linear_solver == "direct":
        yield ("solver.linear_tolerance",), "the linear solver is direct"

    if anatomy.torso or anatomy.mesh or OWN_SKIN in (parts or ()):
        keys = "shape", "height_mm", "girth_mm", "depth_mm"
        yield tuple(f"anatomy.body.{key}" for key in keys), "the torso is given, not the template's"
    if anatomy.mesh:
        yield ("anatomy.heart",), "the heart of a given mesh cannot be moved"
        yield ("mesh.skin_mm", "mesh.far_mm"), "a given mesh is refined in the heart alone"
    if anatomy.ventricles:
        yield (*_BUNDLES, *_NODE_TISSUE), "a given heart has no nodes and no bundles"
    if anatomy.lungs == []:
        yield ("tissue.lung",), "there are no lungs"
    if not (anatomy.has_own_skin or anatomy.body.sex == "female" or anatomy.body.breast_mm):
        yield ("electrodes.breast",), "this template has no breasts"
    if not sites.file:
        yield ("electrodes.unit", "electrodes.axes"), "there is no electrodes.file"
    if not (anatomy.has_own_skin or has_own_heart or anatomy.landmarks or sites.file):
        yield ("anatomy.unit", "anatomy.axes"), "no file is given"

    if parts is not None:
        # Without a node of its own, a heart still takes its rate from tissue.san.
        named = {*(region.label for region in Region), *(config.tissue.model_extra or ())}
        for name in named - {*parts, "san"}:
            yield (f"tissue.{name}",), f"the body has no {name}"
        if "san" not in parts:
            yield _NODE_TISSUE, "the heart has no sinoatrial node"
        if "branches" in parts:
            yield ("tissue.ventricles.most_working_ml",), "a heart with bundles is all muscle"
        if "avn" in parts or "atria" not in parts:
            yield ("beat.av_delay_ms",), "only a heart with atria and no AV node uses it"
        if {"RA", "LA", "LL"} <= set(parts):
            yield ("electrodes.limbs",), "electrodes.file gives their places"
        if {"V3", "V4", "V5", "V6"} <= set(parts):
            yield ("electrodes.breast",), "electrodes.file gives the places of V3 to V6"
