"""How well placement rules do, and at which thresholds."""
