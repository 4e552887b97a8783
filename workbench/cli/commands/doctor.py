"""leadshift doctor"""

from dataclasses import asdict

import typer

from leadshift.workbench.cli import options
from leadshift.workbench.reports.pages import print_json


def register(app: typer.Typer) -> None:
    app.command()(doctor)


def doctor(json: options.Json = False) -> None:
    """Say what is missing on this machine, and how to get it."""
    from leadshift.workbench.cli.diagnostics import examine

    findings = []
    for finding in examine():
        findings.append(finding)
        state = "ok" if not finding.fix else "MISSING" if finding.essential else "limited"
        if not json:
            print(f"{state:8} {finding.part:11} {finding.found}", flush=True)
        if finding.fix and not json:
            print(f"{'':20} {finding.fix}", flush=True)
    ready = not any(finding.fix and finding.essential for finding in findings)
    if json:
        print_json({"ready": ready, "parts": [asdict(finding) for finding in findings]})
    elif ready:
        print("Ready. Try: leadshift run quick -o out")
    else:
        print("No beat can be simulated until what is missing is installed.")
