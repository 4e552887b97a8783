"""Fitting a config's heart to a recorded beat."""
