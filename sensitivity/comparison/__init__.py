"""Comparison of a simulated beat with a measured one."""
