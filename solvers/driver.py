"""Solving a problem from start to end, while frames stream out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from leadshift.common.arrays import Floats, Ints

from .bidomain import BidomainSolver, Numerics
from .cells.fitzhugh_nagumo import levels_of
from .conductor import Method
from .crossings import Crossings
from .driven import DrivenSolver
from .parallel import WORLD, Collector, broadcast, fetch_rows, run_collectively
from .problem import Bidomain
from .resampling import Resampler


@dataclass(frozen=True, eq=False)
class Probe:
    """`emit(index, values)` gets a frame for each time: Ve at `nodes` of the body, then Vm.

    Ve is against the skin's mean. Vm, on all the myocardium's nodes, comes only `with_vm`.
    """

    times_ms: Floats
    nodes: Ints
    emit: Callable[[int, Floats], None]
    with_vm: bool = False


@dataclass(frozen=True, eq=False)
class Beat:
    """`activation_ms` is each myocardium node's first upstroke in the window, or NaN.

    `recovery_ms` is when the node had then recovered by 90%, or NaN if it never did. `upstrokes`
    counts those in the window, and `all_upstrokes` those of the whole run.
    """

    activation_ms: Floats
    recovery_ms: Floats
    upstrokes: Ints
    all_upstrokes: Ints
    steps: int
    solves: int
    linear_solver: Method
    ranks: int


@dataclass(frozen=True, eq=False)
class _BeatJob:
    problem: Bidomain
    numerics: Numerics
    duration_ms: float
    window_ms: tuple[float, float]
    probes: Sequence[Probe]
    progress: Callable[[float], None]


def solve_beat(
    problem: Bidomain,
    numerics: Numerics,
    duration_ms: float,
    probes: Sequence[Probe] = (),
    window_ms: tuple[float, float] | None = None,
    progress: Callable[[float], None] = lambda done: None,
) -> Beat:
    """Solve a beat, timing activation within `window_ms`. Call it on rank 0; the others join in."""
    window_ms = window_ms or (0, duration_ms)
    return run_collectively(
        _solve, _BeatJob(problem, numerics, duration_ms, window_ms, probes, progress)
    )


def _solve(job: _BeatJob | None) -> Beat:
    numerics, duration_ms, window_ms = broadcast(
        job and (job.numerics, job.duration_ms, job.window_ms)
    )
    problem = job.problem if job else None
    guide = BidomainSolver(problem, numerics)
    levels = levels_of(fetch_rows(problem and problem.cell_parameters, guide.heart.nodes))
    solver: BidomainSolver | DrivenSolver = guide
    if broadcast(problem and problem.ionic is not None):
        solver = DrivenSolver(problem, guide, levels)
        levels = solver.levels
    recorder = _Recorder(solver, job)
    crossings = Crossings(levels, 0.0, solver.state[0].copy(), window_ms)
    recorder.record()
    for time_ms in solver.advance(duration_ms, crossings.watch):
        recorder.record()
        if job:
            job.progress(time_ms / duration_ms)
    recorder.finish()
    first, recovered = map(solver.heart.collect, (crossings.first_ms, crossings.recovered_ms))
    count, total = map(solver.heart.collect, (crossings.count, crossings.total))
    method = solver.forward.conductor.method
    return Beat(first, recovered, count, total, solver.steps, solver.solves, method, WORLD.size)


class _Recorder:
    """Gathers on rank 0 what the probes want, and no more."""

    def __init__(self, solver: BidomainSolver | DrivenSolver, job: _BeatJob | None) -> None:
        self._solver, self._probes = solver, job.probes if job else ()
        self._resamplers = [Resampler(probe.times_ms, probe.emit) for probe in self._probes]
        self._with_vm = broadcast(any(probe.with_vm for probe in self._probes))
        wanted = None
        if job:
            body = job.problem.body
            wanted = np.zeros(len(body.points), dtype=bool)
            wanted[np.concatenate([body.skin_nodes, *(p.nodes for p in self._probes)])] = True
            self._row = np.cumsum(wanted) - 1
            self._skin = self._row[body.skin_nodes]
            self._weights = body.skin.node_areas / body.skin.node_areas.sum()
        self._own = np.flatnonzero(fetch_rows(wanted, solver.body.nodes))
        self._collect = Collector(solver.body.nodes[self._own])

    def record(self) -> None:
        solver = self._solver
        ve = self._collect(solver.ve[self._own])
        vm = solver.heart.collect(solver.state[0]) if self._with_vm else np.empty(0)
        for probe, resampler in zip(self._probes, self._resamplers, strict=True):
            values = ve[self._row[probe.nodes]] - ve[self._skin] @ self._weights
            resampler.add(solver.time_ms, np.r_[values, vm] if probe.with_vm else values)

    def finish(self) -> None:
        for resampler in self._resamplers:
            resampler.finish()
