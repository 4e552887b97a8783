"""Niederer's slab by fenicsx-beat's MonodomainModel, at its best.

Its cells are gotranx's generalised Rush-Larsen code in C, vectorised over the nodes with fast
mathematics. Its forms are compiled for this processor, and its linear solver is CG with Jacobi's
preconditioner from the last solution.
"""

import ctypes
import subprocess

import numpy as np

from benchmarks import peer
from leadshift.common.cache import cache_folder, file_digest
from leadshift.solvers.assembly import fem, ufl
from tests.solvers import slabs

GOTRANX = "gotranx==2.9.0 lark mpmath==1.3.0 sympy==1.14.0 structlog black pytokens rich-click"
FLAGS = ["-O3", "-march=native", "-ffast-math"]
OPTIONS = {
    "ksp_type": "cg",
    "pc_type": "jacobi",
    "ksp_rtol": 1e-5,
    "ksp_initial_guess_nonzero": True,
}
LOOP = """
void advance(double *restrict all, long count, double dt, const double *restrict parameters) {
  #pragma GCC ivdep
  for (long i = 0; i < count; i++) {
    double before[STATES], after[STATES];
    #pragma GCC unroll 64
    for (int k = 0; k < STATES; k++) before[k] = all[k * count + i];
    generalized_rush_larsen(before, 0.0, dt, parameters, after);
    #pragma GCC unroll 64
    for (int k = 0; k < STATES; k++) all[k * count + i] = after[k];
  }
}
"""


def compiled_cell(cellml):
    """The library. At its time 0, the file's own stimulus is off."""
    peer.install()
    gotranx = peer.install(GOTRANX.split(), "gotranx", "gotranx")
    library = cache_folder("gotranx") / f"{file_digest(cellml)[:16]}.so"
    if not library.exists():
        gotranx.myokit.cellml_to_gotran(cellml).save(library.with_suffix(".ode"))
        ode = gotranx.load_ode(library.with_suffix(".ode"))
        scheme = gotranx.schemes.Scheme.generalized_rush_larsen
        code = gotranx.cli.gotran2c.get_code(
            ode, scheme=[scheme], format=gotranx.codegen.CFormat.none
        )
        inlined = "static inline __attribute__((always_inline)) void generalized_rush_larsen"
        code = code.replace("void generalized_rush_larsen", inlined) + LOOP
        (source := library.with_suffix(".c")).write_text(code)
        flags = [*FLAGS, f"-DSTATES={ode.num_states}", "-shared", "-fPIC"]
        subprocess.run(["cc", *flags, source, "-o", library, "-lmvec", "-lm"], check=True)
    return ctypes.CDLL(str(library))


def slab_activation(mesh, cell, step_ms, theta, until_ms=300):
    """As `slabs.slab_activation`. `theta` is 1 for backward Euler, or ½ for Crank-Nicolson."""
    import basix.ufl
    import dolfinx
    from mpi4py import MPI

    element = ufl.Mesh(basix.ufl.element("Lagrange", "tetrahedron", 1, shape=(3,)))
    domain = dolfinx.mesh.create_mesh(MPI.COMM_SELF, mesh.tetrahedra, element, mesh.points)
    options = {"theta": theta, "petsc_options": OPTIONS, "default_timestep": step_ms}
    model = peer.install().MonodomainModel(
        fem.Constant(domain, 0.0),
        domain,
        M=ufl.as_matrix(slabs.DIFFUSIVITY.tolist()),
        params=options | {"jit_options": {"cffi_extra_compile_args": FLAGS}},
    )
    dof = np.empty(len(mesh.points), dtype=np.int64)
    dof[domain.geometry.input_global_indices[domain.geometry.dofmaps[0]]] = model.V.dofmap.list

    def address(array):
        return ctypes.c_void_p(array.ctypes.data)

    initial = np.zeros(ctypes.c_int.in_dll(cell, "NUM_STATES").value)
    parameters = np.zeros(ctypes.c_int.in_dll(cell, "NUM_PARAMS").value)
    cell.init_state_values(address(initial))
    cell.init_parameter_values(address(parameters))
    states = np.repeat(initial[:, None], len(dof), axis=1)
    (vm := states[cell.state_index(b"V")])[:] = slabs.REST_MV
    inside = dof[(mesh.points <= slabs.STIMULATED_MM + 1e-9).all(axis=1)]
    times, step = np.full(len(dof), np.nan), ctypes.c_double(step_ms)
    for now in np.arange(0, until_ms, step_ms):
        before = vm.copy()
        cell.advance(address(states), ctypes.c_long(len(dof)), step, address(parameters))
        vm[inside] += step_ms * slabs.STIMULUS * (now < slabs.STIMULUS_MS - 1e-9)
        model.v_.x.array[:] = model.v.x.array[:] = vm
        model.step((0.0, step_ms))
        vm[:] = model.v.x.array
        new = np.isnan(times) & (vm >= 0)
        times[new] = now + step_ms * before[new] / (before[new] - vm[new])
        if not np.isnan(times).any():
            break
    return times[dof]
