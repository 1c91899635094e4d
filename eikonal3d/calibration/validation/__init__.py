"""Relocates reference events with and without calibration, and measures the gain."""
