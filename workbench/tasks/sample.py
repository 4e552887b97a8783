"""A made-up patient to try leadshift on."""

from pathlib import Path

from leadshift.workbench.storage.outputs import output_folder


def sample(output: Path | str) -> Path:
    """Simulate a patient with misplaced electrodes: depth and colour frames, and an ECG.

    Parameters
    ----------
    output : path
        A folder for chest_depth.png, chest_color.png, chest_camera.json and ecg.csv. Its answer/
        has what was planted.

    Returns
    -------
    Path
        The folder.

    Examples
    --------
    >>> patient = ls.sample("patient")
    """
    from leadshift.workbench.simulation import ranks, sample_patient  # these start MPI

    def work() -> None:
        with output_folder(Path(output), "sample") as folder:
            sample_patient.write_sample_patient(folder)

    ranks.run_on_root(work)
    return Path(output)
