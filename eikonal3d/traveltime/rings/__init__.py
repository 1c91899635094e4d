"""The station-centred solver: its mesh of rings, and the sweeps that fill it."""
