"""Predicted times, grid-search location, multiple-event location and confidence regions."""
