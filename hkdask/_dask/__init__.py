"""Running jobs on Dask's threads or on a cluster. Nothing here knows what a job computes."""
