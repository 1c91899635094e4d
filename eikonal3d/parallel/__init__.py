"""Executors: threads, Dask, and Dask workers as batch jobs."""
