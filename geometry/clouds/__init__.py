"""From scanned points to a torso, and to the electrodes on it."""
