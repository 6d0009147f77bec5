"""Prefect flows, and the Prefect and Dask runtime they run on."""
