"""The bipolar lead that shows a wave best."""
