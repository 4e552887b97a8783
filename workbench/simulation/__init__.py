"""From a config to a run folder. The only way to the solvers."""
