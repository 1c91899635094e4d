"""Where the tests' network stands."""

CENTRE = (52.0, 179.7)
