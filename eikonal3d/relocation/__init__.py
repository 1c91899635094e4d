"""Relative location from differential times and picks."""
