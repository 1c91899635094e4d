"""Predicted times, location of events alone and jointly, and their 90% regions."""
