"""From a recording to one timed beat."""
