"""Tomography of Vp and Vs throughout a volume."""
