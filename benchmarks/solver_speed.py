"""A whole beat by leadshift and by fenicsx-beat: same mesh, same equations, one core each.

    .venv/bin/python benchmarks/solver_speed.py

The body is the adult's, with its ventricles alone excitable, since the peer cannot insulate atria
and bundles. Times include set-up but not meshing or compiling. The last line is JSON.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")

import json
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

FIRST_MS, COMPARED_MS, EXCITED_MS, RECOVERED_MS, BEAT_MS = 2, 40, 110, 450, 800
TIMES = np.arange(0, BEAT_MS + 0.1, 0.5)
ACCURACY = 0.02
PEER_STEPS_MS = (1.0, 0.5, 0.4, 0.25, 0.2, 0.125)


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
    """Fixed steps, each with a direct solve; longer once every cell has fired, and at rest."""
    solver = BidomainSolver(problem, Numerics(1.0, step, "direct", 0.0))
    skin = np.argsort(solver.body.nodes)[problem.body.skin_nodes]
    times, frames = [0.0], [solver.ve[skin]]
    for until, length in (EXCITED_MS, step), (RECOVERED_MS, 2.5 * step), (BEAT_MS, 10 * step):
        solver.numerics = replace(solver.numerics, step_ms=length)
        for now in solver.advance(until):
            times.append(now)
            frames.append(solver.ve[skin])
    began = time.perf_counter()
    for _ in range(500):
        solver.membrane.local_current(solver.state[0])
    return CubicSpline(times, frames), (time.perf_counter() - began) / 500


def best_peer(problem, reference):
    """Its seconds as a function of the time simulated; its first frames, and their times."""
    beat = peer.install()
    peer.solve(beat, problem, 0.5, peer.OPTIONS["CG with GAMG"], FIRST_MS, 2)  # compiles
    costs = {}
    for name, options in peer.OPTIONS.items():
        _, set_up, each = peer.solve(beat, problem, 0.25, options, FIRST_MS, 16)
        costs[name] = set_up + each * BEAT_MS / 0.25
        print(f"Peer, {name}: set-up {set_up:.1f} s, {1000 * each:.0f} ms a step", flush=True)
    options = peer.OPTIONS[min(costs, key=costs.get)]
    for step in PEER_STEPS_MS:
        steps = max(100, round(COMPARED_MS / step))
        frames, set_up, each = peer.solve(beat, problem, step, options, FIRST_MS, steps)
        times = FIRST_MS + step * (np.arange(steps) + 0.5)
        frames, times = (x[times < FIRST_MS + COMPARED_MS] for x in (frames, times))
        error = rd(frames, reference(times))
        print(f"Peer, steps of {step} ms: rd {error:.4f} over {COMPARED_MS} ms", flush=True)
        if error <= ACCURACY:
            break
    print(f"Peer: its time is extrapolated from {steps} steps of {step} ms, {each:.3f} s each")
    return lambda duration: set_up + each * duration / step, frames, times


def main():
    problem, numerics = ventricular_beat()
    cells = len(problem.body.regions)
    print(f"{cells:,} tetrahedra, {len(problem.initial_state):,} heart nodes, {BEAT_MS} ms")
    ours(problem, numerics, duration=1)  # compiles
    frames, seconds, beat = ours(problem, numerics)
    print(f"Ours: {seconds:.1f} s, {beat.steps} steps, {beat.solves} elliptic solves", flush=True)
    busy_seconds = ours(problem, numerics, RECOVERED_MS)[1]
    reference, product_seconds = fixed_step_reference(problem, 0.1)
    doubt = rd(fixed_step_reference(problem, 0.2)[0](TIMES), reference(TIMES))
    print(f"The reference changes by rd {doubt:.4f} when its steps are doubled", flush=True)
    peer_seconds, peer_frames, peer_times = best_peer(problem, reference)
    result = {
        "speedup": peer_seconds(BEAT_MS) / seconds,
        "speedup_without_rest": peer_seconds(RECOVERED_MS) / busy_seconds,
        "rd": rd(frames, reference(TIMES)),
        "peer_rd": rd(CubicSpline(TIMES, frames)(peer_times), peer_frames),
        "limit_ratio": seconds / (product_seconds * BEAT_MS / 0.25),
        "seconds": seconds,
        "peer_seconds": peer_seconds(BEAT_MS),
        "cells": cells,
    }
    print(json.dumps({key: round(value, 4) for key, value in result.items()}))


if __name__ == "__main__":
    main()
