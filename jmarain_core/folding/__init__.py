"""What is accepted as rain, and a pass through its time as a dask array."""
