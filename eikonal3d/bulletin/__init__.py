"""Events, picks and stations: reading, selecting and writing them."""
