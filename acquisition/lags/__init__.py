"""What the lags between the chest leads tell: their layout, and conditions."""
