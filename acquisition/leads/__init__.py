"""Lead systems: which electrodes there are, and the leads that are made of them."""
