"""Ionic cells on a mesh that is too coarse for their front, fired by a front that it resolves.

An ionic front is a few tenths of a mm wide. So the FitzHugh-Nagumo beat, whose front is ten times
as wide, runs as a guide, and each ionic cell gets a brief stimulus as that front passes it. This is
the reaction-eikonal model of Neic and others (2017), with the guide for its eikonal equation.

Between stimuli the ionic cells obey the bidomain equations, with the bath's load. They alone give
Vm in their tissues, and so the ECG. Elsewhere Vm is the guide's.
"""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from leadshift.common.arrays import Floats, Ints
from leadshift.common.errors import ComputationError

from .bidomain import BidomainSolver
from .cells.kernel import Cells
from .cells.model import Levels
from .cells.pacing import STIMULUS_MS, STIMULUS_MV_PER_MS, SteadyState
from .diffusion import Diffusion
from .parallel import broadcast, fetch_rows, largest
from .problem import Bidomain
from .resampling import Resampler
from .sliced import LANES

TICK_MS = 0.5  # between the guide's frames, and between solves for Ve
_LONGEST_EXCHANGE_MS = 0.1  # for which the currents between the cells are held


class DrivenSolver:
    """Used as a `BidomainSolver` is, whose `levels` are those of the guide's nodes. Collective."""

    def __init__(self, problem: Bidomain | None, guide: BidomainSolver, levels: Levels) -> None:
        ionic = problem and problem.ionic
        self._guide, self._guides_level = guide, levels.excited_mv
        self.forward, self.body, self.heart = guide.forward, guide.body, guide.heart
        kinds, depths, clocks = (
            fetch_rows(ionic and getattr(ionic, name), self.heart.nodes)
            for name in ("kinds", "depths", "clocks")
        )
        cells, self._gain, self._shift = broadcast(ionic and (ionic.cells, ionic.gain, ionic.shift))
        self._tissues = [
            _Tissue(cell.steady, np.flatnonzero(kinds == kind), depths, clocks)
            for kind, cell in enumerate(cells)
        ]
        coupled = replace(problem, capacitance=ionic.capacitance) if problem and ionic else None
        self._diffusion = Diffusion(coupled, self.heart, guide.local, False, np.float32)
        fastest = max(1 / _LONGEST_EXCHANGE_MS, self._diffusion.fastest)
        self._exchanges = int(np.ceil(TICK_MS * fastest))
        self._fired_ms = np.full(len(kinds), -np.inf, np.float32)
        self.time_ms, self.steps, self.solves = 0.0, 0, 0
        self.state = guide.state[:1].astype(np.float32)
        rest, amplitude = levels.rest_mv.copy(), levels.amplitude_mv.copy()
        for tissue, cell in zip(self._tissues, cells, strict=True):
            self.state[0, tissue.nodes] = self._gain * tissue.cells.vm + self._shift
            rest[tissue.nodes] = self.state[0, tissue.nodes]
            amplitude[tissue.nodes] = self._gain * cell.amplitude_mv
        self.levels = Levels(rest, amplitude)
        self._solve_bath_load()

    @property
    def ve(self) -> Floats:
        return self.forward.ve

    def advance(self, until_ms: float, watch: Callable[[float, Floats], None]) -> Iterator[float]:
        """Yield the time of each tick, once Ve is solved for."""
        ticks = np.linspace(0, until_ms, int(np.ceil(until_ms / TICK_MS)) + 1)
        frames = self._guides_frames(ticks)
        before = next(frames)
        for end_ms, after in zip(ticks[1:], frames, strict=True):
            self._tick(float(end_ms), before, after)
            self._solve_bath_load()
            watch(self.time_ms, self.state[0].copy())
            before = after
            yield self.time_ms

    def _guides_frames(self, ticks: Floats) -> Iterator[Floats]:
        ready: deque[Floats] = deque()
        resampler = Resampler(ticks, lambda _, vm: ready.append(vm.astype(np.float32)))
        resampler.add(0.0, self._guide.state[0])
        for _ in self._guide.advance(ticks[-1], resampler.add):
            while ready:
                yield ready.popleft()
        resampler.finish()
        yield from ready

    def _tick(self, end_ms: float, before: Floats, after: Floats) -> None:
        """Advance to this time, over which the guide's Vm goes from `before` to `after`."""
        level, span = self._guides_level, end_ms - self.time_ms
        rising = np.flatnonzero((before < level) & (after >= level))
        ago = (after - level)[rising] / (after - before)[rising]
        self._fired_ms[rising] = end_ms - span * ago
        stimulated = np.flatnonzero(self._fired_ms > self.time_ms - STIMULUS_MS)
        vm, length = self.state[0], span / self._exchanges
        for start in self.time_ms + length * np.arange(self._exchanges):
            drive = self._diffusion.rate.add(vm, self._bath_load.copy())
            drive /= self._gain
            since = start - self._fired_ms[stimulated]
            overlap = (since + length).clip(0, STIMULUS_MS) - since.clip(0, STIMULUS_MS)
            drive[stimulated] += STIMULUS_MV_PER_MS * overlap / length
            vm[:] = after
            for tissue in self._tissues:
                vm[tissue.nodes] = self._gain * tissue.advance(length, drive) + self._shift
        self.time_ms, self.steps = end_ms, self.steps + self._exchanges
        if largest(any(tissue.cells.has_diverged for tissue in self._tissues)):
            raise ComputationError(
                f"The ionic cells diverged in the tissue, at {end_ms:.0f} ms. Check the constants "
                "that you set or scaled."
            )

    def _solve_bath_load(self) -> None:
        vm, self.solves = self.state[0], self.solves + 1
        self._bath_load = self._diffusion.bath_load(vm, self.forward.solve(vm))


class _Tissue:
    """The cells of one model. Each lives `clocks` ms of its own time in a ms of the beat's.

    All take steps of one length, and those with a faster clock take more of them. The nodes are
    sorted by their clocks, so that each slice can share one.
    """

    def __init__(self, steady: SteadyState, nodes: Ints, depths: Floats, clocks: Floats) -> None:
        self.nodes = nodes[np.argsort(clocks[nodes], kind="stable")]
        depths = depths[self.nodes]
        self.cells = Cells(steady.kernel, steady.at(depths, steady.states), depths)
        slices = np.arange(len(nodes)) // LANES
        self._clocks = np.bincount(slices, clocks[self.nodes]) / np.bincount(slices)
        self._slowness = (1 / self._clocks[slices]).astype(np.float32)
        self._owed = np.zeros(len(self._clocks))

    def advance(self, length_ms: float, drive: Floats) -> Floats:
        """Its Vm after this time, under the `drive` in mV/ms that is given for all nodes."""
        self._owed += self._clocks * length_ms / self.cells.kernel.step_ms
        steps = self._owed.round().astype(int)
        self._owed -= steps
        self.cells.drive[:] = drive[self.nodes] * self._slowness
        self.cells.advance(steps)
        return self.cells.vm
