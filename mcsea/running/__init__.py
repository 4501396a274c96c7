"""Jobs, and the engine that runs them on Dask."""
