"""Which electrodes are off their sites, and by how much."""
