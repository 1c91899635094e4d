"""Pn and Sn tomography with relocation, resolution tests and synthetic bulletins."""
