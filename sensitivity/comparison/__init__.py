"""A simulated beat against a measured one."""
