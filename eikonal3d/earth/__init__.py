"""The earth's shape and the stations on it."""
