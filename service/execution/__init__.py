"""Where work runs: the local process pool and Dask, behind one protocol."""
