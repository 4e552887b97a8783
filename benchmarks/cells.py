"""Ionic cells against Myokit's CVODES, and a driven strand against a resolved one.

Run: LEADSHIFT_DATA=... python -m benchmarks.cells

Myokit's solver needs SUNDIALS: on Debian, libsundials-dev.
"""

import time

import myokit
import numpy as np
from myokit.lib import guess

from leadshift.geometry.regions import Region
from leadshift.solvers.cells.cellml import read_cellml
from leadshift.solvers.cells.equations import Changes
from leadshift.solvers.cells.ionic import ionic_cell
from leadshift.solvers.cells.kernel import Cells
from leadshift.solvers.cells.pacing import accurate_kernel, measured_beat, steady_state
from leadshift.workbench.config.load import load_config
from leadshift.workbench.simulation.problem import tissues_of
from tests.solvers.slabs import driven_strand, resolved_strand
from tests.support.cell_models import peak_and_apd90, without_stimulus

from .public_data import DATA

PERIOD_MS = 857


def by_myokit(path, beats_before=0):
    model = without_stimulus(path)
    simulation = myokit.Simulation(model, myokit.pacing.blocktrain(PERIOD_MS, 1))
    simulation.set_tolerance(1e-9, 1e-9)
    simulation.pre(beats_before * PERIOD_MS)
    names = [model.time().qname(), guess.membrane_potential(model).qname()]
    log = simulation.run(600, log=names, log_interval=0.005)
    return peak_and_apd90(*(np.array(log[name]) for name in names))


def single_cells():
    first, last = "Peak | Myokit's | APD90 | Myokit's", "Beats | APD90 | Myokit's"
    print(f"| Model | Step (µs) | {first} | ns a step | {last} |")
    for path in sorted((DATA / "cells").glob("*.cellml")):
        equations = read_cellml(path, Changes())
        kernel = accurate_kernel(equations)
        beat = measured_beat(Cells(kernel, equations.initial[None]), 600)
        many, start = Cells(kernel, np.tile(equations.initial, (10_000, 1))), time.perf_counter()
        many.advance(1000)
        ns, (peak, apd) = 100 * (time.perf_counter() - start), by_myokit(path)
        row = f"{beat.peak_mv[0]:.1f} | {peak:.1f} | {beat.apd90_ms[0]:.1f} | {apd:.1f} | {ns:.0f}"
        steady = steady_state(equations, PERIOD_MS)
        late = steady.potentials.apd90_ms[0], by_myokit(path, steady.beats - 1)[1]
        row += " | {} | {:.1f} | {:.1f}".format(steady.beats, *late)
        print(f"| {path.stem} | {1000 * kernel.step_ms:.2f} | {row} |", flush=True)


def strands():
    path = DATA / "cells/ten_tusscher_model_2006_epi.cellml"
    cell = ionic_cell(read_cellml(path, Changes()), PERIOD_MS)
    muscle = tissues_of(load_config()).muscle[Region.VENTRICLES]
    speed, apd, lead = resolved_strand(cell, muscle)
    print("| Elements (mm) | Speed (m/s) | APD (ms) | rd, QRS | rd, T |")
    print(f"| Resolved | {speed:.3f} | {apd:.1f} | | |")
    for size_mm in 1.5, 2.5, 4, 5, 6:
        speed, apd, own = driven_strand(cell, muscle, size_mm)
        rds = (np.linalg.norm((own - lead)[x]) / np.linalg.norm(lead[x]) for x in np.s_[:140, 200:])
        row = " | ".join(f"{rd:.3f}" for rd in rds)
        print(f"| {size_mm} | {speed:.3f} | {apd:.1f} | {row} |", flush=True)


if __name__ == "__main__":
    single_cells()
    strands()
