"""From label maps and CT to a patient's skin, organs and rib levels."""
