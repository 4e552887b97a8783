"""The benchmark of Niederer and others (2011), and leadshift against fenicsx-beat on it.

    LEADSHIFT_DATA=... .venv/bin/python benchmarks/niederer.py [--all]

It prints when each corner and the centre fire, at the three mesh sizes, with the averaged mass
matrix and steps of 0.005 ms. --all adds the other two steps, and the consistent mass matrix. It
times both programs at 0.2 mm and 0.05 ms, with the consistent mass matrix, on one core each, until
every node has fired. Times include set-up but not meshing or compiling. Errors are RMS over the
nodes, against the finest run. The last line is JSON.
"""

import os
import sys
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", NUMBA_NUM_THREADS="1")
sys.path.insert(0, str(Path(__file__).parents[1]))

import itertools
import json
import time

import numpy as np
from scipy.spatial import KDTree

from benchmarks import peer_slab
from benchmarks.public_data import DATA
from leadshift.solvers.cells.cellml import read_cellml
from leadshift.solvers.cells.equations import Changes
from leadshift.solvers.cells.pacing import kernel_of
from tests.solvers.slabs import REST_MV, SIZE_MM, slab, slab_activation

CELLML = DATA / "cells/ten_tusscher_model_2006_epi.cellml"
POINTS = np.array([*itertools.product((0, 1), repeat=3), (0.5, 0.5, 0.5)]) * SIZE_MM
FAR_CORNER = 7


def timed(solve, *arguments):
    began = time.perf_counter()
    return solve(*arguments), time.perf_counter() - began


def at(points, mesh, times):
    return times[KDTree(mesh.points).query(points)[1]]


def main():
    cell = peer_slab.compiled_cell(CELLML)  # first, so that Myokit finds the peer's SymPy
    equations = read_cellml(CELLML, Changes())
    initial = np.r_[REST_MV, equations.initial[1:]]
    names = ["({:g}, {:g}, {:g})".format(*point) for point in POINTS]
    print(f"| Mass | dx (mm) | dt (ms) | {' | '.join(names)} | Time (s) |")
    masses, steps = ("consistent", "averaged"), (0.05, 0.01, 0.005)
    if "--all" not in sys.argv:
        masses, steps = masses[-1:], steps[-1:]
    for mass, step_mm, step_ms in itertools.product(masses, (0.5, 0.2, 0.1), steps):
        mesh, kernel = slab(step_mm), kernel_of(equations, step_ms)
        times, seconds = timed(slab_activation, mesh, kernel, initial, mass)
        row = " | ".join(f"{ms:.1f}" for ms in at(POINTS, mesh, times))
        print(f"| {mass} | {step_mm} | {step_ms} | {row} | {seconds:.0f} |", flush=True)
    finest_ms, finest, mesh = at(POINTS, mesh, times)[FAR_CORNER], (mesh, times), slab(0.2)
    reference = at(mesh.points, *finest)

    def scores(times, seconds):
        error = np.sqrt(np.mean((times - reference) ** 2))
        return at(POINTS, mesh, times)[FAR_CORNER], error, seconds

    kernel = kernel_of(equations, 0.05)
    runs = [
        scores(*timed(slab_activation, slab(0.2), kernel, initial, "consistent")) for _ in range(3)
    ]
    far_ms, error_ms, seconds = np.median(runs, axis=0)
    peers = []
    for theta in 1.0, 0.5:
        peer_slab.slab_activation(slab(0.5), cell, 0.05, theta, until_ms=0.1)  # compiles
        peers.append(scores(*timed(peer_slab.slab_activation, mesh, cell, 0.05, theta)))
        print("Peer, θ = {}: {:.1f} ms, error {:.2f} ms, {:.1f} s".format(theta, *peers[-1]))
    # The peer is given the better error and the better time of its two schemes.
    (peer_far_ms, peer_error_ms, _), peer_seconds = (
        min(peers, key=lambda x: x[1]),
        np.min(peers, 0)[2],
    )
    result = {
        "speedup": peer_seconds / seconds,
        "far_corner_ms": far_ms,
        "peer_far_corner_ms": peer_far_ms,
        "error_ms": error_ms,
        "peer_error_ms": peer_error_ms,
        "seconds": seconds,
        "peer_seconds": peer_seconds,
        "finest_far_corner_ms": finest_ms,
    }
    print(json.dumps({key: round(float(value), 2) for key, value in result.items()}))


if __name__ == "__main__":
    main()
