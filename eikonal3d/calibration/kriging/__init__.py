"""Fits empirical corrections to the residuals of reference events."""
