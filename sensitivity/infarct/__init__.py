"""Infarct localisation, and how far electrodes may move before the ST criterion changes."""
