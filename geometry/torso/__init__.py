"""The outside of a body, and where electrodes belong on it."""
