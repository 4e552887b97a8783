"""Algorithms on any triangulated surface."""
