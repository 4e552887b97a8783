"""A ventricles-only problem of ours, solved by fenicsx-beat's BidomainModel, at its best.

It gets the same lumped P1 elements, Strang splitting with Crank-Nicolson, a compiled cell update,
one grounded node in place of its dense multiplier, a time unit that makes its matrix symmetric, and
steps that lengthen as the beat calms.
"""

import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np

from leadshift.common.cache import cache_folder
from leadshift.solvers.assembly import fem, ufl
from leadshift.solvers.cells.fitzhugh_nagumo import muscle_rates

PACKAGES = ["fenicsx-beat==0.7.2", "fenicsx-compat", "pint", "flexparser", "flexcache"]
DIRECT = {"ksp_type": "preonly", "pc_type": "cholesky", "ksp_initial_guess_nonzero": False}
OPTIONS = {
    "MUMPS Cholesky": DIRECT | {"pc_factor_mat_solver_type": "mumps"},
    "PETSc Cholesky": DIRECT | {"pc_factor_mat_ordering_type": "metisnd"},
    "CG with GAMG": {
        "ksp_type": "cg",
        "pc_type": "gamg",
        "ksp_rtol": 1e-6,
        "ksp_initial_guess_nonzero": True,
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 1,
        "mg_levels_pc_type": "sor",
    },
}


def install(packages=PACKAGES, name="fenicsx-beat", module="beat"):
    """Into a folder of its own, so that the product's environment stays as it is."""
    folder = cache_folder(name)
    if not (folder / "installed").exists():
        uv = shutil.which("uv") or shutil.which(Path(sys.prefix, "uv", "bin", "uv"))
        pip = [uv, "pip", "install", "--python", sys.executable]
        pip = pip if uv else [sys.executable, "-m", "pip", "install"]
        subprocess.run([*pip, "-q", "--no-deps", "--target", folder, *packages], check=True)
        (folder / "installed").touch()
    sys.path.append(str(folder))
    return importlib.import_module(module)


@numba.njit(fastmath=True)
def advance_cells(state, parameters, drive, step):
    """Heun's method, in steps of 0.04 ms or less."""
    count = int(np.ceil(step / 0.04))
    first, second = np.empty_like(state), np.empty_like(state)
    for _ in range(count):
        muscle_rates(state, parameters, first)
        first[0] += drive
        muscle_rates(state + step / count * first, parameters, second)
        second[0] += drive
        state += step / count / 2 * (first + second)


def build_model(beat, problem, step, options):
    """The model for steps of this length. Its `set_step` changes that."""
    import basix.ufl
    import dolfinx
    from mpi4py import MPI

    body, inside = problem.body, problem.myocardium.body_cells
    element = ufl.Mesh(basix.ufl.element("Lagrange", "tetrahedron", 1, shape=(3,)))
    domain = dolfinx.mesh.create_mesh(MPI.COMM_SELF, body.tetrahedra, element, body.points)

    def cellwise(outside, values):
        everywhere = np.broadcast_to(outside, len(body.regions)).copy()
        everywhere[inside] = values
        function = fem.Function(fem.functionspace(domain, ("DG", 0)))
        function.x.array[:] = everywhere[domain.topology.original_cell_index]
        return function

    class Model(beat.BidomainModel):
        def variational_forms(self, dt):
            # Its constructor takes only one capacitance for all tissues.
            self.C_m = cellwise(1e-12, problem.capacitance / 1000 / step)
            return super().variational_forms(dt)

        def set_step(self, length):
            self.C_m.x.array[:] = cellwise(1e-12, problem.capacitance / 1000 / length).x.array
            self._assemble_matrix()

    return Model(
        fem.Constant(domain, 0.0),
        domain,
        M_i=cellwise(0.0, problem.sigma_i),
        M_e=cellwise(problem.sigma_e, problem.sigma_e[inside]),
        dx=ufl.dx(domain, metadata={"quadrature_rule": "vertex", "quadrature_degree": 1}),
        bcs=lambda model: [fem.dirichletbc(0.0, np.zeros(1, np.int32), model.V_ue)],
        params={"petsc_options": options, "jit_options": {"cffi_extra_compile_args": ["-O3"]}},
    )


def solve(beat, problem, schedule, options, start_ms):
    """Yield the time of each step's middle, and the skin potentials then.

    `schedule` has pairs of a step's length and the time up to which it is used, in ms.
    """
    from petsc4py import PETSc

    PETSc.Options().clear()
    model = build_model(beat, problem, schedule[0][0], options)
    geometry = model.mesh.geometry
    dof = np.empty(len(problem.body.points), dtype=np.int64)
    dof[geometry.input_global_indices[geometry.dofmaps[0]]] = model.V.dofmap.list
    heart, skin = dof[problem.myocardium.body_nodes], dof[problem.body.skin_nodes]
    state, parameters = problem.initial_state.T.copy(), problem.cell_parameters.T.copy()

    def half_step(at_ms, step):
        drive = sum(s.pulses(at_ms + step / 4) * s.rise_mv for s in problem.stimuli)
        advance_cells(state, parameters, drive, step / 2)

    now = start_ms
    for stage, (step, until) in enumerate(schedule):
        if stage:
            model.set_step(step)
        while now < until - 1e-9:
            half_step(now, step)
            model.v_.x.array[heart] = state[0]
            model.step((0.0, 1.0))
            # The mean of the two is the potential at the step's middle, where it is second order.
            frame = (model.u_e.x.array[skin] + model.ue_.x.array[skin]) / 2
            model.assign_previous()
            state[0] = model.v.x.array[heart]
            half_step(now + step / 2, step)
            yield now + step / 2, frame
            now += step
