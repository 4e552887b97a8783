"""Exchanged cables, and V1 and V2 placed too high, from the signals alone."""
