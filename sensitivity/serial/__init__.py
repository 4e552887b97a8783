"""Two visits of one person: where the electrodes went, and what that leaves unexplained."""
