"""Makes the numbers that ship with leadshift. It is not installed."""
