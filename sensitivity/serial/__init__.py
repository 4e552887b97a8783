"""Serial ECGs of one person: how the electrodes moved, and what change remains unexplained."""
