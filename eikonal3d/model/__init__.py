"""Velocity models: the UMP, QUILT, shear conversion and importers."""
