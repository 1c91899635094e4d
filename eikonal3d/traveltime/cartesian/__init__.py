"""First arrivals in any Cartesian model of cells."""
