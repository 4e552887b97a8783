"""From depth frames or a cloud to a patient's torso and electrodes."""
