"""Surfaces, meshes, electrodes and fields in files, and in foreign libraries."""
