"""Measurements against exact solutions, peers and real picks. Run each as `python -m benchmarks.NAME`."""
