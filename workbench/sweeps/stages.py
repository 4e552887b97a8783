"""The work of one job: a stage of the pipeline, from the result before it to a scratch folder."""

import json
import sys
import traceback
from pathlib import Path

from leadshift.common.errors import InputError, LeadshiftError
from leadshift.common.json_text import json_text
from leadshift.geometry.io.meshes import read_mesh, to_grid, write_vtk
from leadshift.workbench.config.load import validate
from leadshift.workbench.config.schema import Config
from leadshift.workbench.simulation.body import mesh_body, read_body

from .digests import input_digest
from .job import Order
from .outcomes import OUTCOMES, case_outcomes
from .store import SweepFolder, link, read_receipt

_BEAT = "beat.json"


def run_stage(layout: SweepFolder, job: str) -> None:
    order = Order.read(layout.order(job))
    config, folder = validate(order.config), layout.scratch(job)
    if order.needs is None:
        write_vtk(folder / "mesh.vtu", to_grid(mesh_body(config, read_body(config))))
    elif job.startswith("beat"):
        _beat(config, layout.result(order.needs), folder)
    else:
        _analysis(config, layout.result(order.needs), folder)
    for file, planned in order.digests.items():
        if input_digest(Path(file)) != planned:
            raise InputError(f"{file} changed while the sweep ran. Repeat the sweep.")


def _beat(config: Config, meshed: Path, folder: Path) -> None:
    from leadshift.workbench.simulation.pipeline import (
        simulate,  # loads MPI, which meshing does without
    )

    beat = simulate(config, read_mesh(meshed / "mesh.vtu")[0], folder)
    (folder / _BEAT).write_text(json_text(beat))


def _analysis(config: Config, simulated: Path, folder: Path) -> None:
    from leadshift.workbench.simulation.pipeline import analyse

    receipt = read_receipt(simulated)
    if receipt is None:
        raise InputError(f"{simulated} was removed while the sweep ran. Repeat the sweep.")
    for name in receipt.files.keys() - {_BEAT}:
        link(simulated / name, folder / name)
    beat = json.loads((simulated / _BEAT).read_bytes())
    beat["timings_s"] = {"mesh": receipt.seconds["mesh"]} | beat["timings_s"]
    summary = analyse(config, read_body(config), beat, folder)
    (folder / OUTCOMES).write_text(json_text(case_outcomes(summary, folder)))


def main() -> None:
    layout, job = SweepFolder(Path(sys.argv[1])), sys.argv[2]
    try:
        if job.startswith("beat"):
            from leadshift.workbench.simulation.ranks import run_on_root

            run_on_root(lambda: run_stage(layout, job))
        else:
            run_stage(layout, job)
    except (LeadshiftError, OSError) as error:
        sys.exit(f"Error: {' '.join(str(error).splitlines())}")
    except Exception as error:
        traceback.print_exc()
        sys.exit(f"Error: {error!r}")


if __name__ == "__main__":
    main()
