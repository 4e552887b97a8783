"""Estimation of a person's body-surface potentials from their ECG."""
