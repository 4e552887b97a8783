"""Every format of recording: ECGs, body-surface maps and their diagnoses."""
