"""Time lags between the chest leads, used to infer their layout and to classify conditions."""
