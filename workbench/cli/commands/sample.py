"""leadshift sample"""

from shlex import quote

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import show
from leadshift.workbench.messages import say


def sample(output: options.OutputFolder, json: options.Json = False) -> None:
    """Make a simulated patient to try, with misplaced electrodes to find."""
    folder = workbench.sample(output=output)
    frame, ecg = folder / "chest_depth.png", folder / "ecg.csv"
    files = {"simulated": True, "depth": frame, "colour": folder / "chest_color.png", "ecg": ecg}
    show(files, json, dict)
    say(f"Wrote a simulated patient to {folder}. Next:")
    say(f"  leadshift assess {quote(str(frame))} --ecg {quote(str(ecg))} -o assessment")
