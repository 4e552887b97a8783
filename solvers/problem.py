"""A bidomain problem as plain arrays, in mm, ms, mV and S/m."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from leadshift.common.arrays import Bools, Floats, Ints
from leadshift.geometry.mesh import Mesh
from leadshift.geometry.organs.myocardium import Myocardium

from .cells.ionic import IonicCell


@dataclass(frozen=True)
class Pulses:
    """Smooth pulses of unit area. A square one would cost the time stepping its order."""

    starts_ms: tuple[float, ...]
    duration_ms: float

    def __call__(self, time_ms: float) -> float:
        strength = 0.0
        for start in self.starts_ms:
            if 0 < (phase := (time_ms - start) / self.duration_ms) < 1:
                strength += 2 * math.sin(math.pi * phase) ** 2 / self.duration_ms
        return strength

    def act_between(self, start_ms: float, end_ms: float) -> bool:
        return any(start_ms - self.duration_ms < start < end_ms for start in self.starts_ms)


@dataclass(frozen=True, eq=False)
class Stimulus:
    """Each pulse raises Vm by `rise_mv`, (myocardium nodes,), less what flows away meanwhile."""

    rise_mv: Floats
    pulses: Pulses


@dataclass(frozen=True, eq=False)
class Clamp:
    """Myocardium nodes whose Vm is given as a function of time, and when that jumps up."""

    nodes: Bools
    potential: Callable[[float], float]
    upstrokes_ms: tuple[float, ...]


@dataclass(frozen=True, eq=False)
class IonicHeart:
    """The ionic cells that a beat fires, and whose gain·Vm + shift takes the place of its Vm.

    For each node of the myocardium, `kinds` is its cell's place in `cells`, or -1; `depths` is its
    depth in the wall; and its action potential is `clocks` times as short as the cell's own.
    """

    cells: tuple[IonicCell, ...]
    kinds: Ints
    depths: Floats
    clocks: Floats
    capacitance: Floats  # F/m³, per cell of the myocardium
    gain: float = 1.0
    shift: float = 0.0


@dataclass(frozen=True, eq=False)
class Bidomain:
    """Conductivities are per cell, as scalars or (3, 3) tensors, both alike.

    Outside the myocardium, `sigma_e` is the passive tissue's conductivity.
    """

    body: Mesh
    myocardium: Myocardium
    sigma_e: Floats  # per cell of the body
    sigma_i: Floats  # per cell of the myocardium
    capacitance: Floats  # F/m³, per cell of the myocardium
    cell_rates: Callable[[Floats, Floats, Floats], None]  # like fitzhugh_nagumo.muscle_rates
    cell_parameters: Floats  # (myocardium nodes, parameters)
    fastest_cell_rate: float  # a bound on the cell model's decay rates, per ms
    initial_state: Floats  # (myocardium nodes, states), Vm first
    stimuli: tuple[Stimulus, ...] = ()
    clamp: Clamp | None = None
    injected: Floats | None = None  # µA into each node of the body, summing to zero
    error_weights: Floats | None = None  # per myocardium node: what its error counts for, or 1
    ionic: IonicHeart | None = None

    @property
    def sigma_bulk(self) -> Floats:
        """σi + σe, per cell of the body."""
        sigma = self.sigma_e.copy()
        sigma[self.myocardium.body_cells] += self.sigma_i
        return sigma
