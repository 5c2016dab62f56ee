"""The back end of a Dask cluster."""
