"""A whole beat by leadshift and by fenicsx-beat: same mesh, same equations, one core each.

    .venv/bin/python benchmarks/solver_speed.py ["MUMPS Cholesky"]

The body is the adult's, with its ventricles alone excitable, since the peer cannot insulate atria
and bundles. Times include set-up but not meshing or compiling. The last line is JSON. The script
tries the peer's linear solvers unless one is named. It fails if either program is further than
ACCURACY from the fixed-step reference.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")

import itertools
import json
import sys
import time
from dataclasses import replace

import numpy as np
import peer
from scipy.interpolate import CubicSpline

from leadshift.geometry.regions import Region
from leadshift.solvers.bidomain import BidomainSolver, Numerics
from leadshift.solvers.driver import Probe, solve_beat
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.body import mesh_body, read_body
from leadshift.workbench.simulation.problem import plan_heartbeat

FIRST_MS, EXCITED_MS, RECOVERED_MS, BEAT_MS = 2, 110, 450, 800
TIMES = np.arange(0, BEAT_MS + 0.1, 0.5)
ACCURACY = 0.02
# The peer's steps, as (length, until), cheapest first. The first within ACCURACY is the one timed.
# Steps of 0.25 ms in the early QRS, or of 2 ms on the plateau, do not come within it.
SCHEDULES = (
    ((0.16, 50), (0.4, 90), (1.3, RECOVERED_MS), (25, BEAT_MS)),
    ((0.16, 50), (0.4, 90), (1, RECOVERED_MS), (10, BEAT_MS)),
    ((0.125, EXCITED_MS), (0.5, RECOVERED_MS), (5, BEAT_MS)),
)
TRIAL_STEPS = 60  # into the QRS: before a front moves, an iterative solver has nothing to do


def ventricular_beat():
    sizes = {"mesh.heart_mm": 2.4, "mesh.skin_mm": 6, "mesh.far_mm": 20}
    config = load_config("adult", sizes | {"beat.first_ms": FIRST_MS, "beat.duration_ms": BEAT_MS})
    mesh = mesh_body(config, read_body(config))
    regions = mesh.regions.copy()
    regions[mesh.cells_in([Region.SAN, Region.ATRIA, Region.AVN])] = Region.TORSO
    regions[mesh.cells_in([Region.HIS, Region.BRANCHES])] = Region.VENTRICLES
    problem = plan_heartbeat(config, replace(mesh, regions=regions)).problem
    return problem, Numerics(**config.solver.model_dump())


def rd(values, reference):
    """Over all skin nodes and frames, each frame against its mean."""
    values, reference = (v - v.mean(axis=1, keepdims=True) for v in (values, reference))
    return float(np.linalg.norm(values - reference) / np.linalg.norm(reference))


def ours(problem, numerics, duration=BEAT_MS):
    frames = np.zeros((len(TIMES), len(problem.body.skin_nodes)))
    probe = Probe(TIMES, problem.body.skin_nodes, frames.__setitem__)
    began = time.perf_counter()
    beat = solve_beat(problem, numerics, duration, [probe])
    return frames, time.perf_counter() - began, beat


def fixed_step_reference(problem, step):
    """Fixed steps, each with an exact solve; longer once every cell has fired, and at rest."""
    solver = BidomainSolver(problem, Numerics(1.0, step, "iterative", 1e-6))
    skin = np.argsort(solver.body.nodes)[problem.body.skin_nodes]
    times, frames = [0.0], [solver.ve[skin]]
    for until, length in (EXCITED_MS, step), (RECOVERED_MS, 2.5 * step), (BEAT_MS, 10 * step):
        solver.numerics = replace(solver.numerics, step_ms=length)
        for now in solver.advance(until):
            times.append(now)
            frames.append(solver.ve[skin])
    return CubicSpline(times, frames)


def fastest_options(beat, problem):
    """The peer's linear solver that costs least over the first schedule, judged by a few steps."""
    lengths, ends = np.transpose(SCHEDULES[0])
    steps, costs = np.sum(np.diff([FIRST_MS, *ends]) / lengths), {}
    for name, options in peer.OPTIONS.items():
        began = time.perf_counter()
        trial = peer.solve(beat, problem, SCHEDULES[0], options, FIRST_MS)
        marks = [time.perf_counter() for _ in itertools.islice(trial, TRIAL_STEPS)]
        set_up, each = marks[0] - began, (marks[-1] - marks[-7]) / 6
        costs[name] = set_up + steps * each
        print(f"Peer, {name}: set-up {set_up:.1f} s, {1000 * each:.0f} ms a step", flush=True)
    return peer.OPTIONS[min(costs, key=costs.get)]


def best_peer(problem, reference):
    """Its frames at TIMES, its seconds and its steps, on the first schedule within ACCURACY."""
    beat = peer.install()
    quickest_start = peer.OPTIONS["CG with GAMG"]
    next(peer.solve(beat, problem, SCHEDULES[0], quickest_start, FIRST_MS))  # compiles
    options = peer.OPTIONS[sys.argv[1]] if sys.argv[1:] else fastest_options(beat, problem)
    for schedule in SCHEDULES:
        began = time.perf_counter()
        times, frames = zip(*peer.solve(beat, problem, schedule, options, FIRST_MS), strict=True)
        seconds = time.perf_counter() - began
        curve = CubicSpline([FIRST_MS, *times], [0 * frames[0], *frames])
        frames = curve(np.clip(TIMES, FIRST_MS, times[-1]))
        error = rd(frames, reference)
        print(f"Peer, {schedule}: {len(times)} steps, {seconds:.0f} s, rd {error:.4f}", flush=True)
        if error <= ACCURACY:
            return frames, seconds, len(times)
    sys.exit(f"No schedule keeps the peer within rd {ACCURACY}, so there is nothing to compare.")


def main():
    problem, numerics = ventricular_beat()
    cells = len(problem.body.regions)
    print(f"{cells:,} tetrahedra, {len(problem.initial_state):,} heart nodes, {BEAT_MS} ms")
    ours(problem, numerics, duration=1)  # compiles
    runs = [ours(problem, numerics) for _ in range(3)]
    frames, seconds, beat = sorted(runs, key=lambda run: run[1])[1]
    print(f"Ours: {seconds:.1f} s, {beat.steps} steps, {beat.solves} elliptic solves", flush=True)
    reference = fixed_step_reference(problem, 0.1)(TIMES)
    doubt = rd(fixed_step_reference(problem, 0.2)(TIMES), reference)
    print(f"The reference changes by rd {doubt:.4f} when its steps are doubled", flush=True)
    peer_frames, peer_seconds, peer_steps = best_peer(problem, reference)
    result = {
        "speedup": peer_seconds / seconds,
        "rd": rd(frames, reference),
        "peer_beat_rd": rd(peer_frames, reference),
        "peer_rd": rd(frames, peer_frames),
        "seconds": seconds,
        "peer_seconds": peer_seconds,
        "peer_steps": peer_steps,
        "cells": cells,
    }
    print(json.dumps({key: round(value, 4) for key, value in result.items()}))
    if result["rd"] > ACCURACY:
        sys.exit(f"leadshift is further than rd {ACCURACY} from the reference.")


if __name__ == "__main__":
    main()
