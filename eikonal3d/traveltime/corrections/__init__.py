"""Empirical corrections to a model's travel times, and the file that holds them."""
