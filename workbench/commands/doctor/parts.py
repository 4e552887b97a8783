"""What leadshift needs of a machine, and how to get what is missing."""

import importlib.metadata
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from leadshift.common.allocation import granted_cores, granted_memory_bytes
from leadshift.common.cache import cache_folder
from leadshift.common.errors import InputError
from leadshift.common.words import count_of

# A row for each: the library, its Debian package, and what needs it. tools/setup.sh reads it too.
_LIBRARIES = Path(__file__).with_name("system_libraries.txt")
_SOLVER_MODULES = ("dolfinx", "petsc4py", "mpi4py", "basix", "ufl")
_PATIENCE_S = 120
_WHEEL_GLIBC = (2, 34)
_NO_RDMA = "UCX_TLS=self,sm,tcp"  # MPI's transports, without a network card's own

# Each is tried in a process of its own, because a broken library can end one without a word.
_GMSH = "import gmsh; print(gmsh.__version__)"
_DOLFINX = """
import leadshift.solvers.assembly, dolfinx, numpy
from petsc4py import PETSc
assert numpy.dtype(PETSc.ScalarType).kind == "f", "PETSc is built for complex numbers"
print(dolfinx.__version__, "with PETSc", ".".join(map(str, PETSc.Sys.getVersion())))
"""
_MPI = """
from mpi4py import MPI
assert MPI.COMM_WORLD.size == 2, "mpiexec belongs to another MPI"
if MPI.COMM_WORLD.rank == 0:
    print(MPI.get_vendor()[0])
"""
_RENDERING = """
import pyvista
plotter = pyvista.Plotter(off_screen=True, window_size=(8, 8))
plotter.screenshot()
print(plotter.render_window.GetClassName())
"""
_NEATO = "import pygraphviz; pygraphviz.AGraph({1: [2]}).layout('neato'); print('neato')"


@dataclass(frozen=True)
class Diagnostic:
    """`fix` is None if all is well. Without an `essential` part, no beat can be simulated."""

    part: str
    found: str
    fix: str | None = None
    essential: bool = True


def examine() -> Iterator[Diagnostic]:
    """Try each part in turn."""
    yield Diagnostic("Python", f"{platform.python_version()} on {_platform()}")
    granted = f"{count_of(granted_cores(), 'core')} and {granted_memory_bytes() / 1e6:,.0f} MB"
    yield Diagnostic("Resources", granted, essential=False)
    yield _packages()
    yield _tried("Gmsh", _GMSH, _install_libraries("Gmsh"))
    yield _solver()
    yield _compiler()
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or "mpiexec"
    one_core = "Runs use one core. For more, use the mpiexec that belongs to mpi4py's MPI."
    yield _tried("MPI", _MPI, one_core, essential=False, launcher=[launcher, "-n", "2"])
    plainly = f"Figures are drawn more plainly. {_install_libraries('Rendering')}"
    yield _tried("Rendering", _RENDERING, plainly, essential=False)
    yield _tried("Graphviz", _NEATO, f"`layout` needs it. {_apt('graphviz')}", essential=False)
    yield _cache()


def missing_part(error: Exception) -> str | None:
    """One line with the cause and the fix, if the error comes from what this machine lacks."""
    if isinstance(error, ModuleNotFoundError):
        module = (error.name or "").partition(".")[0]
        if module in _SOLVER_MODULES:
            return f"Simulating needs DOLFINx, and {module} is not installed. {_install_solver()}"
        return f"{error}. `leadshift doctor` says what to install."
    if "cannot open shared object" in str(error):
        cause = str(error).partition("\n")[0]
        known = any(row[0] in cause for row in _libraries("Gmsh"))
        return f"{cause}. {_install_libraries('Gmsh') if known else 'Run `leadshift doctor`.'}"
    if _failed_to_compile(error) and (compiler := _compiler()).fix:
        return f"DOLFINx compiles its forms, but there is {compiler.found}. {compiler.fix}"
    return None


def _failed_to_compile(error: BaseException | None) -> bool:
    while error is not None and "CompileError" not in f"{type(error).__name__} {error}":
        error = error.__context__
    return error is not None


def _platform() -> str:
    return f"{platform.system()} {platform.machine()}"


def _solver() -> Diagnostic:
    """Importing DOLFINx starts MPI, which can crash on an RDMA card that it may not open."""
    tried = _tried("DOLFINx", _DOLFINX, _install_solver())
    if tried.fix and not _tried("DOLFINx", _DOLFINX, tried.fix, launcher=["env", _NO_RDMA]).fix:
        return replace(tried, fix=f"MPI fails on this network card. Run: export {_NO_RDMA}")
    return tried


def _install_solver() -> str:
    here = _platform()
    if here == "Linux x86_64" and not Path(sys.prefix, "conda-meta").exists():
        libc, version = platform.libc_ver()
        if libc == "glibc" and tuple(map(int, version.split(".")[:2])) >= _WHEEL_GLIBC:
            return "Install it with: pip install 'dolfinx-solver-real>=0.11,<0.12'"
        here += ", without glibc 2.34"
    return f"Here ({here}) it comes from conda: conda env create -f environment.yml"


def _libraries(user: str) -> list[list[str]]:
    return [row for row in map(str.split, _LIBRARIES.read_text().splitlines()) if row[2] == user]


def _install_libraries(user: str) -> str:
    return _apt(*(row[1] for row in _libraries(user)))


def _apt(*packages: str) -> str:
    return f"On Debian or Ubuntu: sudo apt-get install {' '.join(packages)}"


def _packages() -> Diagnostic:
    # The solver is tried by itself, since conda has it under another name.
    listed = importlib.metadata.requires("leadshift") or []
    needed = [line for line in listed if not re.search("^dolfinx|extra ==", line)]
    missing = []
    for name in (re.split(r"[^\w.-]", line)[0] for line in needed):
        try:
            importlib.metadata.version(name)
        except importlib.metadata.PackageNotFoundError:
            missing.append(name)
    if missing:
        return Diagnostic(
            "Packages", f"no {', '.join(missing)}", f"pip install {' '.join(missing)}"
        )
    return Diagnostic("Packages", f"all {len(needed)}")


def _compiler() -> Diagnostic:
    name = (os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc").split()[0]
    if not (compiler := shutil.which(name)):
        return Diagnostic("C compiler", f"no command {name}", _apt("gcc", "libc6-dev"))
    if not Path(sysconfig.get_path("include"), "Python.h").exists():
        headers = f"python3.{sys.version_info.minor}-dev"
        return Diagnostic("C compiler", "no Python.h", _apt(headers))
    return Diagnostic("C compiler", compiler)


def _cache() -> Diagnostic:
    try:
        return Diagnostic("Cache", str(cache_folder("")))
    except InputError as error:
        return Diagnostic("Cache", "not writable", str(error))


def _tried(
    part: str, code: str, fix: str, essential: bool = True, launcher: Sequence[str] = ()
) -> Diagnostic:
    command = [*launcher, sys.executable, "-c", code]
    try:
        with tempfile.TemporaryDirectory() as empty:  # so that no file here shadows a module
            done = subprocess.run(
                command, input="", capture_output=True, text=True, timeout=_PATIENCE_S, cwd=empty
            )
    except subprocess.TimeoutExpired:
        return Diagnostic(part, f"no answer in {_PATIENCE_S} s", fix, essential)
    except OSError as error:
        return Diagnostic(part, f"{command[0]}: {error.strerror}", fix, essential)
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2] or f"ended with status {done.returncode}"
        return Diagnostic(part, cause, fix, essential)
    return Diagnostic(part, done.stdout.strip().rpartition("\n")[2], None, essential)
