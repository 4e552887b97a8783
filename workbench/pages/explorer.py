"""The data behind the report's interactive part, small enough to embed in the page.

The potentials are stored as a sum of products, each of a map and a waveform.
"""

import base64
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import matplotlib
import numpy as np

from leadshift.acquisition.beats.measures import SMALLEST_WAVE, SURE_WAVE_MV
from leadshift.acquisition.beats.readings import CAVEAT, TWELVE_ONLY, WHOSE, readings
from leadshift.acquisition.body_map import CAVEATS, BodyMap
from leadshift.acquisition.ecg import STANDARD
from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import InputError, LeadshiftError
from leadshift.geometry.electrodes import LIMBS, Electrodes
from leadshift.geometry.surface import Surface
from leadshift.geometry.surfaces.skin_paths import BEARINGS
from leadshift.geometry.torso.standard_sites import standard_sites
from leadshift.sensitivity.displacement import move_electrodes
from leadshift.sensitivity.maps import SensitivityMaps
from leadshift.sensitivity.metrics import in_window, qrst_window
from leadshift.sensitivity.misplacements import MISPLACEMENTS
from leadshift.sensitivity.personal.guesses import guess_arrays
from leadshift.sensitivity.reading_changes import WORTH_SAYING
from leadshift.sensitivity.zones import RAYS_DEG, STOPS_MM, SafeZones

from .figures.ecg import around_beat, marks
from .figures.style import DIVERGING, SEQUENTIAL

# Together these keep the page under 15 MB.
MAX_NODES, MAX_FRAMES, MAX_COEFFICIENTS = 20_000, 2_000, 1_400_000
TOLERANCE_MV = 5e-5  # the RMS error that any node's stored signal should stay under


def explorer_data(body_map: BodyMap, maps: SensitivityMaps, zones: SafeZones) -> dict[str, Any]:
    """What templates/explorer_model.js reads, as JSON values."""
    potentials, waves, system = body_map.potentials, body_map.waves, body_map.system
    has_twelve = system.includes(STANDARD)
    skin, nodes = _thinned(potentials.surface)
    frames = np.flatnonzero(around_beat(potentials.times_ms, waves))
    frames = frames[:: -(-len(frames) // MAX_FRAMES)]
    times = potentials.times_ms[frames]
    window = in_window(times, qrst_window(waves))
    values = potentials.values_mv[np.ix_(frames, nodes)] - body_map.wilson_mv[frames, None]
    waveforms, coefficients, error_mv = _factorised(values)
    return {
        "points": _packed(skin.points),
        "normals": _packed(np.nan_to_num(skin.node_normals)),
        "triangles": _packed(skin.triangles, "<u2"),
        "times": times.tolist(),
        "window": np.flatnonzero(window)[[0, -1]].tolist(),
        "marks": {name: float(time) for name, time in marks(waves).items()},
        "waveforms": _packed(waveforms),
        "coefficients": _packed(coefficients),
        "rank": waveforms.shape[1],
        "errorUv": 1000 * error_mv,
        "thinned": skin is not potentials.surface,
        "peakMv": float(np.abs(values).max()),
        "maps": {
            wave: {
                part: _packed(getattr(one, part)[nodes]) for part in ("size", "up", "left", "rms")
            }
            for wave, one in maps.by_wave.items()
        },
        "zones": {
            "limitUv": zones.limit_uv,
            "rays": len(RAYS_DEG),
            "stopsMm": STOPS_MM.tolist(),
            "rmseUv": _packed(zones.rmse_uv),
            "points": _packed(zones.stops_mm),
        },
        "simulated": body_map.kind if body_map.kind in CAVEATS else None,
        "uncertainty": _draws(body_map, nodes, frames),
        "readings": {
            "bySex": {one: _criteria(one) for one in WHOSE} if has_twelve else None,
            "whose": WHOSE,
            "sex": body_map.sex or "",
            "waves": asdict(waves),
            "smallestWave": SMALLEST_WAVE,
            "sureWaveMv": SURE_WAVE_MV,
            "worthSaying": WORTH_SAYING,
            "caveat": CAVEAT if has_twelve else TWELVE_ONLY,
        },
        "leads": dict(zip(system.leads, system.weights().tolist(), strict=True)),
        "groups": [
            [name for name in one if name in system.electrodes] for one in system.groups.values()
        ],
        "bearings": BEARINGS,
        "chest": body_map.electrodes["V3"].tolist(),
        "electrodes": _sites(skin, body_map.electrodes.select(system.electrodes)),
        "presets": [
            {"name": name, "description": description, "sites": _sites(skin, electrodes)}
            for name, description, electrodes in _presets(body_map)
            if set(electrodes.names) <= set(system.electrodes) and not system.groups
        ],
        "palettes": {"sequential": _palette(SEQUENTIAL), "diverging": _palette(DIVERGING)},
    }


def _criteria(sex: str) -> list[dict[str, Any]]:
    return [
        {"key": one.key, "title": one.title, "criterion": one.criterion.to_json()}
        for one in readings(sex)
    ]


def _draws(body_map: BodyMap, nodes: Ints, frames: Ints) -> dict[str, Any] | None:
    """What templates/explorer_draws.js reads."""
    if not (uncertainty := body_map.uncertainty):
        return None
    return {
        "shape": uncertainty.weights.shape,
        "patterns": _packed(uncertainty.patterns[nodes]),
        "waveforms": _packed(uncertainty.waveforms[frames]),
        "weights": _packed(uncertainty.weights),
        "guess": _packed(guess_arrays(body_map)["guess"][nodes]),
    }


def _presets(body_map: BodyMap) -> Iterator[tuple[str, str, Electrodes]]:
    """Those that this skin has room for, each with the electrodes that it moves."""
    skin = body_map.potentials.surface
    for case in MISPLACEMENTS:
        with suppress(InputError):
            moved = move_electrodes(skin, body_map.electrodes, case.moves())
            yield case.name, case.description, moved.select([*case.high, *case.low])
    with suppress(LeadshiftError):
        sites = standard_sites(skin, "mason-likar").select(LIMBS)
        yield "Mason-Likar", "Limb electrodes on the torso", sites


def _factorised(values: Floats) -> tuple[Floats, Floats, float]:
    """Orthonormal waveforms (times, k), coefficients (nodes, k), and the worst node's RMS error."""
    most = min(*values.shape, MAX_COEFFICIENTS // sum(values.shape))
    rest, random = values.astype(np.float32), np.random.default_rng(0)
    waveforms = np.empty((len(values), 0), np.float32)
    error = np.inf
    # A randomised range finder, grown until it is accurate: a full SVD would take seconds.
    while error > TOLERANCE_MV and waveforms.shape[1] < most:
        count = min(16, most - waveforms.shape[1])
        block = rest @ (rest.T @ random.standard_normal((len(rest), count), np.float32))
        waveforms = np.linalg.qr(np.hstack([waveforms, block]))[0]
        rest -= waveforms[:, -count:] @ (waveforms[:, -count:].T @ rest)
        error = float(np.sqrt(np.einsum("tn,tn->n", rest, rest).max() / len(rest)))
    return waveforms.astype(float), values.T @ waveforms, error


def _thinned(skin: Surface) -> tuple[Surface, Ints]:
    """A skin of at most MAX_NODES of the given one's nodes, and which those are."""
    thin, nodes = skin, np.arange(len(skin.points))
    cell_mm = np.sqrt(skin.node_areas.sum() / MAX_NODES)
    while len(nodes) > MAX_NODES:
        cells = np.floor(skin.points / cell_mm)
        central_first = np.argsort(np.linalg.norm(skin.points / cell_mm - cells - 0.5, axis=1))
        nodes = central_first[np.unique(cells[central_first], axis=0, return_index=True)[1]]
        merged = np.unique(cells, axis=0, return_inverse=True)[1][skin.triangles]
        thin = Surface(skin.points[nodes], merged[np.all(merged != np.roll(merged, 1, 1), axis=1)])
        cell_mm *= 1.15
    return thin, nodes


def _sites(skin: Surface, electrodes: Electrodes) -> dict[str, dict[str, Any]]:
    """Each electrode's triangle, and the weights of its corners."""
    triangles, sampler = skin.closest(electrodes.points)[1], skin.sampler(electrodes.points)
    weights = np.take_along_axis(sampler.toarray(), skin.triangles[triangles], axis=1)
    return {
        name: {"triangle": int(triangle), "weights": corners.tolist()}
        for name, triangle, corners in zip(electrodes.names, triangles, weights, strict=True)
    }


def _palette(name: str) -> str:
    return _packed(matplotlib.colormaps[name](np.linspace(0, 1, 256), bytes=True)[:, :3], "u1")


def _packed(array: Floats | Ints, kind: str = "<f4") -> str:
    return base64.b64encode(np.asarray(array).astype(kind).tobytes()).decode()
