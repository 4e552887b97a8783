"""Real and simulated measurements: leads, recordings, depth frames and wave timing.

Private: the public names are those that `leadshift.workbench` exports.
"""

__all__: list[str] = []
