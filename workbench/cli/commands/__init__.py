"""One module for each command: its options, one call of its task, and one of its report."""
