"""From a person's ECG to the potentials elsewhere on their skin."""
