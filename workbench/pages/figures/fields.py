"""A beat's maps by name, each with its title and scale."""

import numpy as np

from leadshift.acquisition.body_map import BodyMap
from leadshift.common.arrays import Floats
from leadshift.sensitivity.maps import SensitivityMaps
from leadshift.sensitivity.personal.guesses import guess_arrays

from .skin import SkinField
from .style import Scale

SENSITIVITY = "Sensitivity (mV/mm)"


def beat_fields(body_map: BodyMap, maps: SensitivityMaps) -> dict[str, SkinField]:
    """The names are those of skin.vtp, less "sensitivity_"."""
    potentials, fields = body_map.potentials, {}
    electrodes = body_map.electrodes.select(body_map.system.electrodes)

    def add(name: str, title: str, values: Floats, scale: Scale) -> None:
        fields[name] = SkinField(title, potentials.surface, values, scale, electrodes)

    for wave, one in maps.by_wave.items():
        title = f"{wave}, {one.time_ms:.0f} ms"
        window = f"{wave}, RMS over {one.window_ms[0]:.0f}–{one.window_ms[1]:.0f} ms"
        add(wave, title, one.size, Scale.from_zero(SENSITIVITY, one.size))
        add(f"{wave}_rms", window, one.rms, Scale.from_zero(SENSITIVITY, one.rms))
        add(f"{wave}_normalised", title, one.normalised, Scale("Share of the peak", 0, 1))
        for way, slope in ("up", one.up), ("left", one.left):
            add(f"{wave}_{way}", title, slope, Scale.about_zero(f"Change, {way} (mV/mm)", slope))
        reference = np.interp(one.time_ms, potentials.times_ms, body_map.wilson_mv)
        mv = potentials.at_time(one.time_ms) - reference
        scale = Scale.about_zero("To Wilson's terminal (mV)", mv)
        add(f"potential_{wave}", f"Potential at {title}", mv, scale)
    if arrays := guess_arrays(body_map):
        error = arrays["error_uv"]
        add("guess", "QRS and T", arrays["guess"], Scale("Expected error over signal", 0, 1))
        add("error_uv", "QRS and T", error, Scale.from_zero("Expected error (µV)", error))
    return fields
