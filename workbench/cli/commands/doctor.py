"""leadshift doctor"""

from leadshift import workbench
from leadshift.workbench.cli import options
from leadshift.workbench.cli.printing import show


def doctor(json: options.Json = False) -> None:
    """Say what is missing on this machine, and how to get it."""
    from leadshift.workbench.reports.summaries import doctor_sections

    show(workbench.doctor(), json, dict, doctor_sections)
