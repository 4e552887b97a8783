"""List the ECGs whose cables are exchanged, and those that someone should look at.

python examples/screen_cables.py ECG_OR_FOLDER...
"""

import sys

from leadshift import workbench as ls

for entry in ls.check_ecg(sys.argv[1:]):
    # `swap` is only the likeliest answer, so ask first whether there is one to rely on.
    if entry.error:
        verdict = f"not checked: {entry.error}"
    elif not entry.result.decided:
        verdict = "undecided"
    else:
        verdict = entry.result.swap or "no swap"
    print(f"{entry.path}: {verdict}")
